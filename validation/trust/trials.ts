import type { ProblemInput } from "../../src/parse.js";
import type { Callback } from "../../src/problem/fields.js";
import type { SolveOptions } from "../../src/problem/options.js";
import { solve } from "../../src/solve.js";
import type { Solution } from "../../src/solvers/solution.js";
import type { Reference } from "../references/quadrature.js";
import { CONTRACT_FAMILIES } from "./contracts.js";
import { DIFFUSION_FAMILIES } from "./diffusions.js";
import { Draw } from "./draw.js";
import { FUNCTIONAL_FAMILIES } from "./functionals.js";

export const FAMILIES = { ...CONTRACT_FAMILIES, ...FUNCTIONAL_FAMILIES, ...DIFFUSION_FAMILIES };

export interface Trial {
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
    const { problem, reference, scale, callback } = FAMILIES[family](draw);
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
}

export async function runTrial(trial: Trial, options: SolveOptions = {}): Promise<Outcome> {
  const { problem, callback, reference } = trial;
  const started = performance.now();
  const seconds = (): number => (performance.now() - started) / 1000;
  try {
    const solution = await solve(callback ? { ...problem, payoff: callback } : problem, options);
    const error = Math.abs(solution.value - reference.value);
    const covered = error <= solution.errorEstimate + reference.uncertainty;
    const wrong = solution.converged && !(error <= 3 * solution.tolerance + reference.uncertainty);
    return { trial, seconds: seconds(), solution, error, covered, wrong };
  } catch (error) {
    return { trial, seconds: seconds(), error: Number.NaN, covered: false, wrong: false, thrown: String(error) };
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
    problem: trial.problem,
  });
}
