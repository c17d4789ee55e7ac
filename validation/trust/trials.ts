import type { ProblemInput } from "../../src/parse.js";
import { OccupiedError } from "../../src/problem/errors.js";
import type { Callback } from "../../src/problem/fields.js";
import type { SolveOptions } from "../../src/problem/options.js";
import { solve } from "../../src/solve.js";
import type { Solution } from "../../src/solvers/solution.js";
import { surface } from "../../src/studies/surface.js";
import type { Reference } from "../references/quadrature.js";
import { BOUNDARY_FAMILIES } from "./boundaries.js";
import { CONTRACT_FAMILIES } from "./contracts.js";
import { DIFFUSION_FAMILIES } from "./diffusions.js";
import { type Draft, Draw } from "./draw.js";
import { FUNCTIONAL_FAMILIES } from "./functionals.js";
import { WEAK_SPOT_FAMILIES } from "./weak-spots.js";

export const FAMILIES = {
  ...CONTRACT_FAMILIES,
  ...FUNCTIONAL_FAMILIES,
  ...DIFFUSION_FAMILIES,
  ...WEAK_SPOT_FAMILIES,
  ...BOUNDARY_FAMILIES,
};

export interface Trial extends Pick<Draft, "surface"> {
  /** seed/family/index: all that `drawTrial` needs to draw it again. */
  readonly id: string;
  readonly family: string;
  /** Holds the tolerance, unless the default applies. */
  readonly problem: ProblemInput;
  /** If present, it is solved in place of the payoff's text. */
  readonly callback?: Callback;
  readonly reference: Reference;
  /** The payoff's typical spread. */
  readonly scale: number;
}

/**
 * Tolerances are shares of the payoff's spread; unless they are given, one in ten is `solve`'s default. A problem is
 * drawn again, before any solve, if its reference is missing or not 100 times finer than the tolerance.
 */
export function drawTrial(seed: string | number, family: string, index: number, tolerances?: [number, number]): Trial {
  const id = `${seed}/${family}/${index}`;
  const draw = new Draw(id);
  const [from, to] = tolerances ?? [3e-7, 3e-3];
  for (;;) {
    const { problem, reference, scale, callback, surface: over } = FAMILIES[family](draw);
    const tolerance = draw.maybe(tolerances ? 1 : 0.9, () =>
      Number((scale * draw.logUniform(from, to)).toPrecision(2)),
    );
    if (!reference || !(100 * reference.uncertainty <= (tolerance ?? 1e-5 * scale))) continue;
    return {
      id,
      family,
      problem: { ...problem, tolerance },
      reference,
      scale,
      surface: over,
      callback: draw.maybe(0.3, () => callback),
    };
  }
}

export interface Outcome {
  readonly trial: Trial;
  readonly seconds: number;
  /** Absent if `solve` threw. */
  readonly solution?: Solution;
  readonly error: number;
  /** The true error is within the estimate, as far as the reference can tell. */
  readonly covered: boolean;
  /** It claims to have converged, and is off by more than three times the tolerance. */
  readonly wrong: boolean;
  readonly thrown?: string;
  /** It was refused because not even the first grids fit in `maxSeconds`. */
  readonly late?: boolean;
}

async function solveTrial({ problem, callback, surface: over }: Trial, options: SolveOptions): Promise<Solution> {
  if (over === undefined) return solve(callback ? { ...problem, payoff: callback } : problem, options);
  const { points } = await surface(problem, over.axes, options);
  return points.find(({ at }) => at.every((value, k) => value === over.at[k])) as Solution;
}

export async function runTrial(trial: Trial, options: SolveOptions = {}): Promise<Outcome> {
  const { reference } = trial;
  const started = performance.now();
  const seconds = (): number => (performance.now() - started) / 1000;
  try {
    const solution = await solveTrial(trial, options);
    const error = Math.abs(solution.value - reference.value);
    const covered = error <= solution.errorEstimate + reference.uncertainty;
    const wrong = solution.converged && !(error <= 3 * solution.tolerance + reference.uncertainty);
    return { trial, seconds: seconds(), solution, error, covered, wrong };
  } catch (error) {
    const late = error instanceof OccupiedError && error.path === "maxSeconds";
    return { trial, seconds: seconds(), error: Number.NaN, covered: false, wrong: false, thrown: String(error), late };
  }
}

/** One line of JSON that reproduces an outcome. */
export function describeOutcome(kind: string, { trial, solution, error, seconds, thrown }: Outcome): string {
  const brief = (value?: number): number | undefined => value && Number(value.toPrecision(2));
  return JSON.stringify({
    kind,
    id: trial.id,
    expected: trial.reference.value,
    ...(solution && { value: solution.value, error: brief(error), estimate: brief(solution.errorEstimate) }),
    converged: solution?.converged,
    seconds: brief(seconds),
    thrown,
    asCallback: trial.callback && true,
    surface: trial.surface,
    problem: trial.problem,
  });
}
