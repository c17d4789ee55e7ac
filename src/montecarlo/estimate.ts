import * as z from "zod/mini";
import { Random } from "../numerics/random.js";
import { invalid, OccupiedError, unsupported } from "../problem/errors.js";
import { constantValue } from "../problem/expression/tree.js";
import { count, flag, mapping } from "../problem/fields.js";
import { describeExplosion, explosionOf } from "../problem/moments.js";
import { optionsSchema } from "../problem/options.js";
import type { Problem } from "../problem/problem.js";
import type { Budget } from "../solvers/budget.js";
import { eventsInUse, featuresInUse } from "./actions.js";
import { column, LANES } from "./columns.js";
import { decayOf, isMoving, watchOf } from "./conditions.js";
import { Noise } from "./noise.js";
import { Pace } from "./pace.js";
import { Paths } from "./paths.js";
import type { Policy } from "./policy.js";
import { type Estimate, Tally } from "./tally.js";
import { planTimeline, type Timeline, thin } from "./timeline.js";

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
  /** `false` gives the factor plain Euler steps with full truncation, as a naive Heston engine does. */
  lowBias: z.optional(flag),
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
  /** True if only the holder chooses, as in early exercise: `value` is that of a fitted rule on fresh paths. */
  lowerBound: boolean;
  /** Present if only the issuer chooses. If both do, `value` is neither bound. */
  upperBound?: true;
  /** The sizes that ran. */
  paths: number;
  steps: number;
  warnings: string[];
}

export const DEFAULT_PATHS = 100_000;
export const DEFAULT_STEPS = 100;

/** The steps that are taken by default in the time 1/decay, and the most that this may come to. */
const FADING_STEPS = { each: 8, most: 4000 };
/** A step in which a feature decays by more than this is too long for the measured bias to be trusted. */
const LONGEST_FADE = 1;

const AT_BOUNDARY =
  "Paths reach a boundary of the model, where the weak order may be below 1 and the bias above its estimate.";

/** The fastest decay of a feature that takes the path in within a step, times the horizon. */
function fadesOf(problem: Problem): number {
  const { time } = problem.horizon;
  const fastest = featuresInUse(problem)
    .filter(isMoving)
    .reduce((most, feature) => Math.max(most, decayOf(feature)), 0);
  return fastest && fastest * (time < Infinity ? time : 1);
}

function defaultSteps(problem: Problem): number {
  return Math.max(DEFAULT_STEPS, Math.min(Math.ceil(FADING_STEPS.each * fadesOf(problem)), FADING_STEPS.most));
}

/** What a fast decay, or a heavy tail, hides from the error figures. */
function modelWarnings(problem: Problem, steps: number): string[] {
  const needed = problem.model.walkSteps === undefined ? Math.ceil(fadesOf(problem) / LONGEST_FADE) : 0;
  const explosion = explosionOf(problem, 2);
  return [
    steps < needed &&
      `A feature fades within one step, so the bias may be above its estimate. Use well over ${needed} steps.`,
    explosion &&
      `The payoff has no finite variance, since ${describeExplosion(explosion)}. The standard error is unreliable.`,
  ].filter((warning) => typeof warning === "string");
}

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

function orderWarnings(problem: Problem, bridge: boolean): string[] {
  if (problem.model.walkSteps !== undefined) return [];
  const HALF = "so the bias is about 2.4 times its change on halving the steps.";
  const rules = eventsInUse(problem).flatMap((event) => (event.kind === "rule" && !event.dates ? [event] : []));
  const watches = rules.map((rule) => ({ path: rule.path, ...watchOf(rule, problem.features) }));
  const watched =
    watches.some(({ levels }) => levels.length > 0) ||
    featuresInUse(problem).some((feature) => (feature.kind === "max" || feature.kind === "min") && isMoving(feature));
  if (!bridge && watched) return [`Without the bridge the weak order is ½, ${HALF}`];
  return watches
    .filter(({ rough }) => rough)
    .map(({ path }) => `${path} is watched only at the ends of the steps. The weak order may be ½, ${HALF}`);
}

/** What the fitted choices make of the value. */
function boundOf({ replay }: Paths): Pick<Simulation, "lowerBound" | "upperBound" | "warnings"> {
  const [holder, issuer] = ["holder", "issuer"].map((side) =>
    replay.choices.some(({ event }) => event.choice === side),
  );
  if (!issuer) {
    return {
      lowerBound: holder,
      warnings: holder ? ["Exercise follows a fitted rule, so the value is a lower bound."] : [],
    };
  }
  if (holder) {
    return {
      lowerBound: false,
      warnings: ["Both sides follow fitted rules, so the value may be too high or too low."],
    };
  }
  const warnings = ["The issuer follows a fitted rule, so the value is an upper bound."];
  return { lowerBound: false, upperBound: true, warnings };
}

/** The payments of `total` paths, or of as many as there is time for, and their change on the coarse steps. */
async function sample(
  [fine, coarse]: readonly Paths[],
  total: number,
  random: Random,
  budget: Budget,
): Promise<{ values: Tally; changes: Tally; done: number }> {
  const { antithetic } = fine.noiseKind;
  const steps = fine.timeline.nodes.length - 1;
  const [even, odd, joined] = [0, 1, 2].map(() => new Noise(fine.noiseKind));
  const [paid, change] = [column(), column()];
  const [values, changes] = [new Tally(), new Tally()];
  const pace = new Pace(budget, "paths", total);
  let done = 0;
  while (done < total && (done === 0 || budget.secondsLeft > 0)) {
    fine.start();
    coarse?.start();
    for (let k = 1; k <= steps; k++) {
      fine.advance(k, (k % 2 ? odd : even).draw(random));
      if (coarse && k % 2 === 0) coarse.advance(k / 2, joined.join(odd, even));
      if (k % 64 === 0 && budget.due) await pace.pause(done + (LANES * k) / steps);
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
    if (budget.due) await pace.pause(done);
  }
  return { values, changes, done };
}

/** The mean discounted payoff of a problem over seeded paths. */
export async function estimate(problem: Problem, options: SimulateOptions, budget: Budget): Promise<Simulation> {
  const { seed = 0, antithetic = true, bridge = true, lowBias, paths: wanted = DEFAULT_PATHS } = options;
  const { steps = defaultSteps(problem) } = options;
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
    new Paths(problem, line, { bridge, antithetic, lowBias }, new Random(seed, stream));

  const fine = open(timeline, "spare");
  const coarse = measureBias ? open(thin(timeline), "spare coarse") : undefined;
  const runs = coarse ? [fine, coarse] : [fine];
  let policy: Policy | undefined;
  if (fine.replay.choices.length > 0) {
    const { Policy } = await import("./policy.js");
    const sizes = { count: options.trainingPaths, most: wanted };
    policy = await Policy.train(open(timeline, "spare training"), sizes, new Random(seed, "training"), budget);
    for (const paths of runs) policy.govern(paths);
  }
  const total = antithetic ? wanted + (wanted % 2) : wanted;
  const { values, changes, done } = await sample(runs, total, new Random(seed, "paths"), budget);

  const result = { ...values.estimate, ...(coarse && { timeStepBias: changes.estimate }) };
  if (!Number.isFinite(result.standardError + (result.timeStepBias?.standardError ?? 0))) {
    throw new OccupiedError("not-finite", "payoff", "its variance overflows.", "Scale it down, or cap it.");
  }
  const moves =
    [problem.model, problem.model.factor].some((part) => part && constantValue(part.volatility) !== 0) &&
    timeline.nodes.length > 1;
  const { warnings: boundWarnings, ...bound } = boundOf(fine);
  const warnings = [
    ...samplingWarnings(result, values, { random: moves, done, wanted: total }),
    ...orderWarnings(problem, bridge),
    ...modelWarnings(problem, timeline.nodes.length - 1),
    ...(fine.metBoundary ? [AT_BOUNDARY] : []),
    ...boundWarnings,
    ...(policy?.warnings ?? []),
  ];
  return { ...result, ...bound, paths: done, steps: timeline.nodes.length - 1, warnings };
}
