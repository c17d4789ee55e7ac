// A factorised solve on short rows. Each lane's last value stays in a register, so a node is loaded once a sweep.
import { F, mulAdd } from "./memory";

/** In bytes. Going down longer rows a few lanes at a time defeats the prefetcher. */
export const SHORT_ROW: usize = 1024;

function forward(at: usize, own: v128, other: v128, carried: v128): v128 {
  const value = mulAdd(other, carried, f64x2.mul(own, v128.load(at)));
  v128.store(at, value);
  return value;
}

function backward(at: usize, other: v128, carried: v128): v128 {
  const value = mulAdd(other, carried, v128.load(at));
  v128.store(at, value);
  return value;
}

/** Up to eight pairs of lanes. `pairs` is a constant wherever this is inlined, so the tests of it cost nothing. */
function sweep(factors: usize, u: usize, stride: usize, lo: i32, hi: i32, scale: f64, pairs: i32): void {
  let a = f64x2.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let e = a;
  let f = a;
  let g = a;
  let h = a;
  for (let row = lo; row <= hi; row++) {
    const at = factors + 3 * F * <usize>row;
    const here = u + stride * <usize>row;
    const own = f64x2.splat(scale * load<f64>(at));
    const other = v128.load64_splat(at, 8);
    a = inline.always(forward(here, own, other, a));
    if (pairs > 1) b = inline.always(forward(here + 16, own, other, b));
    if (pairs > 2) c = inline.always(forward(here + 32, own, other, c));
    if (pairs > 3) d = inline.always(forward(here + 48, own, other, d));
    if (pairs > 4) e = inline.always(forward(here + 64, own, other, e));
    if (pairs > 5) f = inline.always(forward(here + 80, own, other, f));
    if (pairs > 6) g = inline.always(forward(here + 96, own, other, g));
    if (pairs > 7) h = inline.always(forward(here + 112, own, other, h));
  }
  for (let row = hi - 1; row >= lo; row--) {
    const here = u + stride * <usize>row;
    const other = v128.load64_splat(factors + 3 * F * <usize>row, 16);
    a = inline.always(backward(here, other, a));
    if (pairs > 1) b = inline.always(backward(here + 16, other, b));
    if (pairs > 2) c = inline.always(backward(here + 32, other, c));
    if (pairs > 3) d = inline.always(backward(here + 48, other, d));
    if (pairs > 4) e = inline.always(backward(here + 64, other, e));
    if (pairs > 5) f = inline.always(backward(here + 80, other, f));
    if (pairs > 6) g = inline.always(backward(here + 96, other, g));
    if (pairs > 7) h = inline.always(backward(here + 112, other, h));
  }
}

/** Shares the pairs evenly among the fewest sweeps, since a narrow one is bound by latency. */
export function sweepInRegisters(
  factors: usize,
  u: usize,
  stride: usize,
  lo: i32,
  hi: i32,
  scale: f64,
  pairs: i32,
): void {
  for (let left = (pairs + 7) >> 3; left > 0; left--) {
    const count = pairs / left;
    if (count === 1) inline.always(sweep(factors, u, stride, lo, hi, scale, 1));
    else if (count === 2) inline.always(sweep(factors, u, stride, lo, hi, scale, 2));
    else if (count === 3) inline.always(sweep(factors, u, stride, lo, hi, scale, 3));
    else if (count === 4) inline.always(sweep(factors, u, stride, lo, hi, scale, 4));
    else if (count === 5) inline.always(sweep(factors, u, stride, lo, hi, scale, 5));
    else if (count === 6) inline.always(sweep(factors, u, stride, lo, hi, scale, 6));
    else if (count === 7) inline.always(sweep(factors, u, stride, lo, hi, scale, 7));
    else inline.always(sweep(factors, u, stride, lo, hi, scale, 8));
    pairs -= count;
    u += 2 * F * <usize>count;
  }
}
