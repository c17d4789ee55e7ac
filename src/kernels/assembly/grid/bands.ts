// The explicit half and the transport along every axis, a row at a time and in place, on one band of rows.
import { explicitRow } from "./diffusion";
import { INNER } from "./layouts";
import { F, word } from "./memory";
import { transport } from "./transport";

export function openBand(
  operator: usize,
  u: usize,
  work: usize,
  stride: usize,
  lanes: i32,
  lo: i32,
  hi: i32,
  fixed: i32,
  dt: f64,
  from: i32,
  to: i32,
): void {
  const bytes = F * <usize>((lanes + 1) & ~1);
  for (let row = lo + from; row < lo + to; row += max(to - from - 1, 1))
    explicitRow(operator, u, work + stride * <usize>row, stride, row, lo, hi, fixed, dt, 0, bytes);
}

export function carryBand(
  axes: usize,
  operator: usize,
  u: usize,
  work: usize,
  stride: usize,
  lanes: i32,
  lo: i32,
  hi: i32,
  fixed: i32,
  dt: f64,
  from: i32,
  to: i32,
): void {
  const bytes = F * <usize>((lanes + 1) & ~1);
  const first = lo + from;
  const last = lo + to - 1;
  for (let row = first; row <= last; row++) {
    // The next row reads this one before it changes. The band's first two rows of `work` take turns to hold the results.
    const turn = (row - first) & 1;
    const next = work + stride * <usize>(first + 1 - turn);
    if (row + 1 < last) explicitRow(operator, u, next, stride, row + 1, lo, hi, fixed, dt, 0, bytes);
    const own = u + stride * <usize>row;
    let source = work + stride * <usize>(row < last ? first + turn : last);
    let target = own;
    for (let list = axes; load<usize>(list) !== 0; list += 4) {
      const axis = load<usize>(list);
      transport(axis, source, target, 0, row, row, 0, lanes / <i32>word(axis, INNER));
      const read = source;
      source = target;
      target = read;
    }
    if (source !== own) memory.copy(own, source, bytes);
  }
}
