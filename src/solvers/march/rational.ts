/**
 * exp(z) as a polynomial in R = 1/(1 − γz), so that a step is a few implicit solves with one factorisation. It is
 * Σ weights[k]·Tₖ(2R − 1) in Chebyshev's polynomials, and is exact at z = 0 and at z = −∞.
 */
export interface Rational {
  readonly gamma: number;
  readonly weights: readonly number[];
}

/** The polynomial of a degree that agrees with f(R) at Chebyshev's extrema. */
function interpolate(gamma: number, degree: number, f: (resolvent: number) => number): Rational {
  const angles = Array.from({ length: degree + 1 }, (_, j) => (Math.PI * j) / degree);
  const halved = (j: number): number => (j === 0 || j === degree ? 0.5 : 1);
  const values = angles.map((angle, j) => halved(j) * (j === degree ? 0 : f((1 + Math.cos(angle)) / 2)));
  const weights = angles.map(
    (_, k) => ((2 * halved(k)) / degree) * values.reduce((sum, value, j) => sum + value * Math.cos(k * angles[j]), 0),
  );
  return { gamma, weights };
}

const uniforms: Rational[] = [];

/** With this many solves it errs by about (√2 − 1) to that power, on the whole negative axis (Andersson's choice of γ). */
export function uniform(solves: number): Rational {
  const gamma = Math.SQRT2 / solves;
  uniforms[solves] ??= interpolate(gamma, solves, (resolvent) => Math.exp((1 - 1 / resolvent) / gamma));
  return uniforms[solves];
}

/** For each order from 2, a zero of Laguerre's polynomial of that degree, whose inverse is a γ that damps the negative axis. */
const LAGUERRE_ZEROS = [
  3.414213562373095, 2.294280360279042, 4.536620296921128, 3.596425771040722, 5.77514356910451, 4.900353084526485,
  4.266700170287658,
];
export const HIGHEST_ORDER = LAGUERRE_ZEROS.length + 1;

const ordered: Rational[] = [];

/** Nørsett's approximation, R·Σ Lₙ(1/γ)(1 − R)ⁿ, which takes as many solves as its order. It suits one step among many. */
export function ofOrder(order: number): Rational {
  const zero = LAGUERRE_ZEROS[order - 2];
  ordered[order] ??= interpolate(1 / zero, order, (resolvent) => {
    let [sum, own, before] = [0, 1, 0];
    for (let n = 0; n < order; n++) {
      sum += own * (1 - resolvent) ** n;
      [own, before] = [((2 * n + 1 - zero) * own - n * before) / (n + 1), own];
    }
    return resolvent * sum;
  });
  return ordered[order];
}
