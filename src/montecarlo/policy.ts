import type { Random } from "../numerics/random.js";
import { dependsOn } from "../problem/expression/tree.js";
import type { Budget } from "../solvers/budget.js";
import { type Column, type ColumnFunction, column, compileColumns, LANES } from "./columns.js";
import { RUNNING, STOPPED } from "./euler.js";
import { Noise } from "./noise.js";
import type { Paths } from "./paths.js";
import { Regression, type Variables } from "./regression.js";

/** The training paths by default: `paths`, or what `bytes` holds if that is fewer, but no fewer than `least`. */
const DEFAULT = { paths: 32_768, bytes: 2 ** 28, least: 4096 };
/** The share of a time limit that simulating them may take; the regression takes about twice as long again. */
const TIME_SHARE = 0.15;

/** At one date, stop if the discounted reward is above `floor` and no less than the continuation's fit. */
interface Rule {
  readonly floor: number;
  readonly continuation: Regression;
}

/** Where each training path stops under the rules fitted so far: its discounted payoff, and its sum of shocks. */
interface Outcome {
  readonly paid: Float64Array;
  readonly martingale: Float64Array;
}

/** What a rule reads of a block of paths. */
class Reader {
  /** Discounted to today; NaN on a path that has ended. */
  readonly reward = column();
  /** The reward, which also splits the fit into bands, then the state, then the trend. */
  readonly variables: Variables;
  /**
   * What the reward gains if each integral grows as it did since the last date. It shows a polynomial the cliff at which
   * a window closes.
   */
  private readonly trend = column();
  private readonly integrals: { now: Column; before: Column; next: Column }[] = [];
  private readonly rewardNext: ColumnFunction;

  constructor(private readonly paths: Paths) {
    const { columns, timeline, problem } = paths;
    const state = [...columns].filter(([name]) => name !== "t").map(([, values]) => values);
    this.variables = [this.reward, ...state, ...(timeline.onVariance ? [paths.t, paths.spent] : []), this.trend];
    const next = new Map(columns);
    for (const { kind, name } of problem.features) {
      const now = columns.get(name);
      if (kind !== "integral" || now === undefined || !dependsOn(problem.payoff, name)) continue;
      const integral = { now, before: column(), next: column() };
      this.integrals.push(integral);
      next.set(name, integral.next);
    }
    this.rewardNext = compileColumns(problem.payoff, next);
  }

  restart(): void {
    for (const { now, before } of this.integrals) before.set(now);
  }

  read(): void {
    const { paths, reward, trend } = this;
    const raw = paths.reward();
    for (const { now, before, next } of this.integrals) {
      for (let i = 0; i < LANES; i++) next[i] = 2 * now[i] - before[i];
      before.set(now);
    }
    const ahead = this.integrals.length > 0 ? this.rewardNext() : raw;
    const discount = paths.discounts();
    for (let i = 0; i < LANES; i++) {
      const running = paths.status[i] === RUNNING;
      const finite = Number.isFinite(raw[i]);
      // An average of nothing, at t = 0, is no reason to refuse the problem.
      if (running && !finite && paths.t[i] > 0) throw paths.notFinite("payoff", raw[i], i);
      reward[i] = running && finite ? raw[i] * discount[i] : Number.NaN;
      trend[i] = Number.isFinite(ahead[i]) ? (ahead[i] - raw[i]) * discount[i] : 0;
    }
  }
}

/** Each path's sum of shocks, a martingale. */
function sumShocks(paths: Paths): Column {
  const values = column();
  const { shock } = paths.step;
  const accrue = (): void => {
    for (let i = 0; i < LANES; i++) values[i] += shock[i];
  };
  paths.follow({ values, accrue, reset: () => values.fill(0) });
  return values;
}

/** A stopping rule fitted by Longstaff and Schwartz's regression. On fresh paths its value is a lower bound. */
export class Policy {
  private readonly readers = new Map<Paths, Reader>();

  private constructor(private readonly rules: readonly (Rule | undefined)[]) {}

  /**
   * Simulates paths, keeps their states at the exercise dates, and works backward through those. Without a `count` it
   * takes as many as the default allows, up to `most`.
   */
  static async train(
    paths: Paths,
    { count, most }: { count?: number; most: number },
    random: Random,
    budget: Budget,
  ): Promise<Policy> {
    const { exercisable } = paths.timeline;
    const reader = new Reader(paths);
    const martingale = sumShocks(paths);
    const recorded = [martingale, ...reader.variables];
    const bytesEach = 8 * recorded.length * exercisable.filter(Boolean).length;
    const affordable = Math.max(DEFAULT.bytes / bytesEach, DEFAULT.least);
    const blocks = Math.ceil((count ?? Math.min(most, DEFAULT.paths, affordable)) / LANES);
    const size = blocks * LANES;
    const fitting = Math.floor(budget.maxMemory / bytesEach / LANES) * LANES;
    const remedy = fitting > 0 ? `${fitting} would fit; or take fewer steps.` : "Take fewer steps.";
    budget.requireMemory(size * bytesEach, `the regression on ${size} paths`, remedy, "options.trainingPaths");

    const kept = exercisable.map((open) => (open ? recorded.map(() => new Float64Array(size)) : []));
    const [paid, ended] = [new Float64Array(size), new Float64Array(size)];
    const noise = new Noise(paths.noiseKind);
    const deadline = budget.secondsUsed + TIME_SHARE * budget.secondsLeft;
    let done = 0;
    for (; done < size && (done === 0 || budget.secondsUsed < deadline); done += LANES) {
      paths.start();
      reader.restart();
      for (let k = 0; k < kept.length; k++) {
        if (k > 0) paths.advance(k, noise.draw(random));
        if (exercisable[k]) reader.read();
        for (let j = 0; j < kept[k].length; j++) kept[k][j].set(recorded[j], done);
      }
      paths.settle(paid.subarray(done));
      ended.set(martingale, done);
      if (budget.due) await budget.pause("training paths", done / size);
    }

    const outcome = { paid: paid.subarray(0, done), martingale: ended };
    const rules: (Rule | undefined)[] = [];
    for (let k = kept.length - 1; k >= 0; k--) {
      if (exercisable[k]) rules[k] = stepBack(kept[k].slice(1), kept[k][0], outcome);
      if (budget.due) await budget.pause("regression", 1 - k / kept.length);
    }
    return new Policy(rules);
  }

  /** Stops the paths on which the rule of node `k` says so. Call it at every node, 0 included. */
  exercise(k: number, paths: Paths): void {
    const reader = this.readers.get(paths) ?? new Reader(paths);
    this.readers.set(paths, reader);
    if (k === 0) reader.restart();
    const rule = this.rules[k];
    if (k in this.rules) reader.read();
    if (rule === undefined) return;
    const { reward, variables } = reader;
    for (let i = 0; i < LANES; i++) {
      if (reward[i] > rule.floor && reward[i] >= rule.continuation.predict(variables, i)) paths.status[i] = STOPPED;
    }
  }
}

/**
 * Fits one date's rule, and updates where each path stops. A reward no higher than the worst that waiting paid is never
 * worth taking, so those paths stay out of the fit: for an option, the ones out of the money.
 */
function stepBack(variables: Variables, martingale: Float64Array, outcome: Outcome): Rule | undefined {
  const [reward] = variables;
  const { paid } = outcome;
  let floor = Infinity;
  for (let row = 0; row < paid.length; row++) if (paid[row] < floor && !Number.isNaN(reward[row])) floor = paid[row];
  const rows: number[] = [];
  const noise = new Float64Array(paid.length);
  for (let row = 0; row < paid.length; row++) {
    if (!(reward[row] > floor)) continue;
    rows.push(row);
    noise[row] = outcome.martingale[row] - martingale[row];
  }
  if (rows.length === 0) return undefined;
  const continuation = new Regression({ variables, target: paid, noise }, rows);
  for (const row of rows) {
    if (reward[row] < continuation.predict(variables, row)) continue;
    paid[row] = reward[row];
    outcome.martingale[row] = martingale[row];
  }
  return { floor, continuation };
}
