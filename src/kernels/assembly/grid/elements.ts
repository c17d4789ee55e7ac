// Spectral elements: a dense block an element, each sharing a corner with the next.
import { F, mulAdd } from "./memory";

/** Makes a row of a block that of the identity. */
function hold(row: usize, bytes: usize, own: usize): void {
  for (let j: usize = 0; j < bytes; j += F) store<f64>(row + j, j === own ? 1 : 0);
}

export function factoriseElements(
  reference: usize,
  terms: usize,
  factors: usize,
  degree: i32,
  first: i32,
  end: i32,
  fixed: i32,
  dt: f64,
): void {
  const last = F * <usize>degree;
  const line = last + F;
  const area = line * <usize>(degree + 1);
  let carried: f64 = 0;
  for (let element = first; element < end; element++) {
    const block = factors + area * <usize>element;
    let term = terms + 4 * line * <usize>element;
    for (let i: usize = 0, own: usize = 0; i < area; i += line, own += F, term += 4 * F) {
      const bend = -dt * load<f64>(term);
      const slope = -dt * load<f64>(term, 8);
      // The last pair ends on the row's end, and may overlap the one before.
      for (let j = i; j < i + line; j += 2 * F) {
        const at = min(j, i + line - 2 * F);
        const bent = f64x2.mul(f64x2.splat(bend), v128.load(reference + at));
        v128.store(block + at, mulAdd(f64x2.splat(slope), v128.load(reference + area + at), bent));
      }
      store<f64>(block + i + own, load<f64>(block + i + own) + dt * load<f64>(term, 16) + load<f64>(term, 24));
    }
    store<f64>(block, load<f64>(block) + carried);
    if (element === first && fixed & 1) hold(block, line, 0);
    if (element === end - 1 && fixed & 2) hold(block + area - line, line, last);
    for (let k: usize = 0, pivot = block; k < last; k += F, pivot += line) {
      const inverse = 1 / load<f64>(pivot + k);
      store<f64>(pivot + k, inverse);
      for (let row = pivot + line; row < block + area; row += line) {
        const multiple = -load<f64>(row + k) * inverse;
        store<f64>(row + k, multiple);
        let j = k + F;
        if ((line - j) & F) {
          store<f64>(row + j, load<f64>(row + j) + multiple * load<f64>(pivot + j));
          j += F;
        }
        for (; j < line; j += 2 * F)
          v128.store(row + j, mulAdd(f64x2.splat(multiple), v128.load(pivot + j), v128.load(row + j)));
      }
    }
    carried = load<f64>(block + area - F);
    store<f64>(block + area - F, 1 / carried);
  }
}

/** One pair's sum must wait for each addition in turn, so wide rows take this many bytes at a time. */
const WIDE: usize = 64;

/** own ← scale·(own + sign·Σ entry·other) on four pairs, over the rows from `other` by `step` until `own`. */
function addRows(own: usize, other: usize, step: usize, entry: usize, next: usize, sign: f64, scale: f64): void {
  let a = v128.load(own);
  let b = v128.load(own, 16);
  let c = v128.load(own, 32);
  let d = v128.load(own, 48);
  for (; other !== own; other += step, entry += next) {
    const weight = f64x2.splat(sign * load<f64>(entry));
    a = mulAdd(weight, v128.load(other), a);
    b = mulAdd(weight, v128.load(other, 16), b);
    c = mulAdd(weight, v128.load(other, 32), c);
    d = mulAdd(weight, v128.load(other, 48), d);
  }
  const factor = f64x2.splat(scale);
  v128.store(own, f64x2.mul(factor, a));
  v128.store(own, f64x2.mul(factor, b), 16);
  v128.store(own, f64x2.mul(factor, c), 32);
  v128.store(own, f64x2.mul(factor, d), 48);
}

export function solveElements(
  factors: usize,
  degree: i32,
  u: usize,
  stride: usize,
  first: i32,
  end: i32,
  lanes: i32,
): void {
  const line = F * <usize>(degree + 1);
  const area = line * <usize>(degree + 1);
  const width = F * <usize>lanes;
  const span = stride * <usize>degree;
  for (let element = first; element < end; element++) {
    const base = u + span * <usize>element;
    let row = factors + area * <usize>element + line;
    for (let own = stride; own <= span; own += stride, row += line) {
      let at = base;
      for (; at + WIDE <= base + width; at += WIDE) inline.always(addRows(at + own, at, stride, row, F, 1, 1));
      for (; at < base + width; at += 2 * F) {
        let sum = v128.load(at + own);
        for (let other = at, entry = row; other < at + own; other += stride, entry += F)
          sum = mulAdd(v128.load64_splat(entry), v128.load(other), sum);
        v128.store(at + own, sum);
      }
    }
  }
  const corner = v128.load64_splat(factors + area * <usize>end - F);
  const top = u + span * <usize>end;
  for (let at = top; at < top + width; at += 2 * F) v128.store(at, f64x2.mul(corner, v128.load(at)));
  for (let element = end - 1; element >= first; element--) {
    const base = u + span * <usize>element;
    for (let i = degree - 1; i >= 0; i--) {
      const row = factors + area * <usize>element + line * <usize>i;
      const own = stride * <usize>i;
      const inverse = v128.load64_splat(row + F * <usize>i);
      let at = base;
      for (; at + WIDE <= base + width; at += WIDE)
        inline.always(
          addRows(at + own, at + span, 0 - stride, row + line - F, 0 - F, -1, load<f64>(row + F * <usize>i)),
        );
      for (; at < base + width; at += 2 * F) {
        let sum = v128.load(at + own);
        for (let other = at + span, entry = row + line - F; other > at + own; other -= stride, entry -= F)
          sum = f64x2.sub(sum, f64x2.mul(v128.load64_splat(entry), v128.load(other)));
        v128.store(at + own, f64x2.mul(inverse, sum));
      }
    }
  }
}

export function addChebyshevTerm(
  u: usize,
  older: usize,
  newer: usize,
  sum: usize,
  count: i32,
  term: i32,
  weight: f64,
): void {
  const weights = f64x2.splat(weight);
  for (let k: usize = 0; k < F * <usize>count; k += 2 * F) {
    let next = v128.load(u + k);
    if (term > 0) next = f64x2.sub(f64x2.add(next, next), v128.load(newer + k));
    if (term > 1) next = f64x2.sub(f64x2.add(next, next), v128.load(older + k));
    v128.store(older + k, next);
    v128.store(u + k, next);
    v128.store(sum + k, term > 0 ? mulAdd(weights, next, v128.load(sum + k)) : f64x2.mul(weights, next));
  }
}

/** Four rows of the product, for two pairs of lanes or for one. `wide` is a constant wherever this is inlined. */
function multiplyBlock(first: usize, end: usize, line: usize, at: usize, out: usize, stride: usize, wide: bool): void {
  let a = f64x2.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let e = a;
  let f = a;
  let g = a;
  let h = a;
  for (let entry = first; entry < end; entry += F, at += stride) {
    const value = v128.load(at);
    const next = wide ? v128.load(at, 16) : value;
    let weight = v128.load64_splat(entry);
    a = mulAdd(weight, value, a);
    if (wide) e = mulAdd(weight, next, e);
    weight = v128.load64_splat(entry + line);
    b = mulAdd(weight, value, b);
    if (wide) f = mulAdd(weight, next, f);
    weight = v128.load64_splat(entry + 2 * line);
    c = mulAdd(weight, value, c);
    if (wide) g = mulAdd(weight, next, g);
    weight = v128.load64_splat(entry + 3 * line);
    d = mulAdd(weight, value, d);
    if (wide) h = mulAdd(weight, next, h);
  }
  v128.store(out, a);
  v128.store(out + stride, b);
  v128.store(out + 2 * stride, c);
  v128.store(out + 3 * stride, d);
  if (!wide) return;
  v128.store(out, e, 16);
  v128.store(out + stride, f, 16);
  v128.store(out + 2 * stride, g, 16);
  v128.store(out + 3 * stride, h, 16);
}

/** Stores the sum of a pair, and of one more number, in both lanes. */
function storeSum(out: usize, pair: v128, more: f64): void {
  v128.store(out, f64x2.splat(f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1) + more));
}

/** The same four rows for a lone lane, two columns at a time. */
function multiplyLone(first: usize, end: usize, line: usize, at: usize, out: usize, stride: usize): void {
  let a = f64x2.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let entry = first;
  for (; entry + F < end; entry += 2 * F, at += 2 * stride) {
    const values = v128.load64_lane(at + stride, v128.load(at), 1);
    a = mulAdd(v128.load(entry), values, a);
    b = mulAdd(v128.load(entry + line), values, b);
    c = mulAdd(v128.load(entry + 2 * line), values, c);
    d = mulAdd(v128.load(entry + 3 * line), values, d);
  }
  const odd = entry < end ? load<f64>(at) : 0;
  entry = end - F;
  inline.always(storeSum(out, a, odd * load<f64>(entry)));
  inline.always(storeSum(out + stride, b, odd * load<f64>(entry + line)));
  inline.always(storeSum(out + 2 * stride, c, odd * load<f64>(entry + 2 * line)));
  inline.always(storeSum(out + 3 * stride, d, odd * load<f64>(entry + 3 * line)));
}

export function multiplyBanded(
  matrix: usize,
  line: usize,
  bands: usize,
  source: usize,
  target: usize,
  stride: usize,
  rows: i32,
  lanes: i32,
): void {
  const width = F * <usize>lanes;
  for (let block = 0; block < rows; block += 4, bands += 8) {
    const row = <usize>min(block, rows - 4);
    const from = load<usize>(bands);
    const first = matrix + line * row + F * from;
    const end = first + F * (load<usize>(bands, 4) - from);
    const at = source + stride * from;
    const out = target + stride * row;
    if (lanes === 1) {
      inline.always(multiplyLone(first, end, line, at, out, stride));
      continue;
    }
    let lane: usize = 0;
    for (; lane + 4 * F <= width; lane += 4 * F)
      inline.always(multiplyBlock(first, end, line, at + lane, out + lane, stride, true));
    if (lane < width) inline.always(multiplyBlock(first, end, line, at + lane, out + lane, stride, false));
  }
}
