import type { SolveOptions } from "../../problem/options.js";
import type { Budget } from "../budget.js";
import type { Plan } from "../planning/plan.js";
import { GridSequence, LEVELS, type Level, trustedLevels } from "./levels.js";
import { Truncation, widened } from "./truncation.js";
import { type Goal, judge, reconsider, roundingOf, type Verdict } from "./verdict.js";

/** `stragglers` are the last few of many probes, which are cheaper to solve one by one. */
export type Obstacle = "memory" | "time" | "work" | "rounding" | "stragglers" | "degree" | "given";

/** Plans on a domain of some reach. With `differences`, it leaves spectral elements aside. */
export type Planner = (reach?: number, differences?: boolean) => Plan;

export interface Refined {
  readonly plan: Plan;
  readonly levels: readonly Level[];
  readonly verdicts: readonly Verdict[];
  /** Why refinement stopped short, if it did. */
  readonly obstacle?: Obstacle;
}

/** An estimate within this many times the rounding of its grid will not fall on a finer one. */
const ROUNDING_FLOOR = 50;

/** What planning a solve and setting up its levels costs, in units of work. */
const SETUP_WORK = 1e6;

/** The verdict at each probe so far, and the rules that say when to stop. A probe that is done keeps its verdict. */
class Standing {
  readonly verdicts: Verdict[] = [];
  readonly truncation: Truncation;
  /** The work of the first level by which half of the probes were done. */
  private usualWork = Infinity;

  constructor(
    private readonly sequence: GridSequence,
    private readonly goal: Goal,
  ) {
    this.truncation = new Truncation(sequence);
  }

  private isOpen(probe: number): boolean {
    const verdict = this.verdicts[probe];
    if (verdict === undefined || verdict.levels < trustedLevels(this.sequence.plan.scheme.expansion)) return true;
    return verdict.error + this.truncation.at(probe) > verdict.tolerance;
  }

  private get open(): number[] {
    const open: number[] = [];
    for (let probe = 0; probe < this.verdicts.length; probe++) if (this.isOpen(probe)) open.push(probe);
    return open;
  }

  get done(): boolean {
    return this.verdicts.length > 0 && this.open.length === 0;
  }

  /** Judges the open probes on the level that has just run. */
  async update(): Promise<void> {
    const { plan, levels, finest } = this.sequence;
    for (const probe of finest.run.readings.keys())
      if (this.goal.together || this.isOpen(probe)) this.verdicts[probe] = judge(plan, levels, probe, this.goal);
    await this.truncation.update(this.verdicts);
    if (this.usualWork === Infinity && 2 * this.open.length <= this.verdicts.length)
      this.usualWork = plan.scheme.cost(finest.sizes).work;
  }

  /** Holds the probes that were done early against the finest level, which may open some of them again. */
  review(): void {
    const { plan, levels } = this.sequence;
    for (const [probe, verdict] of this.verdicts.entries())
      this.verdicts[probe] = reconsider(verdict, plan, levels, probe, this.goal);
  }

  /** Whether a finer grid would gain nothing, beside rounding or what the domain leaves out. */
  private hasStalled(probe: number): boolean {
    const { error, value, tolerance } = this.verdicts[probe];
    const truncation = this.truncation.at(probe);
    const floor = ROUNDING_FLOOR * roundingOf(this.sequence.finest.sizes) * Math.abs(value);
    return (error < floor && tolerance < floor / 10) || (truncation > tolerance && error < truncation);
  }

  /** Why the next level should not run, though some probes are open. */
  obstacle(): Obstacle | undefined {
    const { sequence, open, goal } = this;
    if (sequence.levels.length > LEVELS.trusted && open.every((probe) => this.hasStalled(probe))) return "rounding";
    const straggling =
      !goal.together && this.usualWork < Infinity && sequence.nextWork > open.length * (this.usualWork + SETUP_WORK);
    return sequence.obstacle(goal.maxWork, goal.copies) ?? (straggling ? "stragglers" : undefined);
  }

  conclusion(obstacle?: Obstacle): Refined {
    const verdicts = this.verdicts.map((verdict, probe) => {
      const truncation = this.truncation.at(probe);
      const { value, error, column, observedOrder, tolerance, levels, doubt } = verdict;
      return { value, error: error + truncation, column, observedOrder, tolerance, levels, doubt, truncation };
    });
    return { plan: this.sequence.plan, levels: this.sequence.levels, verdicts, obstacle };
  }
}

/** Adds levels until every probe meets its tolerance or a rule stops it. Returns nothing if the domain is too narrow. */
async function refinePlan(sequence: GridSequence, goal: Goal): Promise<Refined | undefined> {
  const standing = new Standing(sequence, goal);
  while (!standing.done) {
    const obstacle = standing.obstacle() ?? ((await sequence.extend()) ? undefined : "time");
    if (obstacle) {
      standing.review();
      return standing.conclusion(obstacle);
    }
    if (sequence.levels.length < LEVELS.fewest) continue;
    await standing.update();
    if (standing.truncation.needsWiderDomain(standing.verdicts)) return undefined;
    if (standing.done) standing.review();
  }
  return standing.conclusion();
}

const shortfallOf = ({ verdicts }: Refined): number =>
  Math.max(...verdicts.map(({ error, tolerance }) => error / tolerance));

/** Refines to a goal. It starts again on a wider domain for as long as truncation shows, and on differences if elements fail. */
export async function refine(
  planAt: Planner,
  goal: Goal,
  options: SolveOptions,
  budget: Budget,
): Promise<Refined & { readonly sequence: GridSequence }> {
  let fallen: (Refined & { readonly sequence: GridSequence }) | undefined;
  for (let reach: number | undefined; ; ) {
    const sequence = new GridSequence(planAt(reach, fallen !== undefined), options, budget);
    const found = await refinePlan(sequence, goal);
    if (found === undefined) {
      reach = widened(sequence.plan.reach);
      continue;
    }
    const refined = { sequence, ...found };
    if (fallen) return shortfallOf(fallen) < shortfallOf(refined) ? fallen : refined;
    const failed =
      found.plan.scheme.expansion.spectral && (found.obstacle === "degree" || found.obstacle === "rounding");
    if (!failed || budget.secondsLeft < budget.secondsUsed) return refined;
    [fallen, reach] = [refined, undefined];
  }
}
