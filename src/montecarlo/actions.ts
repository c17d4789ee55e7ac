import { type Event, eventsOf, expressionsOf, type Fixing, type Monitoring } from "../problem/events.js";
import { constantValue, dependsOn, type Expression, nodesOf, variablesOf } from "../problem/expression/tree.js";
import type { Feature, Model, Problem, Rule, Window } from "../problem/problem.js";
import { type Column, column } from "./columns.js";
import { quietRange } from "./conditions.js";
import { RUNNING } from "./euler.js";
import { compileLanes, type LaneFunction, Lanes } from "./lanes.js";
import type { Paths } from "./paths.js";
import { windowOn } from "./timeline.js";

/** The drifts and volatilities of x and of any factor. */
export function coefficientsOf({ drift, volatility, factor }: Model): Expression[] {
  return [drift, volatility, ...(factor ? [factor.drift, factor.volatility] : [])];
}

/** The features that the model, a payoff or a rule reads. */
export function featuresInUse({ model, payoff, exit, features, rules }: Problem): Feature[] {
  const read = variablesOf(...coefficientsOf(model), payoff, exit?.payoff ?? payoff);
  for (const rule of rules) for (const name of variablesOf(...expressionsOf(rule))) read.add(name);
  return features.filter(({ name }) => read.has(name));
}

/** The problem's events in order, less exercise and what only changes features that nothing reads. */
export function eventsInUse(problem: Problem): (Rule | Fixing | Monitoring)[] {
  const used = new Set(["x", ...featuresInUse(problem).map(({ name }) => name)]);
  return eventsOf(problem).flatMap((event: Event): (Rule | Fixing | Monitoring)[] => {
    if (event.kind === "exercise") return [];
    if (event.kind !== "rule") return used.has(event.feature) ? [event] : [];
    const rule = { ...event, set: event.set.filter(({ name }) => used.has(name)) };
    return rule.stop || rule.set.length > 0 || pays(rule) ? [rule] : [];
  });
}

/** A margin in y, far above rounding, within which a path is looked at in x as well. */
const MARGIN = 1e-12;

export const pays = ({ pay }: Rule): boolean => pay.kind !== "number" || pay.value !== 0;

/**
 * Where and when conditions are read: at the path's own x and t, or a hair to one side of either. So `x < 80` holds on a
 * path that has just met 80 from above, while the payment reads 80 itself.
 */
export class Probe {
  readonly x = column();
  readonly t = column();

  /** The paths' columns, with these two in place of their own. */
  over(columns: ReadonlyMap<string, Column>): Map<string, Column> {
    return new Map(columns).set("x", this.x).set("t", this.t);
  }
}

/** An event, compiled for a block of paths. */
export abstract class Action {
  readonly window?: Window;
  protected readonly selected = new Lanes();

  constructor(
    readonly event: Rule | Fixing | Monitoring,
    protected readonly paths: Paths,
    protected readonly probe: Probe,
  ) {
    this.window = event.window && windowOn(event.window, paths.timeline);
  }

  /** Leaves out of `lanes` some to which it cannot apply, judged by y alone, which saves working out their x. */
  screen(lanes: Lanes): Lanes {
    return lanes;
  }

  /** Those of `lanes` that are running, and to which it applies now. The next call reuses the list. */
  select({ index, count }: Lanes): Lanes {
    const running = this.selected.clear();
    const { status } = this.paths;
    for (let k = 0; k < count; k++) if (status[index[k]] === RUNNING) running.add(index[k]);
    return this.holding(running);
  }

  /** Those of `lanes` on which its window is open. */
  holding(lanes: Lanes): Lanes {
    const { window } = this;
    const { t } = this.probe;
    return window ? this.selected.keep(lanes, (i) => t[i] >= window.from && t[i] <= window.to) : lanes;
  }

  /** Makes it happen, and says whether the state has changed. `mass` is a fixing's, for each path. */
  abstract apply(lanes: Lanes, mass: Column): boolean;
}

class FixingAction extends Action {
  private readonly weight: LaneFunction;
  private readonly values: Column;

  constructor(event: Fixing, paths: Paths, probe: Probe) {
    super(event, paths, probe);
    this.weight = compileLanes(event.weight, paths.columns);
    this.values = paths.columnOf(event.feature);
  }

  apply(lanes: Lanes, mass: Column): boolean {
    const { values } = this;
    const { index, count } = lanes;
    const weight = this.weight(lanes);
    for (let k = 0; k < count; k++) if (mass[index[k]] !== 0) values[index[k]] += mass[index[k]] * weight[index[k]];
    return count > 0;
  }
}

class MonitoringAction extends Action {
  private readonly values: Column;
  /** Each path's extremum when it was last screened, and its y. */
  private readonly seen = column(Number.NaN);
  private readonly record = column();

  constructor(
    override readonly event: Monitoring,
    paths: Paths,
    probe: Probe,
  ) {
    super(event, paths, probe);
    this.values = paths.columnOf(event.feature);
  }

  override screen({ index, count }: Lanes): Lanes {
    const { values, seen, record, paths } = this;
    const { y } = paths;
    const sign = this.event.extremum === "max" ? 1 : -1;
    const near = this.selected.clear();
    for (let k = 0; k < count; k++) {
      const i = index[k];
      if (values[i] !== seen[i]) record[i] = paths.toY(values[i]);
      seen[i] = values[i];
      if (!(sign * (y[i] - record[i]) < -MARGIN)) near.add(i);
    }
    return near;
  }

  apply({ index, count }: Lanes): boolean {
    const { feature, extremum } = this.event;
    const { values } = this;
    const x = this.paths.columnOf("x");
    const sign = extremum === "max" ? 1 : -1;
    const records = this.selected.clear();
    for (let k = 0; k < count; k++) if (sign * x[index[k]] > sign * values[index[k]]) records.add(index[k]);
    if (records.count > 0) this.paths.assign(feature, records, x);
    return records.count > 0;
  }
}

/** Only x itself, and no point beside it, passes a test of equality. */
const testsEquality = (condition: Expression): boolean =>
  nodesOf(condition).some((node) => node.kind === "operation" && node.operator === "==" && dependsOn(node, "x"));

export class RuleAction extends Action {
  readonly pay: LaneFunction;
  /** Whether its condition is read at a level itself rather than beside it. */
  readonly exact: boolean;
  private readonly when: LaneFunction;
  private readonly assignments: { name: string; value: LaneFunction; next: Column }[];
  private readonly changed = new Lanes();
  /** In y, where the condition is known to fail. */
  private readonly quiet?: { lower: number; upper: number };

  constructor(
    override readonly event: Rule,
    paths: Paths,
    probe: Probe,
  ) {
    super(event, paths, probe);
    const { columns } = paths;
    const quiet = quietRange(event.when, paths.problem.model.start);
    this.quiet = quiet && { lower: paths.toY(quiet.lower) + MARGIN, upper: paths.toY(quiet.upper) - MARGIN };
    this.exact = testsEquality(event.when);
    this.when = compileLanes(event.when, this.exact ? columns : probe.over(columns));
    this.pay = compileLanes(event.pay, columns);
    this.assignments = event.set.map(({ name, value }) => ({
      name,
      value: compileLanes(value, columns),
      next: column(),
    }));
  }

  /** The field that holds the payment. */
  get payPath(): string {
    const { path } = this.event;
    return path === "payoff" ? path : `${path}.${path === "exit" ? "payoff" : "pay"}`;
  }

  override screen(lanes: Lanes): Lanes {
    if (this.quiet === undefined) return lanes;
    const { lower, upper } = this.quiet;
    const { index, count } = lanes;
    const { y } = this.paths;
    const outside = this.selected.clear();
    for (let k = 0; k < count; k++) if (!(y[index[k]] > lower && y[index[k]] < upper)) outside.add(index[k]);
    return outside;
  }

  /** Those of `lanes` on which its window is open and the condition holds. */
  override holding(lanes: Lanes, condition = this.when): Lanes {
    const open = super.holding(lanes);
    if (constantValue(this.event.when) === 1 && condition === this.when) return open;
    const { index, count } = open;
    const holds = condition(open);
    const selected = this.selected.clear();
    for (let k = 0; k < count; k++) {
      const i = index[k];
      if (holds[i]) selected.add(i);
      else if (holds[i] !== 0) throw this.paths.notFinite(`${this.event.path}.when`, holds[i], i);
    }
    return selected;
  }

  apply(lanes: Lanes): boolean {
    const { event, paths, assignments } = this;
    if (lanes.count === 0) return false;
    if (event.stop) paths.ledger.stop(this, lanes);
    else if (pays(event)) paths.ledger.credit(this, lanes);
    for (const { value, next } of assignments) next.set(value(lanes));
    let changed = false;
    for (const { name, next } of assignments) changed = this.assign(name, next, lanes) || changed;
    return changed;
  }

  private assign(name: string, next: Column, lanes: Lanes): boolean {
    const { paths, probe } = this;
    const now = paths.columnOf(name);
    const changed = this.changed.keep(lanes, (i) => next[i] !== now[i]);
    changed.each((i) => {
      if (!Number.isFinite(next[i])) throw paths.notFinite(`${this.event.path}.set.${name}`, next[i], i);
    });
    if (changed.count === 0) return false;
    paths.assign(name, changed, next);
    if (name === "x") for (const i of changed.index.subarray(0, changed.count)) probe.x[i] = now[i];
    return true;
  }
}

export function compileEvent(event: Rule | Fixing | Monitoring, paths: Paths, probe: Probe): Action {
  switch (event.kind) {
    case "rule":
      return new RuleAction(event, paths, probe);
    case "fixing":
      return new FixingAction(event, paths, probe);
    case "monitoring":
      return new MonitoringAction(event, paths, probe);
  }
}
