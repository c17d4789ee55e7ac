import type { Limit } from "./extrapolate.js";

/** A least-squares polynomial in the spacing, at a spacing of 0. */
interface Fit {
  readonly value: number;
  /** The factor by which it magnifies an error in the values. */
  readonly gain: number;
  /** The root mean square of its residuals, scaled to the finest level. */
  readonly scatter: number;
}

/** Fits a polynomial of some degree by Forsythe's orthogonal recurrence. The scatter is taken to shrink with the spacing. */
function fitPolynomial(spacings: readonly number[], values: readonly number[], degree: number): Fit {
  const weights = spacings.map((h) => (spacings[spacings.length - 1] / h) ** 2);
  const dot = (a: readonly number[], b: readonly number[]): number =>
    weights.reduce((sum, weight, k) => sum + weight * a[k] * b[k], 0);
  // A polynomial is its values at the spacings, and then at 0.
  const places = [...spacings, 0];
  let [before, basis] = [places.map(() => 0), places.map(() => 1)];
  let [residuals, influence] = [[...values], values.map(() => 0)];
  for (let power = 0; power <= degree; power++) {
    const norm = dot(basis, basis);
    const coefficient = dot(residuals, basis) / norm;
    residuals = residuals.map((residual, k) => residual - coefficient * basis[k]);
    influence = influence.map((part, k) => part + (weights[k] * basis[k] * basis[spacings.length]) / norm);
    const raised = basis.map((entry, k) => entry * places[k]);
    const [own, earlier] = [dot(raised, basis) / norm, power > 0 ? norm / dot(before, before) : 0];
    [before, basis] = [basis, raised.map((entry, k) => entry - own * basis[k] - earlier * before[k])];
  }
  return {
    value: influence.reduce((sum, part, k) => sum + part * values[k], 0),
    gain: influence.reduce((sum, part) => sum + Math.abs(part), 0),
    scatter: Math.sqrt(dot(residuals, residuals) / Math.max(values.length - degree - 1, 1)),
  };
}

// These were tuned on random payoffs like those of validation/support/kinked-cells.ts, against simulation.
/** A fit takes the levels down to this many times coarser than its finest, by its degree, and two more than it needs. */
export const SPAN = { line: 2, parabola: 4 };
/** The error, as factors on the furthest rival's distance, on the scatter as the line magnifies it, and on the correction. */
const SAFETY = { rival: 1.5, scatter: 2, correction: 0.25 };
/** Below this refinement the error is widened, by the square of the ratio. */
const COARSE = 8;

/**
 * The limit of values that scatter about an expansion in whole powers, which a table would magnify. It is that of a line
 * through the finer levels. Its rivals are a parabola through more of them, and both fits without the last level.
 */
export function limitOfFit(
  refinements: readonly number[],
  values: readonly number[],
  noise: number,
  caution = 1,
): Limit {
  const fitUpTo = (end: number, degree: 1 | 2): Fit => {
    const coarsest = refinements[end - 1] / (degree === 1 ? SPAN.line : SPAN.parabola);
    const first = refinements.findIndex((refinement) => refinement >= coarsest);
    const from = Math.max(Math.min(first, end - degree - 3), 0);
    const spacings = refinements.slice(from, end).map((refinement) => 1 / refinement);
    return fitPolynomial(spacings, values.slice(from, end), Math.min(degree, end - 1));
  };
  const count = values.length;
  const { value, gain, scatter } = fitUpTo(count, 1);
  const rivals = [fitUpTo(count, 2), fitUpTo(count - 1, 1), fitUpTo(count - 1, 2)];
  const error =
    SAFETY.rival * Math.max(...rivals.map((rival) => Math.abs(rival.value - value))) +
    SAFETY.scatter * gain * scatter +
    SAFETY.correction * Math.abs(values[count - 1] - value);
  return {
    value,
    error: caution * error * Math.max(1, COARSE / refinements[count - 1]) ** 2 + gain * noise,
    column: 1,
  };
}
