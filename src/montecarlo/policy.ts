import type { Random } from "../problem/random.js";
import type { Budget } from "../solvers/budget.js";
import { type Column, column, LANES } from "./columns.js";
import { RUNNING, STOPPED } from "./euler.js";
import { Noise } from "./noise.js";
import type { Paths } from "./paths.js";
import { Regression } from "./regression.js";

/** At one date, stop if the discounted reward is above `floor` and no less than the continuation's fit. */
interface Rule {
  readonly floor: number;
  readonly continuation: Regression;
}

/** What a rule reads: the discounted reward, which also splits the fit into bands, and then the state. */
function variablesOf(paths: Paths, reward: Column): Column[] {
  const { columns, timeline } = paths;
  const state = [...columns].filter(([name]) => name !== "t").map(([, values]) => values);
  return [reward, ...state, ...(timeline.onVariance ? [paths.t, paths.spent] : [])];
}

/** Writes each running path's discounted reward, and NaN for the others. */
function readRewards(paths: Paths, out: Column): void {
  const reward = paths.reward();
  for (let i = 0; i < LANES; i++) {
    const running = paths.status[i] === RUNNING;
    // An average of nothing, at t = 0, is no reason to refuse the problem.
    if (running && paths.t[i] > 0 && !Number.isFinite(reward[i])) throw paths.notFinite("payoff", reward[i], i);
    out[i] = running && Number.isFinite(reward[i]) ? reward[i] && reward[i] * paths.discount(i) : Number.NaN;
  }
}

/** A stopping rule fitted by Longstaff and Schwartz's regression. On fresh paths its value is a lower bound. */
export class Policy {
  private readonly reward = column();
  private readonly variables = new Map<Paths, Column[]>();

  private constructor(private readonly rules: readonly (Rule | undefined)[]) {}

  /** Simulates `count` paths, keeps their states at the exercise dates, and works backward through those. */
  static async train(paths: Paths, count: number, random: Random, budget: Budget): Promise<Policy> {
    const { exercisable } = paths.timeline;
    const blocks = Math.ceil(count / LANES);
    const size = blocks * LANES;
    const reward = column();
    const live = variablesOf(paths, reward);
    const bytes = 8 * size * live.length * exercisable.filter(Boolean).length;
    const fitting = Math.floor((size * budget.maxMemory) / bytes / LANES) * LANES;
    const remedy = `${fitting} would fit; or take fewer steps.`;
    budget.requireMemory(bytes, `the regression on ${count} paths`, remedy, "trainingPaths");

    const kept = exercisable.map((open) => (open ? live.map(() => new Float64Array(size)) : undefined));
    const paid = new Float64Array(size);
    const noise = new Noise(paths.noiseKind);
    for (let block = 0; block < blocks; block++) {
      paths.start();
      for (let k = 0; k < kept.length; k++) {
        if (k > 0) paths.advance(k, noise.draw(random));
        if (exercisable[k]) readRewards(paths, reward);
        kept[k]?.forEach((values, j) => {
          values.set(live[j], block * LANES);
        });
      }
      paths.settle(paid.subarray(block * LANES));
      if (budget.due) await budget.pause("training paths", block / blocks);
    }

    const rules: (Rule | undefined)[] = [];
    for (let k = kept.length - 1; k >= 0; k--) {
      const variables = kept[k];
      if (variables) rules[k] = stepBack(variables, paid);
      if (budget.due) await budget.pause("regression", 1 - k / kept.length);
    }
    return new Policy(rules);
  }

  /** Stops the paths on which the rule of node `k` says so. */
  exercise(k: number, paths: Paths): void {
    const rule = this.rules[k];
    if (rule === undefined) return;
    const { reward } = this;
    const variables = this.variables.get(paths) ?? variablesOf(paths, reward);
    this.variables.set(paths, variables);
    readRewards(paths, reward);
    for (let i = 0; i < LANES; i++) {
      if (reward[i] > rule.floor && reward[i] >= rule.continuation.predict(variables, i)) paths.status[i] = STOPPED;
    }
  }
}

/**
 * Fits one date's rule, and updates what each path is paid. A reward no higher than the worst that waiting paid is never
 * worth taking, so those paths stay out of the fit: for an option, the ones out of the money.
 */
function stepBack(variables: readonly Float64Array[], paid: Float64Array): Rule | undefined {
  const [reward] = variables;
  let floor = Infinity;
  for (let row = 0; row < paid.length; row++) if (!Number.isNaN(reward[row])) floor = Math.min(floor, paid[row]);
  const rows: number[] = [];
  for (let row = 0; row < paid.length; row++) if (reward[row] > floor) rows.push(row);
  if (rows.length === 0) return undefined;
  const continuation = new Regression(variables, paid, rows);
  for (const row of rows) if (reward[row] >= continuation.predict(variables, row)) paid[row] = reward[row];
  return { floor, continuation };
}
