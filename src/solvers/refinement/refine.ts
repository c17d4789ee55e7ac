import { OccupiedError } from "../../problem/errors.js";
import type { SolveOptions } from "../../problem/options.js";
import { type Budget, formatBytes } from "../budget.js";
import type { Plan } from "../planning/plan.js";
import type { Run, RunOptions, Scheme, Sizes } from "../scheme.js";
import { extrapolate, isNoisy, type Limit } from "./extrapolate.js";

export interface Level {
  readonly refinement: number;
  readonly sizes: Sizes;
  readonly run: Run;
}

/** What refinement concluded at one probe, from the first `levels` levels. */
export interface Verdict extends Limit {
  readonly tolerance: number;
  readonly levels: number;
}

/** `stragglers` are the last few of many probes, which are cheaper to solve one by one. */
export type Obstacle = "memory" | "time" | "work" | "rounding" | "stragglers" | "given";

export interface Refined {
  readonly plan: Plan;
  readonly levels: readonly Level[];
  readonly verdicts: readonly Verdict[];
  /** Why refinement stopped short, if it did. */
  readonly obstacle?: Obstacle;
}

export interface Goal {
  /** The tolerance for a value of this size. */
  readonly tolerance: (value: number, magnitude: number, probe: number) => number;
  /** No level is started that would take more work than this. */
  readonly maxWork: number;
  /** Whether to go on until delta and gamma have four digits too, while that is cheap. */
  readonly greeks?: boolean;
}

/** Three levels give an order, and a fourth checks it. */
const FEWEST_LEVELS = 3;
const TRUSTED_LEVELS = 4;
/** The share of the tolerance that truncation may take. */
const TRUNCATION_SHARE = 0.1;
const WIDEST_REACH = 40;

export function describeSizes({ steps, nodes, featureNodes = {} }: Sizes): string {
  const axes = Object.entries(featureNodes).map(([name, count]) => `${count} nodes in ${name}`);
  return [`${steps} steps`, ...(nodes ? [`${nodes} nodes in x`] : []), ...axes].join(", ");
}

/** Refuses sizes that do not fit in memory, and names the largest of the same shape that would. */
export function requireFit(scheme: Scheme, sizes: Sizes, budget: Budget, path: string): void {
  const { bytes } = scheme.cost(sizes);
  if (bytes <= budget.maxMemory) return;
  let remedy = "No smaller grid fits: raise maxMemory, or use fewer features or cells.";
  for (let share = 0.95; share > 1e-7; share *= 0.95) {
    const shrink = (count: number): number => Math.max(1, Math.floor(count * share));
    const featureNodes =
      sizes.featureNodes &&
      Object.fromEntries(Object.entries(sizes.featureNodes).map(([name, count]) => [name, shrink(count)]));
    const smaller = scheme.fit({ steps: shrink(sizes.steps), nodes: shrink(sizes.nodes ?? 1), featureNodes });
    if (scheme.cost(smaller).bytes > budget.maxMemory) continue;
    remedy = `The nearest that fits has ${describeSizes(smaller)} (${formatBytes(scheme.cost(smaller).bytes)}); or raise maxMemory.`;
    break;
  }
  budget.requireMemory(bytes, `a grid of ${describeSizes(sizes)}`, remedy, path);
}

/** Runs one grid, and makes sure that what comes out is a number. */
export async function runChecked(scheme: Scheme, sizes: Sizes, options: RunOptions): Promise<Run | undefined> {
  const run = await scheme.run(sizes, options);
  if (run?.readings.every(({ value }) => Number.isFinite(value)) === false) {
    const reason = `The values overflowed on a grid of ${describeSizes(sizes)}.`;
    throw new OccupiedError(
      "diverged",
      "",
      reason,
      "Check that the payoff has a finite mean, and rescale the problem.",
    );
  }
  return run;
}

export function runOptions(
  { kernel, threads, exerciseBoundary }: SolveOptions,
  budget: Budget,
  stage: string,
): RunOptions {
  return { kernel, threads, exerciseBoundary, budget, stage };
}

function judge({ scheme, magnitude }: Plan, levels: readonly Level[], probe: number, goal: Goal): Verdict {
  const values = levels.map(({ run }) => run.readings[probe].value);
  const { steps, nodes = 0 } = levels[levels.length - 1].sizes;
  const noise = 4e-16 * (steps + nodes) * Math.max(...values.slice(-2).map(Math.abs));
  const limit = extrapolate(
    levels.map(({ refinement }) => refinement),
    values,
    scheme.expansion,
    noise,
  );
  // A lone spot is a node. Among many, a spot falls between nodes, which adds to the noise of an exercise boundary.
  const between = levels[0].run.readings.length > 1 && isNoisy(scheme.expansion);
  const error = limit.error * (levels.length < TRUSTED_LEVELS ? 2 : 1) * (between ? 2 : 1);
  const { value, column, observedOrder } = limit;
  return {
    value,
    error,
    column,
    observedOrder,
    tolerance: goal.tolerance(value, magnitude, probe),
    levels: levels.length,
  };
}

/** Levels are added for the Greeks alone up to this much work each. */
const GREEKS_WORK = 5e7;

/** The estimates are some ten times too wide, so this share means about four digits. */
function greeksHaveSettled({ scheme }: Plan, levels: readonly Level[]): boolean {
  const refinements = levels.map(({ refinement }) => refinement);
  return (["delta", "gamma"] as const).every((greek) => {
    const values = levels.map(({ run }) => run.readings[0][greek]);
    const { value, error } = extrapolate(refinements, values, scheme.expansion, 0);
    return error <= 2e-4 * Math.abs(value) + 1e-12 || value === 0;
  });
}

/** Refines one plan until every probe meets its tolerance or the budget ends. Truncation is measured as it goes. */
async function refinePlan(
  plan: Plan,
  goal: Goal,
  options: SolveOptions,
  budget: Budget,
): Promise<Refined & { narrow: boolean }> {
  const { scheme } = plan;
  const sizesAt = (level: number): Sizes => scheme.fit(scheme.sizes(scheme.refinement(level)));
  requireFit(scheme, sizesAt(FEWEST_LEVELS - 1), budget, "maxMemory");
  const levels: Level[] = [];
  const verdicts: Verdict[] = [];
  let truncation: number[] = [];
  let obstacle: Obstacle | undefined;
  let narrow = false;
  let secondsPerWork = 0;
  let usualWork = Infinity;
  const open = (probe: number): boolean => {
    const verdict = verdicts[probe];
    return (
      verdict === undefined ||
      verdict.levels < TRUSTED_LEVELS ||
      verdict.error + (truncation[probe] ?? 0) > verdict.tolerance
    );
  };
  const truncated = (): boolean =>
    verdicts.length === 0 || truncation.some((error, probe) => error > TRUNCATION_SHARE * verdicts[probe].tolerance);

  for (let level = 0; ; level++) {
    const sizes = sizesAt(level);
    const { bytes, work } = scheme.cost(sizes);
    const optional = level >= FEWEST_LEVELS;
    const pending = verdicts.filter((_, probe) => open(probe)).length;
    if (optional && bytes > budget.maxMemory) obstacle = "memory";
    else if (optional && work * secondsPerWork > budget.secondsLeft) obstacle = "time";
    else if (optional && work > goal.maxWork) obstacle = "work";
    else if (pending > 0 && work > pending * usualWork) obstacle = "stragglers";
    if (obstacle) break;

    const started = budget.secondsUsed;
    const settings = { ...runOptions(options, budget, describeSizes(sizes)), optional };
    const run = await runChecked(scheme, sizes, settings);
    if (run === undefined) {
      obstacle = "time";
      break;
    }
    secondsPerWork = (budget.secondsUsed - started) / work;
    levels.push({ refinement: scheme.refinement(level), sizes, run });
    if (level < 1) continue;

    // A coarse grid has fat tails, so a truncation that looks too large is measured again on the next one.
    const wasTruncated = truncated();
    for (let probe = 0; probe < run.readings.length; probe++)
      if (open(probe)) verdicts[probe] = judge(plan, levels, probe, goal);
    if (!plan.layout) truncation = run.readings.map(({ neglected = 0 }) => neglected);
    else if (level === 1 || wasTruncated) {
      const trimmed = await runChecked(scheme, sizes, { ...settings, trimmed: true, exerciseBoundary: false });
      truncation =
        trimmed?.readings.map(({ value }, probe) => Math.abs(value - run.readings[probe].value)) ?? truncation;
      narrow = truncated() && level >= 2 && plan.reach < WIDEST_REACH && budget.secondsLeft > 0;
      if (narrow) break;
    }
    const unmet = verdicts.filter((_, probe) => open(probe));
    if (unmet.length === 0) {
      const cheap = goal.greeks && verdicts.length === 1 && scheme.cost(sizesAt(level + 1)).work < GREEKS_WORK;
      if (cheap && !greeksHaveSettled(plan, levels)) continue;
      break;
    }
    if (2 * unmet.length <= verdicts.length) usualWork = Math.min(usualWork, work);
    const stalled = ({ error, value, tolerance }: Verdict, probe: number): boolean =>
      error < 2e-14 * (sizes.steps + (sizes.nodes ?? 0)) * Math.abs(value) ||
      (truncation[probe] > tolerance && error < truncation[probe]);
    if (level >= TRUSTED_LEVELS && verdicts.every((verdict, probe) => !open(probe) || stalled(verdict, probe))) {
      obstacle = "rounding";
      break;
    }
  }
  const withTruncation = verdicts.map((verdict, probe) => ({
    ...verdict,
    error: verdict.error + (truncation[probe] ?? 0),
  }));
  return { plan, levels, verdicts: withTruncation, obstacle, narrow };
}

/** Refines to a goal, starting again on a wider domain for as long as truncation shows. */
export async function refine(
  planAt: (reach?: number) => Plan,
  goal: Goal,
  options: SolveOptions,
  budget: Budget,
): Promise<Refined> {
  for (let plan = planAt(); ; plan = planAt(Math.min(WIDEST_REACH, 1.4 * plan.reach))) {
    const refined = await refinePlan(plan, goal, options, budget);
    if (!refined.narrow) return refined;
  }
}
