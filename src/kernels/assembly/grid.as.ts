// The grid's hot loops, on f64x2. `../grid.ts` defines each kernel and the blocks that it reads, and `../grid-twin`
// holds the same loops in plain TypeScript. Every pointer and stride is in bytes, and every lane count is even.

const F: usize = 8;

function word(block: usize, slot: usize): usize {
  return load<usize>(block + 4 * slot);
}

function mulAdd(a: v128, b: v128, c: v128): v128 {
  return f64x2.add(f64x2.mul(a, b), c);
}

// ---- The operator: (Lu)ᵢ = lower·(uᵢ₋₁ − uᵢ) + upper·(uᵢ₊₁ − uᵢ) − rate·uᵢ

/** The address of a field at a row. A field is three words: its start, its row step and its lane step (0 or 1). */
function fieldRow(field: usize, row: i32): usize {
  return word(field, 0) + word(field, 1) * <usize>row;
}

/** A fixed end takes the row of zeros that stands before the weights. */
function weightsOf(operator: usize, row: i32, lo: i32, hi: i32, fixed: i32): usize {
  const held = (row === lo && (fixed & 1) !== 0) || (row === hi && (fixed & 2) !== 0);
  return word(operator, 0) + 6 * F * <usize>(held ? -1 : row);
}

/** Towards the row below (`side` 0) or above (`side` 16). */
function coupling(weights: usize, side: usize, variance: v128, drift: v128): v128 {
  const diffusion = f64x2.mul(variance, v128.load64_splat(weights + side));
  return f64x2.pmax(mulAdd(drift, v128.load64_splat(weights + side, 8), diffusion), v128.load64_splat(weights, 40));
}

export function explicitStep(
  operator: usize,
  source: usize,
  target: usize,
  stride: usize,
  lanes: i32,
  lo: i32,
  hi: i32,
  fixed: i32,
  dt: f64,
  from: i32,
  to: i32,
): void {
  const step = f64x2.splat(dt);
  const vs = word(operator, 3);
  const bs = word(operator, 6);
  const rs = word(operator, 9);
  const end = <usize>lanes * F;
  for (let row = lo + from; row < lo + to; row++) {
    const weights = weightsOf(operator, row, lo, hi, fixed);
    const v = fieldRow(operator + 4, row);
    const b = fieldRow(operator + 16, row);
    const r = fieldRow(operator + 28, row);
    const here = source + stride * <usize>row;
    const below = row > lo ? here - stride : here;
    const above = row < hi ? here + stride : here;
    const out = target + stride * <usize>row;
    const live = f64x2.mul(step, v128.load64_splat(weights, 32));
    let lower = step;
    let upper = step;
    let keep = step;
    for (let k: usize = 0; k < end; k += 16) {
      if (k === 0 || (vs | bs | rs) !== 0) {
        const variance = v128.load(v + k * vs);
        const drift = v128.load(b + k * bs);
        lower = f64x2.mul(step, coupling(weights, 0, variance, drift));
        upper = f64x2.mul(step, coupling(weights, 16, variance, drift));
        keep = f64x2.sub(f64x2.splat(1), f64x2.mul(live, v128.load(r + k * rs)));
      }
      const u = v128.load(here + k);
      const down = f64x2.mul(lower, f64x2.sub(v128.load(below + k), u));
      v128.store(out + k, mulAdd(keep, u, mulAdd(upper, f64x2.sub(v128.load(above + k), u), down)));
    }
  }
}

export function factorise(operator: usize, factors: usize, lo: i32, hi: i32, fixed: i32, dt: f64): void {
  let excess: f64 = 1;
  for (let row = lo; row <= hi; row++) {
    const weights = weightsOf(operator, row, lo, hi, fixed);
    const variance = v128.load(fieldRow(operator + 4, row));
    const drift = v128.load(fieldRow(operator + 16, row));
    const lower = dt * f64x2.extract_lane(coupling(weights, 0, variance, drift), 0);
    const upper = dt * f64x2.extract_lane(coupling(weights, 16, variance, drift), 0);
    const rest = 1 + dt * load<f64>(weights, 32) * load<f64>(fieldRow(operator + 28, row)) + lower * excess;
    const inverse = 1 / (rest + upper);
    excess = rest * inverse;
    const at = factors + 3 * F * <usize>row;
    store<f64>(at, inverse);
    store<f64>(at, lower * inverse, 8);
    store<f64>(at, upper * inverse, 16);
  }
}

/** One pair of lanes, carried in a register: with so few lanes the sweep is bound by latency. */
function sweepPair(factors: usize, u: usize, stride: usize, lo: i32, hi: i32, scale: f64): void {
  let carry = f64x2.splat(0);
  for (let row = lo; row <= hi; row++) {
    const at = factors + 3 * F * <usize>row;
    const here = u + stride * <usize>row;
    const own = f64x2.mul(f64x2.splat(scale * load<f64>(at)), v128.load(here));
    carry = mulAdd(v128.load64_splat(at, 8), carry, own);
    v128.store(here, carry);
  }
  for (let row = hi - 1; row >= lo; row--) {
    const here = u + stride * <usize>row;
    carry = mulAdd(v128.load64_splat(factors + 3 * F * <usize>row, 16), carry, v128.load(here));
    v128.store(here, carry);
  }
}

/** here ← own·here + other·there, over `bytes` of lanes. */
function blend(here: usize, there: usize, bytes: usize, own: v128, other: v128): void {
  const end = here + bytes;
  for (; here + 64 <= end; here += 64, there += 64) {
    v128.store(here, mulAdd(other, v128.load(there), f64x2.mul(own, v128.load(here))));
    v128.store(here, mulAdd(other, v128.load(there, 16), f64x2.mul(own, v128.load(here, 16))), 16);
    v128.store(here, mulAdd(other, v128.load(there, 32), f64x2.mul(own, v128.load(here, 32))), 32);
    v128.store(here, mulAdd(other, v128.load(there, 48), f64x2.mul(own, v128.load(here, 48))), 48);
  }
  for (; here < end; here += 16, there += 16) {
    v128.store(here, mulAdd(other, v128.load(there), f64x2.mul(own, v128.load(here))));
  }
}

export function solveFactorised(
  factors: usize,
  values: usize,
  stride: usize,
  lo: i32,
  hi: i32,
  scale: f64,
  from: i32,
  to: i32,
): void {
  const u = values + <usize>from * F;
  const bytes = <usize>(to - from) * F;
  if (bytes === 16) {
    sweepPair(factors, u, stride, lo, hi, scale);
    return;
  }
  for (let row = lo; row <= hi; row++) {
    const at = factors + 3 * F * <usize>row;
    const here = u + stride * <usize>row;
    blend(here, row > lo ? here - stride : here, bytes, f64x2.splat(scale * load<f64>(at)), v128.load64_splat(at, 8));
  }
  for (let row = hi - 1; row >= lo; row--) {
    const here = u + stride * <usize>row;
    blend(here, here + stride, bytes, f64x2.splat(1), v128.load64_splat(factors + 3 * F * <usize>row, 16));
  }
}

export function solveVarying(
  operator: usize,
  u: usize,
  work: usize,
  stride: usize,
  lo: i32,
  hi: i32,
  fixed: i32,
  dt: f64,
  scale: f64,
  from: i32,
  to: i32,
): void {
  const one = f64x2.splat(1);
  const step = f64x2.splat(dt);
  const discount = f64x2.splat(scale);
  const vs = word(operator, 3);
  const bs = word(operator, 6);
  const rs = word(operator, 9);
  const end = <usize>to * F;
  for (let row = lo; row <= hi; row++) {
    const weights = weightsOf(operator, row, lo, hi, fixed);
    const v = fieldRow(operator + 4, row);
    const b = fieldRow(operator + 16, row);
    const r = fieldRow(operator + 28, row);
    const here = stride * <usize>row;
    const below = row > lo ? here - stride : here;
    const live = f64x2.mul(step, v128.load64_splat(weights, 32));
    for (let k = <usize>from * F; k < end; k += 16) {
      const variance = v128.load(v + k * vs);
      const drift = v128.load(b + k * bs);
      const lower = f64x2.mul(step, coupling(weights, 0, variance, drift));
      const upper = f64x2.mul(step, coupling(weights, 16, variance, drift));
      const rest = mulAdd(lower, v128.load(work + below + k), mulAdd(live, v128.load(r + k * rs), one));
      const inverse = f64x2.div(one, f64x2.add(rest, upper));
      const right = mulAdd(lower, v128.load(u + below + k), f64x2.mul(discount, v128.load(u + here + k)));
      v128.store(work + here + k, f64x2.mul(rest, inverse));
      v128.store(u + here + k, f64x2.mul(right, inverse));
    }
  }
  for (let row = hi - 1; row >= lo; row--) {
    const here = stride * <usize>row;
    for (let k = here + <usize>from * F; k < here + end; k += 16) {
      v128.store(u + k, mulAdd(f64x2.sub(one, v128.load(work + k)), v128.load(u + k + stride), v128.load(u + k)));
    }
  }
}

/** Per row, for a block of lanes: lower, upper, 1 + dt·rate, right-hand side, obstacle, mask, excess, solution. */
const RECORD: usize = 128;

/** One round of policy iteration on a pair of lanes. Returns whether any node changed sides. */
function iteratePolicy(first: usize, last: usize): bool {
  const one = f64x2.splat(1);
  const slack = f64x2.splat(1e-13);
  let excess = one;
  let u = f64x2.splat(0);
  for (let at = first; at <= last; at += RECORD) {
    const lower = v128.load(at);
    const stopped = v128.load(at, 80);
    const rest = mulAdd(lower, excess, v128.load(at, 32));
    const inverse = f64x2.div(one, f64x2.add(rest, v128.load(at, 16)));
    excess = v128.bitselect(one, f64x2.mul(rest, inverse), stopped);
    u = v128.bitselect(v128.load(at, 64), f64x2.mul(mulAdd(lower, u, v128.load(at, 48)), inverse), stopped);
    v128.store(at, excess, 96);
    v128.store(at, u, 112);
  }
  let changed = i64x2.splat(0);
  let above = u;
  for (let at = last; at >= first; at -= RECORD) {
    let below = u;
    if (at > first) {
      below = mulAdd(f64x2.sub(one, v128.load(at - RECORD, 96)), u, v128.load(at - RECORD, 112));
      v128.store(at - RECORD, below, 112);
    }
    const obstacle = v128.load(at, 64);
    const stopped = v128.load(at, 80);
    const pull = mulAdd(v128.load(at), f64x2.sub(below, u), f64x2.mul(v128.load(at, 16), f64x2.sub(above, u)));
    const gain = f64x2.sub(f64x2.add(pull, v128.load(at, 48)), f64x2.mul(v128.load(at, 32), u));
    const margin = mulAdd(slack, f64x2.abs(obstacle), f64x2.splat(1e-200));
    const flip = v128.bitselect(f64x2.gt(gain, margin), f64x2.gt(f64x2.sub(obstacle, u), margin), stopped);
    v128.store(at, v128.xor(stopped, flip), 80);
    changed = v128.or(changed, flip);
    above = u;
    u = below;
  }
  return v128.any_true(changed);
}

/**
 * Brennan and Schwartz's sweep, from `first` to `last` by `step`. It gives a lower bound, so it can only rule nodes out
 * of the policy. From both ends it is exact when the policy is one interval, however far that has moved.
 */
function narrowPolicy(first: usize, last: usize, step: isize, fresh: bool): void {
  const one = f64x2.splat(1);
  const behind: usize = step > 0 ? 0 : 16;
  let excess = one;
  let u = f64x2.splat(0);
  for (let at = first; at !== last + step; at += step) {
    const back = v128.load(at + behind);
    const rest = mulAdd(back, excess, v128.load(at, 32));
    const inverse = f64x2.div(one, f64x2.add(rest, v128.load(at + 16 - behind)));
    excess = f64x2.mul(rest, inverse);
    u = f64x2.mul(mulAdd(back, u, v128.load(at, 48)), inverse);
    v128.store(at, excess, 96);
    v128.store(at, u, 112);
  }
  u = f64x2.splat(0);
  for (let at = last; at !== first - step; at -= step) {
    const held = mulAdd(f64x2.sub(one, v128.load(at, 96)), u, v128.load(at, 112));
    const stops = f64x2.gt(v128.load(at, 64), held);
    v128.store(at, fresh ? stops : v128.and(stops, v128.load(at, 80)), 80);
    u = f64x2.pmax(held, v128.load(at, 64));
  }
}

export function solveObstacle(
  operator: usize,
  u: usize,
  stopped: usize,
  work: usize,
  block: i32,
  stride: usize,
  lo: i32,
  hi: i32,
  fixed: i32,
  dt: f64,
  scale: f64,
  from: i32,
  to: i32,
): void {
  const step = f64x2.splat(dt);
  const first = work + RECORD * <usize>((from / block) * (hi - lo + 1));
  const last = first + RECORD * <usize>(hi - lo);
  const shared = (word(operator, 3) | word(operator, 6) | word(operator, 9)) === 0;
  for (let lane = from; lane < to; lane += 2) {
    const k = <usize>lane * F;
    if (lane === from || !shared) {
      for (let row = lo, at = first; row <= hi; row++, at += RECORD) {
        const weights = weightsOf(operator, row, lo, hi, fixed);
        const variance = v128.load(fieldRow(operator + 4, row) + k * word(operator, 3));
        const drift = v128.load(fieldRow(operator + 16, row) + k * word(operator, 6));
        const rate = v128.load(fieldRow(operator + 28, row) + k * word(operator, 9));
        v128.store(at, f64x2.mul(step, coupling(weights, 0, variance, drift)));
        v128.store(at, f64x2.mul(step, coupling(weights, 16, variance, drift)), 16);
        v128.store(at, mulAdd(f64x2.mul(step, v128.load64_splat(weights, 32)), rate, f64x2.splat(1)), 32);
      }
    }
    const obstacleStep = word(operator, 11);
    let obstacle = fieldRow(operator + 40, lo) + k * word(operator, 12);
    for (let at = first, node = stride * <usize>lo + k; at <= last; at += RECORD, node += stride) {
      v128.store(at, f64x2.mul(f64x2.splat(scale), v128.load(u + node)), 48);
      v128.store(at, v128.load(obstacle), 64);
      v128.store(at, f64x2.ne(v128.load(stopped + node), f64x2.splat(0)), 80);
      obstacle += obstacleStep;
    }
    for (let round = 0; iteratePolicy(first, last) && round <= hi - lo + 1; round++) {
      // A round frees only one node at each boundary, so a boundary that has moved further is found afresh.
      if (round !== 1) continue;
      narrowPolicy(first, last, <isize>RECORD, true);
      narrowPolicy(last, first, -(<isize>RECORD), false);
    }
    for (let at = first, node = stride * <usize>lo + k; at <= last; at += RECORD, node += stride) {
      v128.store(u + node, f64x2.pmax(v128.load(at, 112), v128.load(at, 64)));
      v128.store(stopped + node, v128.and(v128.load(at, 80), f64x2.splat(1)));
    }
  }
}

// ---- Transport along one feature axis, by Lagrange interpolation at the foot of each characteristic

export function prepareAxis(nodes: usize, count: i32, width: i32, scales: usize): void {
  for (let start = 0; start + width <= count; start++) {
    const at = nodes + F * <usize>start;
    for (let m = 0; m < width; m++) {
      const node = load<f64>(at + F * <usize>m);
      let product: f64 = 1;
      for (let other = 0; other < width; other++) if (other !== m) product *= node - load<f64>(at + F * <usize>other);
      store<f64>(scales + F * <usize>(m * count + start), 1 / product);
    }
  }
}

/** The first node of the stencil centred on `foot`, searching from `start`. */
function locate(nodes: usize, count: i32, width: i32, foot: f64, start: i32): i32 {
  const middle = nodes + F * <usize>(width >> 1);
  if (start > count - width) start = count - width;
  while (start < count - width && foot >= load<f64>(middle + F * <usize>start)) start++;
  while (start > 0 && foot < load<f64>(middle + F * <usize>(start - 1))) start--;
  return start;
}

function basis(nodes: usize, scales: usize, count: i32, width: i32, start: i32, m: i32, foot: f64): f64 {
  let weight = load<f64>(scales + F * <usize>(m * count + start));
  for (let other = 0; other < width; other++) {
    if (other !== m) weight *= foot - load<f64>(nodes + F * <usize>(start + other));
  }
  return weight;
}

/** Six-point interpolation at two feet, whose stencils start at neighbouring nodes. */
function interpolatePair(nodes: usize, scales: usize, step: usize, u: usize, foot: v128): v128 {
  const d0 = f64x2.sub(foot, v128.load(nodes));
  const d1 = f64x2.sub(foot, v128.load(nodes, 8));
  const y0 = f64x2.mul(v128.load(u), v128.load(scales));
  const y1 = f64x2.mul(v128.load(u, 8), v128.load(scales + step));
  const d2 = f64x2.sub(foot, v128.load(nodes, 16));
  const d3 = f64x2.sub(foot, v128.load(nodes, 24));
  const y2 = f64x2.mul(v128.load(u, 16), v128.load(scales + 2 * step));
  const y3 = f64x2.mul(v128.load(u, 24), v128.load(scales + 3 * step));
  const p01 = f64x2.mul(d0, d1);
  const p23 = f64x2.mul(d2, d3);
  const four = mulAdd(mulAdd(y0, d1, f64x2.mul(y1, d0)), p23, f64x2.mul(mulAdd(y2, d3, f64x2.mul(y3, d2)), p01));
  const d4 = f64x2.sub(foot, v128.load(nodes, 32));
  const d5 = f64x2.sub(foot, v128.load(nodes, 40));
  const y4 = f64x2.mul(v128.load(u, 32), v128.load(scales + 4 * step));
  const y5 = f64x2.mul(v128.load(u, 40), v128.load(scales + 5 * step));
  return mulAdd(four, f64x2.mul(d4, d5), f64x2.mul(mulAdd(y4, d5, f64x2.mul(y5, d4)), f64x2.mul(p01, p23)));
}

/** One contiguous line with a six-point stencil: two feet at a time while they stay in neighbouring cells. */
function transportLine(axis: usize, u: usize, out: usize, shift: usize, low: v128, high: v128): void {
  const count = <i32>word(axis, 0);
  const nodes = word(axis, 4);
  const scales = word(axis, 5);
  const targets = word(axis, 6);
  const shiftStep = word(axis, 10);
  const step = F * <usize>count;
  let start = 0;
  for (let j = 0; j < count; ) {
    const k = F * <usize>j;
    const moved = f64x2.add(v128.load(targets + k), v128.load(shift + k * shiftStep));
    const foot = f64x2.pmin(f64x2.pmax(moved, low), high);
    let at = F * <usize>start;
    const inside = v128.and(f64x2.ge(foot, v128.load(nodes + at, 16)), f64x2.lt(foot, v128.load(nodes + at, 24)));
    if (i64x2.all_true(inside) && start + 7 <= count && j + 1 < count) {
      v128.store(out + k, interpolatePair(nodes + at, scales + at, step, u + at, foot));
      start += 2;
      j += 2;
      continue;
    }
    start = locate(nodes, count, 6, f64x2.extract_lane(foot, 0), start);
    at = F * <usize>start;
    store<f64>(out + k, f64x2.extract_lane(interpolatePair(nodes + at, scales + at, step, u + at, foot), 0));
    start++;
    j++;
  }
}

/** `inner` contiguous lanes that share a foot: out ← Σ weight·u over the stencil, three nodes a pass. */
function transportBlock(axis: usize, u: usize, out: usize, start: i32, foot: f64): void {
  const count = <i32>word(axis, 0);
  const width = <i32>word(axis, 3);
  const bytes = F * word(axis, 1);
  for (let m = 0; m < width; m += 3) {
    const a = u + bytes * <usize>(start + m);
    const b = m + 1 < width ? a + bytes : a;
    const c = m + 2 < width ? b + bytes : a;
    const wa = f64x2.splat(basis(word(axis, 4), word(axis, 5), count, width, start, m, foot));
    const wb = f64x2.splat(m + 1 < width ? basis(word(axis, 4), word(axis, 5), count, width, start, m + 1, foot) : 0);
    const wc = f64x2.splat(m + 2 < width ? basis(word(axis, 4), word(axis, 5), count, width, start, m + 2, foot) : 0);
    const keep = i64x2.splat(m > 0 ? -1 : 0);
    for (let k: usize = 0; k < bytes; k += 16) {
      const sum = mulAdd(wa, v128.load(a + k), mulAdd(wb, v128.load(b + k), f64x2.mul(wc, v128.load(c + k))));
      const total = f64x2.add(sum, v128.and(keep, v128.load(out + k)));
      if (k + F < bytes) v128.store(out + k, total);
      else store<f64>(out + k, f64x2.extract_lane(total, 0));
    }
  }
}

export function transport(axis: usize, source: usize, target: usize, stride: usize, lo: i32, from: i32, to: i32): void {
  const count = <i32>word(axis, 0);
  const inner = word(axis, 1);
  const width = <i32>word(axis, 3);
  const nodes = word(axis, 4);
  const shiftStep = word(axis, 10);
  const lineBytes = F * inner * <usize>count;
  for (let row = lo + from; row < lo + to; row++) {
    const low = load<f64>(word(axis, 7) + 16 * <usize>row);
    const high = load<f64>(word(axis, 7) + 16 * <usize>row, 8);
    for (let line: usize = 0; line < word(axis, 2) * lineBytes; line += lineBytes) {
      const u = source + stride * <usize>row + line;
      const out = target + stride * <usize>row + line;
      const shift = fieldRow(axis + 32, row) + line * shiftStep;
      if (inner === 1 && width === 6) {
        transportLine(axis, u, out, shift, f64x2.splat(low), f64x2.splat(high));
        continue;
      }
      let start = 0;
      for (let j = 0; j < count; j++) {
        const node = load<f64>(word(axis, 6) + F * <usize>j);
        const block = F * inner * <usize>j;
        for (let k: usize = 0; k < F * inner; k += F) {
          const foot = min(max(node + load<f64>(shift + (block + k) * shiftStep), low), high);
          start = locate(nodes, count, width, foot, start);
          if (shiftStep === 0) {
            transportBlock(axis, u, out + block, start, foot);
            break;
          }
          let sum: f64 = 0;
          for (let m = 0; m < width; m++) {
            const value = load<f64>(u + F * inner * <usize>(start + m) + k);
            sum += basis(nodes, word(axis, 5), count, width, start, m, foot) * value;
          }
          store<f64>(out + block + k, sum);
        }
      }
    }
  }
}

// ---- The simplex lattice: every node takes the value of its successor, in place, since successors never rank lower

function successors(u: usize, table: usize, lane: usize): v128 {
  if (table === 0) return v128.load(u + F * lane);
  const first = v128.load64_zero(u + F * load<usize>(table + 4 * lane));
  return v128.load64_lane(u + F * load<usize>(table + 4 * lane, 4), first, 1);
}

export function advanceCounts(
  tables: usize,
  shares: usize,
  values: usize,
  stride: usize,
  lanes: i32,
  lo: i32,
  from: i32,
  to: i32,
): void {
  for (let row = lo + from; row < lo + to; row++) {
    const below = word(tables, 2 * row);
    const above = word(tables, 2 * row + 1);
    const u = values + stride * <usize>row;
    if (below !== above) {
      const share = v128.load64_splat(shares + F * <usize>row);
      for (let lane: usize = 0; lane < <usize>lanes; lane += 2) {
        const base = successors(u, above, lane);
        v128.store(u + F * lane, mulAdd(share, f64x2.sub(successors(u, below, lane), base), base));
      }
    } else if (below !== 0) {
      for (let lane: usize = 0; lane < <usize>lanes; lane += 2) v128.store(u + F * lane, successors(u, below, lane));
    }
  }
}
