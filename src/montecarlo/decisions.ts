import { groupBy } from "../numerics/grouping.js";
import { Regression, type Samples, type Variables } from "./regression.js";

/** A state with no more values than this splits the fit, where a part has at least this many samples. */
const MOST_VALUES = 16;
const LEAST_SAMPLES = 200;

/** The values that a variable takes on some rows, numbered, if they are few. */
function fewValues(values: Float64Array, rows: readonly number[]): Map<number, number> | undefined {
  const seen = new Map<number, number>();
  for (const row of rows) {
    if (!seen.has(values[row])) seen.set(values[row], seen.size);
    if (seen.size > MOST_VALUES) return undefined;
  }
  return seen;
}

/** A regression for each combination of the states that take few values, and one on all rows for the rare ones. */
class Fit {
  private readonly splits: { variable: number; codes: Map<number, number> }[];
  private readonly parts = new Map<number, Regression>();
  private readonly pooled: Regression;

  constructor(samples: Samples, rows: readonly number[], states: readonly number[]) {
    this.pooled = new Regression(samples, rows);
    this.splits = states.flatMap((variable) => {
      const codes = fewValues(samples.variables[variable], rows);
      return codes && codes.size > 1 ? [{ variable, codes }] : [];
    });
    if (this.splits.length === 0) return;
    for (const [key, part] of groupBy(rows, (row) => this.keyOf(samples.variables, row))) {
      if (part.length >= LEAST_SAMPLES) this.parts.set(key, new Regression(samples, part));
    }
  }

  predict(variables: Variables, row: number): number {
    const part = this.splits.length > 0 ? this.parts.get(this.keyOf(variables, row)) : undefined;
    return (part ?? this.pooled).predict(variables, row);
  }

  private keyOf(variables: Variables, row: number): number {
    let key = 0;
    for (const { variable, codes } of this.splits)
      key = key * MOST_VALUES + (codes.get(variables[variable][row]) ?? NaN);
    return key;
  }
}

/** The training paths at one decision. */
export interface Occasion {
  /** 1 if the holder chooses, and −1 if the issuer does. */
  readonly sign: number;
  readonly variables: Variables;
  /** Which of the variables are states. */
  readonly states: readonly number[];
  /** What the choice pays, discounted to today; NaN where it is not open. */
  readonly reward: Float64Array;
  /** The sum of shocks, and the payments, so far. */
  readonly martingale: Float64Array;
  readonly cash?: Float64Array;
}

/** How each training path ends under the decisions fitted so far: all its discounted payments, and its sum of shocks. */
export interface Outcome {
  readonly paid: Float64Array;
  readonly martingale: Float64Array;
}

/** Whether a path takes the choice. */
export type Decision = (variables: Variables, reward: number, row: number) => boolean;

/** What each path is still to be paid, with its shocks still to come as the control. */
function futureOf({ variables, martingale, cash }: Occasion, outcome: Outcome): Samples {
  const target = outcome.paid.slice();
  const noise = new Float64Array(target.length);
  for (let row = 0; row < target.length; row++) noise[row] = outcome.martingale[row] - martingale[row];
  for (let row = 0; cash && row < target.length; row++) target[row] -= cash[row];
  return { variables, target, noise };
}

/**
 * Fits a choice to stop, and updates where each path stops. A reward no better than the worst that waiting paid is never
 * worth taking, so those paths stay out of the fit: for an option, the ones out of the money.
 */
export function fitStop(occasion: Occasion, outcome: Outcome): Decision | undefined {
  const { sign, reward, variables, states } = occasion;
  const future = futureOf(occasion, outcome);
  const { target } = future;
  let floor = Infinity;
  for (let row = 0; row < target.length; row++) {
    if (sign * target[row] < floor && !Number.isNaN(reward[row])) floor = sign * target[row];
  }
  const rows: number[] = [];
  for (let row = 0; row < target.length; row++) if (sign * reward[row] > floor) rows.push(row);
  if (rows.length === 0) return undefined;
  const waiting = new Fit(future, rows, states);
  const decision: Decision = (state, offer, row) =>
    sign * offer > floor && sign * offer >= sign * waiting.predict(state, row);
  for (const row of rows) {
    if (!decision(variables, reward[row], row)) continue;
    outcome.paid[row] = (occasion.cash?.[row] ?? 0) + reward[row];
    outcome.martingale[row] = occasion.martingale[row];
  }
  return decision;
}

/**
 * Fits a choice that changes the state and goes on. The training paths have `taken` it at random, so each branch has a
 * fit of its own. A path that took the worse branch is credited with the fitted difference.
 */
export function fitSwitch(occasion: Occasion, taken: Float64Array, outcome: Outcome): Decision | undefined {
  const { sign, reward, variables, states } = occasion;
  const future = futureOf(occasion, outcome);
  const branches: number[][] = [[], []];
  for (let row = 0; row < outcome.paid.length; row++) {
    if (Number.isNaN(reward[row])) continue;
    branches[taken[row]].push(row);
    future.target[row] -= taken[row] * reward[row];
  }
  if (branches.some((rows) => rows.length === 0)) return undefined;
  const [declining, taking] = branches.map((rows) => new Fit(future, rows, states));
  const gain = (state: Variables, offer: number, row: number): number =>
    offer + taking.predict(state, row) - declining.predict(state, row);
  for (const row of branches.flat()) {
    const difference = gain(variables, reward[row], row);
    outcome.paid[row] += (+(sign * difference > 0) - taken[row]) * difference;
  }
  return (state, offer, row) => sign * gain(state, offer, row) > 0;
}
