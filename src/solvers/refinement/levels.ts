import { OccupiedError } from "../../problem/errors.js";
import type { SolveOptions } from "../../problem/options.js";
import { type Budget, formatBytes } from "../budget.js";
import type { Plan } from "../planning/plan.js";
import type { Expansion, Run, RunOptions, Scheme, Sizes } from "../scheme.js";

export interface Level {
  readonly refinement: number;
  readonly sizes: Sizes;
  readonly run: Run;
}

/** Two levels give a change, three an order, and a fourth checks it. */
export const LEVELS = { fewest: 2, usual: 3, trusted: 4 };
/** Elements have no order to check. */
export const trustedLevels = ({ spectral }: Expansion): number => (spectral ? LEVELS.usual : LEVELS.trusted);
/** A unit of work is about a nanosecond. */
const SECONDS_PER_WORK = 1e-9;

function describeSizes({ steps, nodes, featureNodes }: Sizes): string {
  let text = nodes ? `${steps} steps, ${nodes} nodes in x` : `${steps} steps`;
  for (const name in featureNodes) text += `, ${featureNodes[name]} nodes in ${name}`;
  return text;
}

/** Refuses sizes that do not fit in memory, and names the largest of the same shape that would. */
function requireMemory(scheme: Scheme, sizes: Sizes, budget: Budget, path: string): void {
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

/** Runs one grid, and makes sure that what comes out is a number. Returns nothing if it gave up for time. */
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
  optional = false,
): RunOptions {
  return { kernel, threads, exerciseBoundary, budget, stage, optional, trimmed: false };
}

/** Runs the sizes that the user gave, or refuses them for memory or time. */
export async function runGiven(scheme: Scheme, sizes: Sizes, options: SolveOptions, budget: Budget): Promise<Level> {
  const what = `a grid of ${describeSizes(sizes)}`;
  requireMemory(scheme, sizes, budget, "grid");
  budget.requireTime(scheme.cost(sizes).work * SECONDS_PER_WORK, what, "Use smaller sizes", "grid");
  const run = await runChecked(scheme, sizes, runOptions(options, budget, describeSizes(sizes)));
  if (run === undefined) throw budget.outOfTime(what);
  return { refinement: 1, sizes, run };
}

/** The levels of one plan that have run, coarsest first, and the budget's rule for adding another. */
export class GridSequence {
  readonly levels: Level[] = [];
  private secondsPerWork = 0;

  /** Refuses a plan whose first grids do not fit in memory or time. */
  constructor(
    readonly plan: Plan,
    private readonly options: SolveOptions,
    readonly budget: Budget,
  ) {
    const third = this.sizesAt(LEVELS.usual - 1);
    requireMemory(plan.scheme, third, budget, "maxMemory");
    if (budget.mayFinish(plan.scheme.cost(third).work * SECONDS_PER_WORK)) return;
    const sizes = this.sizesAt(LEVELS.fewest - 1);
    const what = `the coarsest grid with an error estimate (${describeSizes(sizes)})`;
    budget.requireTime(plan.scheme.cost(sizes).work * SECONDS_PER_WORK, what, "Use fewer dates, features or cells");
  }

  private sizesAt(level: number): Sizes {
    const { scheme } = this.plan;
    return scheme.fit(scheme.sizes(scheme.refinement(level)));
  }

  get finest(): Level {
    return this.levels[this.levels.length - 1];
  }

  get nextWork(): number {
    return this.plan.scheme.cost(this.sizesAt(this.levels.length)).work;
  }

  /** The time that some work would take, at the pace of the finest level. */
  forecast(work: number): number {
    return work * this.secondsPerWork;
  }

  /** What forbids the next level, if its time will be spent `copies` times over. The first three answer only to time. */
  obstacle(maxWork: number, copies = 1): "memory" | "time" | "work" | "degree" | undefined {
    const { levels, budget } = this;
    if (levels.length < LEVELS.fewest) return undefined;
    if (levels.length === this.plan.scheme.levels) return "degree";
    const { bytes, work } = this.plan.scheme.cost(this.sizesAt(levels.length));
    if (levels.length < LEVELS.usual) return budget.mayFinish(work * SECONDS_PER_WORK) ? undefined : "time";
    if (bytes > budget.maxMemory) return "memory";
    if (this.forecast(work) * copies > budget.secondsLeft) return "time";
    return work > maxWork ? "work" : undefined;
  }

  private settings(level: number, sizes: Sizes): RunOptions {
    return runOptions(this.options, this.budget, describeSizes(sizes), level >= LEVELS.usual);
  }

  /** Runs the next level. Returns false if time ran out, and throws if that leaves no answer. */
  async extend(): Promise<boolean> {
    const { levels, budget } = this;
    const { scheme } = this.plan;
    const sizes = this.sizesAt(levels.length);
    const started = budget.secondsUsed;
    const run = await runChecked(scheme, sizes, this.settings(levels.length, sizes));
    if (run === undefined && levels.length < LEVELS.fewest) throw budget.outOfTime(`a grid of ${describeSizes(sizes)}`);
    if (run === undefined) return false;
    this.secondsPerWork = (budget.secondsUsed - started) / scheme.cost(sizes).work;
    levels.push({ refinement: scheme.refinement(levels.length), sizes, run });
    return true;
  }

  /** A level again, on the narrower domain. */
  runTrimmed(level: number): Promise<Run | undefined> {
    const { sizes } = this.levels[level];
    const settings = this.settings(level, sizes);
    return runChecked(this.plan.scheme, sizes, Object.assign(settings, { trimmed: true, exerciseBoundary: false }));
  }
}
