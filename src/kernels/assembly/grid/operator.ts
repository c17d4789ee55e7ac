// (Lu)ᵢ = lower·(uᵢ₋₁ − uᵢ) + upper·(uᵢ₊₁ − uᵢ) − rate·uᵢ
import { DRIFT_WEIGHT, FLOOR, WEIGHTS_ROW } from "./layouts";
import { mulAdd, word } from "./memory";

/** A fixed end takes the row of zeros that stands before the weights. */
export function weightsOf(operator: usize, row: i32, lo: i32, hi: i32, fixed: i32): usize {
  const held = (row === lo && (fixed & 1) !== 0) || (row === hi && (fixed & 2) !== 0);
  return word(operator, 0) + WEIGHTS_ROW * <usize>(held ? -1 : row);
}

/** Towards the row below or above. */
export function coupling(weights: usize, side: usize, variance: v128, drift: v128): v128 {
  const diffusion = f64x2.mul(variance, v128.load64_splat(weights + side));
  return f64x2.pmax(
    mulAdd(drift, v128.load64_splat(weights + side, DRIFT_WEIGHT), diffusion),
    v128.load64_splat(weights, FLOOR),
  );
}
