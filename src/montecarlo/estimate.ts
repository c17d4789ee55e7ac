import * as z from "zod/mini";
import { Random } from "../numerics/random.js";
import { invalid, OccupiedError, unsupported } from "../problem/errors.js";
import { constantValue } from "../problem/expression/tree.js";
import { count, flag, mapping } from "../problem/fields.js";
import { optionsSchema } from "../problem/options.js";
import type { Problem } from "../problem/problem.js";
import type { Budget } from "../solvers/budget.js";
import { column, LANES } from "./columns.js";
import { Noise } from "./noise.js";
import { featuresInUse, Paths } from "./paths.js";
import type { Policy } from "./policy.js";
import { type Estimate, Tally } from "./tally.js";
import { datesOf, planTimeline, type Timeline, thin } from "./timeline.js";

const { seed, maxMemory, maxSeconds, signal, onProgress } = optionsSchema.shape;

/** The options of anything that samples paths. */
export const samplingShape = {
  /** 100,000 by default. */
  paths: z.optional(count(4, 1e12)),
  /** Time steps to the horizon, 100 by default. Dates may add some. */
  steps: z.optional(count(1, 1_000_000)),
  seed,
  maxSeconds,
  signal,
  onProgress,
};

export const simulateOptionsSchema = mapping({
  ...samplingShape,
  /** `false` draws every path on its own, instead of in mirrored pairs. */
  antithetic: z.optional(flag),
  /** `false` watches extrema and exits only at the ends of the steps, as a naive engine does. */
  bridge: z.optional(flag),
  /** `false` skips the run on half as many steps that measures the time-step bias. */
  bias: z.optional(flag),
  /** Early exercise: the paths that the stopping rule is fitted on, apart from `paths`. */
  trainingPaths: z.optional(count(4)),
  maxMemory,
});
export type SimulateOptions = z.infer<typeof simulateOptionsSchema>;

export interface Simulation extends Estimate {
  /**
   * The same paths on half as many steps, less `value`. At weak order 1 this is the bias of `value`.
   * Absent for the walk, which has none.
   */
  timeStepBias?: Estimate;
  /** True with early exercise, where `value` is that of a fitted rule on fresh paths. */
  lowerBound: boolean;
  /** The sizes that ran. */
  paths: number;
  steps: number;
  warnings: string[];
}

export const DEFAULT_PATHS = 100_000;
export const DEFAULT_STEPS = 100;

/** Refuses what would not fit, or cannot be sampled. */
function requireSimulable(problem: Problem, timeline: Timeline, budget: Budget): void {
  for (const feature of featuresInUse(problem)) {
    if (feature.kind !== "spot-local-time") continue;
    const bytes = 2 * 8 * 8 * LANES * timeline.nodes.length;
    budget.requireMemory(bytes, `the history of ${feature.name}`, "Take fewer steps.", "options.steps");
    const atom = feature.accrued.some(({ from, to, mass }) => from === to && mass > 0);
    if (atom && feature.halfWidth === 0 && problem.model.walkSteps === undefined) {
      const remedy = "Give a halfWidth, or the accrued time as a histogram with edges.";
      unsupported(`features.${feature.name}.initial`, "no simulated path lands exactly on an atom.", remedy);
    }
  }
}

/** What makes a sampled value less certain than its standard error says. */
export function samplingWarnings(
  { value, standardError, timeStepBias: bias }: Pick<Simulation, keyof Estimate | "timeStepBias">,
  tally: Tally,
  { random, done, wanted }: { random: boolean; done: number; wanted: number },
): string[] {
  const warnings = done < wanted ? [`The time limit ended the run after ${done} of ${wanted} paths.`] : [];
  const rounding = 1e-10 * Math.abs(value) + 1e-15;
  if (random && standardError === 0) {
    warnings.push("Every sample paid the same, so a standard error of 0 says nothing about rare outcomes.");
  } else if (random && standardError > rounding && tally.isThin) {
    warnings.push("A few paths carry all the variance, so the standard error is unreliable. Use more paths.");
  }
  if (bias && Math.abs(bias.value) > Math.max(standardError, 3 * bias.standardError, rounding)) {
    warnings.push(
      `The time-step bias, about ${bias.value.toPrecision(2)}, exceeds the standard error. Use more steps.`,
    );
  }
  return warnings;
}

function schemeWarnings(problem: Problem, bridge: boolean, lowerBound: boolean): string[] {
  const warnings: string[] = [];
  const watched =
    (problem.exit && !problem.exit.dates) ||
    featuresInUse(problem).some((feature) => (feature.kind === "max" || feature.kind === "min") && !datesOf(feature));
  if (!bridge && watched && problem.model.walkSteps === undefined) {
    warnings.push(
      "Without the bridge the weak order is ½, so the bias is about 2.4 times its change on halving the steps.",
    );
  }
  if (lowerBound) warnings.push("Exercise follows a fitted rule, so the value is a lower bound.");
  return warnings;
}

/** The mean discounted payoff of a problem over seeded paths. */
export async function estimate(problem: Problem, options: SimulateOptions, budget: Budget): Promise<Simulation> {
  const { seed = 0, antithetic = true, bridge = true, steps = DEFAULT_STEPS, paths: wanted = DEFAULT_PATHS } = options;
  const { walkSteps } = problem.model;
  if (walkSteps !== undefined && (options.steps ?? walkSteps) !== walkSteps) {
    invalid(
      "options.steps",
      `the walk has its own ${walkSteps} steps.`,
      "Leave this out, or change model.steps.",
      steps,
    );
  }
  const measureBias = (options.bias ?? true) && walkSteps === undefined;
  const timeline = planTimeline(problem, steps, measureBias ? 2 : 1);
  requireSimulable(problem, timeline, budget);
  const open = (line: Timeline, stream: string): Paths =>
    new Paths(problem, line, { bridge, antithetic }, new Random(seed, stream));

  const lowerBound = timeline.exercisable.includes(true);
  let policy: Policy | undefined;
  if (lowerBound) {
    const { Policy } = await import("./policy.js");
    const sizes = { count: options.trainingPaths, most: wanted };
    policy = await Policy.train(open(timeline, "spare training"), sizes, new Random(seed, "training"), budget);
  }

  const fine = open(timeline, "spare");
  const coarse = measureBias ? open(thin(timeline), "spare coarse") : undefined;
  const [even, odd, joined] = [0, 1, 2].map(() => new Noise(fine.noiseKind));
  const random = new Random(seed, "paths");
  const [paid, change] = [column(), column()];
  const [values, changes] = [new Tally(), new Tally()];
  const total = antithetic ? wanted + (wanted % 2) : wanted;
  let done = 0;
  while (done < total && (done === 0 || budget.secondsLeft > 0)) {
    for (const paths of coarse ? [fine, coarse] : [fine]) {
      paths.start();
      policy?.exercise(0, paths);
    }
    for (let k = 1; k < timeline.nodes.length; k++) {
      fine.advance(k, (k % 2 ? odd : even).draw(random));
      policy?.exercise(k, fine);
      if (coarse && k % 2 === 0) {
        coarse.advance(k / 2, joined.join(odd, even));
        policy?.exercise(k, coarse);
      }
      if (k % 64 === 0 && budget.due) await budget.pause("paths", done / total);
    }
    const lanes = Math.min(LANES, total - done);
    fine.settle(paid);
    values.addAll(paid, lanes, antithetic);
    if (coarse) {
      coarse.settle(change);
      for (let i = 0; i < LANES; i++) change[i] -= paid[i];
      changes.addAll(change, lanes, antithetic);
    }
    done += lanes;
    if (budget.due) await budget.pause("paths", done / total);
  }

  const result = { ...values.estimate, ...(coarse && { timeStepBias: changes.estimate }) };
  if (!Number.isFinite(result.standardError + (result.timeStepBias?.standardError ?? 0))) {
    throw new OccupiedError("not-finite", "payoff", "its variance overflows.", "Scale it down, or cap it.");
  }
  const moves = constantValue(problem.model.volatility) !== 0 && timeline.nodes.length > 1;
  const warnings = [
    ...samplingWarnings(result, values, { random: moves, done, wanted: total }),
    ...schemeWarnings(problem, bridge, lowerBound),
  ];
  return { ...result, lowerBound, paths: done, steps: timeline.nodes.length - 1, warnings };
}
