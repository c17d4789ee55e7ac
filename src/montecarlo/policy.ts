import type { Random } from "../numerics/random.js";
import { firstGeneralField } from "../problem/events.js";
import { dependsOn, variablesOf } from "../problem/expression/tree.js";
import type { Budget } from "../solvers/budget.js";
import { pays, type RuleAction } from "./actions.js";
import { type Column, type ColumnFunction, column, compileColumns, LANES } from "./columns.js";
import { type Decision, fitStop, fitSwitch, type Outcome } from "./decisions.js";
import { Lanes } from "./lanes.js";
import { Noise } from "./noise.js";
import { Pace } from "./pace.js";
import type { Paths } from "./paths.js";
import type { Variables } from "./regression.js";
import type { Chooser } from "./replay.js";

/** The training paths by default: `paths`, or what `bytes` holds if that is fewer, but no fewer than `least`. */
const DEFAULT = { paths: 32_768, bytes: 2 ** 28, least: 4096 };
/** The shares of a time limit by which simulating them must end, and fitting, which takes about twice as long. */
const TIME_SHARE = { paths: 0.15, fit: 0.8 };

/** What a decision reads of a block of paths. */
class Reader {
  /** Discounted to today; NaN on a path to which the choice is not open. */
  readonly reward = column();
  /** What splits the fit into bands, which is the reward or else x; then the state, then the trend. */
  readonly variables: Variables;
  /** Which of them are `state` features. */
  readonly states: number[];
  readonly sign: number;
  /**
   * What the reward gains if each integral grows as it did since the last date. It shows a polynomial the cliff at which
   * a window closes.
   */
  private readonly trend = column();
  private readonly integrals: { now: Column; before: Column; next: Column }[] = [];
  private readonly rewardNow: ColumnFunction;
  private readonly rewardNext: ColumnFunction;

  constructor(
    private readonly paths: Paths,
    readonly choice: RuleAction,
  ) {
    const { columns, timeline, problem } = paths;
    const { pay, stop } = choice.event;
    const state = [...columns].filter(([name]) => name !== "t").map(([, values]) => values);
    const states = problem.features.filter(({ kind }) => kind === "state").map(({ name }) => name);
    const varies = stop && [...variablesOf(pay)].some((name) => name !== "t" && !states.includes(name));
    const first = varies || firstGeneralField(problem) === undefined ? [this.reward] : [];
    this.variables = [...first, ...state, ...(timeline.onVariance ? [paths.t, paths.spent] : []), this.trend];
    this.states = states
      .filter((name) => columns.has(name))
      .map((name) => this.variables.indexOf(paths.columnOf(name)));
    this.sign = choice.event.choice === "holder" ? 1 : -1;
    const next = new Map(columns);
    for (const { kind, name } of problem.features) {
      const now = columns.get(name);
      if (kind !== "integral" || now === undefined || !dependsOn(pay, name)) continue;
      const integral = { now, before: column(), next: column() };
      this.integrals.push(integral);
      next.set(name, integral.next);
    }
    this.rewardNow = compileColumns(pay, columns);
    this.rewardNext = compileColumns(pay, next);
  }

  restart(): void {
    for (const { now, before } of this.integrals) before.set(now);
  }

  read({ index, count }: Lanes): void {
    const { paths, reward, trend, choice } = this;
    paths.refresh();
    const raw = this.rewardNow();
    // The rule was fitted on the fine steps, so a thinned path's growth is scaled to one of those.
    const share = choice.event.dates ? 1 : 1 / paths.timeline.stride;
    for (const { now, before, next } of this.integrals) {
      for (let i = 0; i < LANES; i++) next[i] = now[i] + share * (now[i] - before[i]);
      before.set(now);
    }
    const ahead = this.integrals.length > 0 ? this.rewardNext() : raw;
    const discount = paths.discounts();
    reward.fill(Number.NaN);
    for (let k = 0; k < count; k++) {
      const i = index[k];
      // An average of nothing, at t = 0, is no reason to refuse the problem.
      if (Number.isFinite(raw[i])) reward[i] = raw[i] * paths.ledger.lagFactor(choice, i) * discount[i];
      else if (paths.t[i] > 0) throw paths.notFinite(choice.payPath, raw[i], i);
      trend[i] = Number.isFinite(ahead[i]) ? (ahead[i] - raw[i]) * discount[i] : 0;
    }
  }
}

/** Makes the choices of a block of paths from what a reader for each sees. */
abstract class ReadingChooser implements Chooser {
  readonly readers: Reader[];
  protected readonly taking = new Lanes();

  constructor(paths: Paths) {
    this.readers = paths.replay.choices.map((choice) => new Reader(paths, choice));
  }

  restart(): void {
    for (const reader of this.readers) reader.restart();
  }

  choose(slot: number, occasion: number, open: Lanes): Lanes {
    const reader = this.readers[slot];
    const { stop, set } = reader.choice.event;
    reader.read(open);
    // A bare payment is taken if its sign is right.
    if (!stop && set.length === 0) return this.taking.keep(open, (i) => reader.sign * reader.reward[i] > 0);
    return this.decide(reader, occasion, open);
  }

  protected abstract decide(reader: Reader, occasion: number, open: Lanes): Lanes;
}

class Follower extends ReadingChooser {
  constructor(
    paths: Paths,
    private readonly decisions: ReadonlyMap<number, Decision | undefined>,
  ) {
    super(paths);
  }

  protected decide({ variables, reward }: Reader, occasion: number, { index, count }: Lanes): Lanes {
    const decision = this.decisions.get(occasion);
    const taking = this.taking.clear();
    for (let k = 0; decision && k < count; k++)
      if (decision(variables, reward[index[k]], index[k])) taking.add(index[k]);
    return taking;
  }
}

/** Keeps the training paths' states at every decision. They never stop by choice, and take other choices at random. */
class Recorder extends ReadingChooser {
  /** The training paths in all, and those of the blocks before this one. */
  size = 0;
  done = 0;
  /** Each path's sum of shocks, a martingale. */
  readonly martingale = column();
  readonly kept = new Map<number, { reader: Reader; copies: Map<Column, Float64Array> }>();
  private readonly taken = column();
  private readonly cash: Column[];

  constructor(
    private readonly paths: Paths,
    private readonly random: Random,
  ) {
    super(paths);
    const { martingale: values } = this;
    const { shock } = paths.step;
    const accrue = (): void => {
      for (let i = 0; i < LANES; i++) values[i] += shock[i];
    };
    paths.follow({ values, accrue, reset: () => values.fill(0) });
    this.cash = paths.problem.rules.some((rule) => !rule.stop && pays(rule)) ? [paths.ledger.cash] : [];
  }

  get bytesEach(): number {
    return 8 * Math.max(...this.readers.map((reader) => this.recorded(reader).size)) * this.paths.replay.occasions;
  }

  /** Fits one decision, and updates the outcome. */
  fit(occasion: number, outcome: Outcome): Decision | undefined {
    const record = this.kept.get(occasion);
    if (record === undefined) return undefined;
    this.kept.delete(occasion);
    const { reader, copies } = record;
    const copyOf = (values: Column): Float64Array => copies.get(values) ?? values;
    const [reward, martingale, cash] = [reader.reward, this.martingale, ...this.cash].map(copyOf);
    const { sign, states, variables } = reader;
    const samples = { sign, states, variables: variables.map(copyOf), reward, martingale, cash };
    return reader.choice.event.stop ? fitStop(samples, outcome) : fitSwitch(samples, copyOf(this.taken), outcome);
  }

  protected decide(reader: Reader, occasion: number, open: Lanes): Lanes {
    const { stop, dates } = reader.choice.event;
    const taking = this.taking.clear();
    if (!stop) this.explore(open, (dates ?? this.paths.timeline.nodes).length);
    let record = this.kept.get(occasion);
    if (record === undefined) {
      const copies = new Map([...this.recorded(reader)].map((values) => [values, new Float64Array(this.size)]));
      // A block in which every path has ended skips its dates.
      copies.get(reader.reward)?.fill(Number.NaN);
      record = { reader, copies };
      this.kept.set(occasion, record);
    }
    for (const [values, copy] of record.copies) copy.set(values, this.done);
    return taking;
  }

  private recorded({ reward, variables, choice }: Reader): Set<Column> {
    return new Set([this.martingale, reward, ...variables, ...this.cash, ...(choice.event.stop ? [] : [this.taken])]);
  }

  /** The lanes' odds run from once in all the `chances` to every other time, so that some reach each state late. */
  private explore(open: Lanes, chances: number): void {
    const odds = (i: number): number => 0.5 * Math.min(1, 2 / chances) ** Math.min(1, (2 * i) / LANES);
    this.taken.fill(0);
    this.taking
      .keep(open, (i) => this.random.uniform() < odds(i))
      .each((i) => {
        this.taken[i] = 1;
      });
  }
}

/** Simulates up to the recorder's size of paths, by the time `deadline`, and returns how they ended. */
async function record(
  paths: Paths,
  recorder: Recorder,
  random: Random,
  { budget, pace, deadline }: { budget: Budget; pace: Pace; deadline: number },
): Promise<Outcome> {
  const { size } = recorder;
  const steps = paths.timeline.nodes.length - 1;
  const [paid, martingale] = [new Float64Array(size), new Float64Array(size)];
  const noise = new Noise(paths.noiseKind);
  paths.replay.chooser = recorder;
  while (recorder.done < size && (recorder.done === 0 || budget.secondsUsed < deadline)) {
    paths.start();
    for (let k = 1; k <= steps; k++) {
      paths.advance(k, noise.draw(random));
      if (k % 64 === 0 && budget.due) await pace.pause(recorder.done + (LANES * k) / steps);
    }
    paths.settle(paid.subarray(recorder.done));
    martingale.set(recorder.martingale, recorder.done);
    recorder.done += LANES;
    if (budget.due) await pace.pause(recorder.done);
  }
  return { paid: paid.subarray(0, recorder.done), martingale };
}

/** The choices, fitted by Longstaff and Schwartz's regression. On fresh paths neither side does better than its best. */
export class Policy {
  private constructor(
    private readonly decisions: ReadonlyMap<number, Decision | undefined>,
    readonly warnings: readonly string[],
  ) {}

  /**
   * Simulates paths, keeps their states at the decisions, and works backward through those. Without a `count` it takes
   * as many as the default allows, up to `most`.
   */
  static async train(
    paths: Paths,
    { count, most }: { count?: number; most: number },
    random: Random,
    budget: Budget,
  ): Promise<Policy> {
    const recorder = new Recorder(paths, random);
    const { bytesEach } = recorder;
    const affordable = Math.max(DEFAULT.bytes / bytesEach, DEFAULT.least);
    const size = LANES * Math.ceil((count ?? Math.min(most, DEFAULT.paths, affordable)) / LANES);
    const fitting = Math.floor(budget.maxMemory / bytesEach / LANES) * LANES;
    const remedy = fitting > 0 ? `${fitting} would fit; or take fewer steps.` : "Take fewer steps.";
    budget.requireMemory(size * bytesEach, `the regression on ${size} paths`, remedy, "options.trainingPaths");
    recorder.size = size;

    const [deadline, lastFit] = [TIME_SHARE.paths, TIME_SHARE.fit].map(
      (share) => budget.secondsUsed + share * budget.secondsLeft,
    );
    const pace = new Pace(budget, "training paths", size, most);
    const outcome = await record(paths, recorder, random, { budget, pace, deadline });
    const warnings = recorder.done < size ? [`The time limit left ${recorder.done} of ${size} training paths.`] : [];

    const occasions = [...recorder.kept.keys()].sort((a, b) => b - a);
    const decisions = new Map<number, Decision | undefined>();
    for (const occasion of occasions) {
      decisions.set(occasion, recorder.fit(occasion, outcome));
      if (!budget.due) continue;
      await budget.pause("regression", decisions.size / occasions.length);
      if (budget.secondsUsed > lastFit) break;
    }
    const unfitted = occasions.length - decisions.size;
    if (unfitted > 0) warnings.push(`The time limit ended the fit, so the first ${unfitted} choices are never taken.`);
    return new Policy(decisions, warnings);
  }

  /** Makes the choices of these paths from now on. */
  govern(paths: Paths): void {
    paths.replay.chooser = new Follower(paths, this.decisions);
  }
}
