// A dense network's loops, on f32x4. `../network.ts` defines each kernel and holds its twin. Pointers are in bytes.

/** The bytes in a row of 256 samples. */
const ROW: usize = 1024;

function mulAdd(a: v128, b: v128, c: v128): v128 {
  return f32x4.add(f32x4.mul(a, b), c);
}

function addLanes(target: usize, v: v128): void {
  const sum =
    f32x4.extract_lane(v, 0) + f32x4.extract_lane(v, 1) + (f32x4.extract_lane(v, 2) + f32x4.extract_lane(v, 3));
  store<f32>(target, load<f32>(target) + sum);
}

export function mix(
  out: usize,
  weights: usize,
  outStep: usize,
  inStep: usize,
  input: usize,
  outs: i32,
  ins: i32,
): void {
  const end = input + ROW * <usize>ins;
  const across = 4 * outStep;
  const along = 4 * inStep;
  let j = 0;
  // Four outputs by eight samples fill the registers.
  for (; j + 4 <= outs; j += 4) {
    for (let lane: usize = 0; lane < ROW; lane += 32) {
      let a0 = f32x4.splat(0);
      let a1 = a0;
      let b0 = a0;
      let b1 = a0;
      let c0 = a0;
      let c1 = a0;
      let d0 = a0;
      let d1 = a0;
      let weight = weights + across * <usize>j;
      for (let row = input + lane; row < end; row += ROW) {
        const x0 = v128.load(row);
        const x1 = v128.load(row, 16);
        let w = v128.load32_splat(weight);
        a0 = mulAdd(w, x0, a0);
        a1 = mulAdd(w, x1, a1);
        w = v128.load32_splat(weight + across);
        b0 = mulAdd(w, x0, b0);
        b1 = mulAdd(w, x1, b1);
        w = v128.load32_splat(weight + 2 * across);
        c0 = mulAdd(w, x0, c0);
        c1 = mulAdd(w, x1, c1);
        w = v128.load32_splat(weight + 3 * across);
        d0 = mulAdd(w, x0, d0);
        d1 = mulAdd(w, x1, d1);
        weight += along;
      }
      const target = out + ROW * <usize>j + lane;
      v128.store(target, a0);
      v128.store(target, a1, 16);
      v128.store(target, b0, 1024);
      v128.store(target, b1, 1040);
      v128.store(target, c0, 2048);
      v128.store(target, c1, 2064);
      v128.store(target, d0, 3072);
      v128.store(target, d1, 3088);
    }
  }
  for (; j < outs; j++) {
    const target = out + ROW * <usize>j;
    memory.fill(target, 0, ROW);
    for (let k = 0; k < ins; k++) {
      const w = v128.load32_splat(weights + across * <usize>j + along * <usize>k);
      const row = input + ROW * <usize>k;
      for (let lane: usize = 0; lane < ROW; lane += 16) {
        v128.store(target + lane, mulAdd(w, v128.load(row + lane), v128.load(target + lane)));
      }
    }
  }
}

export function correlate(gradient: usize, error: usize, input: usize, outs: i32, ins: i32): void {
  const across = 4 * <usize>ins;
  for (let k = 0; k < ins; k++) {
    const row = input + ROW * <usize>k;
    for (let j = 0; j < outs; ) {
      const errors = error + ROW * <usize>j;
      const target = gradient + across * <usize>j + 4 * <usize>k;
      let a = f32x4.splat(0);
      if (j + 4 > outs) {
        for (let lane: usize = 0; lane < ROW; lane += 16)
          a = mulAdd(v128.load(row + lane), v128.load(errors + lane), a);
        addLanes(target, a);
        j++;
        continue;
      }
      let b = a;
      let c = a;
      let d = a;
      for (let lane: usize = 0; lane < ROW; lane += 16) {
        const x = v128.load(row + lane);
        const at = errors + lane;
        a = mulAdd(x, v128.load(at), a);
        b = mulAdd(x, v128.load(at, 1024), b);
        c = mulAdd(x, v128.load(at, 2048), c);
        d = mulAdd(x, v128.load(at, 3072), d);
      }
      addLanes(target, a);
      addLanes(target + across, b);
      addLanes(target + 2 * across, c);
      addLanes(target + 3 * across, d);
      j += 4;
    }
  }
}

export function squash(values: usize, rows: i32): void {
  const one = f32x4.splat(1);
  for (let at = values, end = values + ROW * <usize>rows; at < end; at += 16) {
    const z = v128.load(at);
    v128.store(at, f32x4.div(z, f32x4.sqrt(mulAdd(z, z, one))));
  }
}

export function unsquash(error: usize, values: usize, rows: i32): void {
  for (let at: usize = 0, end = ROW * <usize>rows; at < end; at += 16) {
    const h = v128.load(values + at);
    const room = f32x4.abs(f32x4.sub(f32x4.splat(1), f32x4.mul(h, h)));
    v128.store(error + at, f32x4.mul(v128.load(error + at), f32x4.mul(room, f32x4.sqrt(room))));
  }
}
