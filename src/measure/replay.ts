import { groupBy } from "../numerics/grouping.js";
import type { Claim } from "../problem/claim.js";
import { unsupported } from "../problem/errors.js";
import { compile } from "../problem/expression/evaluate.js";
import { type Expression, variable, variablesOf } from "../problem/expression/tree.js";
import { type FeatureInput, scopeOf } from "../problem/features.js";
import type { Formula } from "../problem/fields.js";
import type { RuleInput } from "../problem/rules.js";
import { accrual } from "./accrued.js";
import { notFiniteInPast, type Past, type Sighting } from "./past.js";

type Features = Readonly<Record<string, FeatureInput>>;

/** A feature's value at a time, from the time and value at which it was last known. */
type Advance = (value: number, from: number, to: number) => number;

const BY_HAND = "Write each feature's initial into the problem instead.";

function advanceOf(past: Past, feature: FeatureInput | undefined, path: string): Advance {
  if (feature?.type === "state") return (value) => value;
  if (feature?.type === "time" || feature?.type === "integral") {
    const accrued = accrual(past, feature, path);
    const { decay } = feature;
    return (value, from, to) => value * (decay ? Math.exp(decay * (from - to)) : 1) + accrued(from, to);
  }
  if (feature?.type !== "max" && feature?.type !== "min") {
    return unsupported(path, "a history cannot replay the events that use cells or a local time.", BY_HAND);
  }
  const { type } = feature;
  const sightings = past.sightings(feature, `${path}.dates`);
  let [next, fresh] = [0, (feature.from ?? -Infinity) > past.resolution - past.elapsed];
  return (value, _, to) => {
    let extreme = value;
    for (; sightings[next]?.time <= to; next++, fresh = false) {
      const seen = sightings[next][type === "max" ? "high" : "low"];
      extreme = fresh ? seen : Math[type](extreme, seen);
    }
    return extreme;
  };
}

/** The features that events read or set, each brought forward in time only when it is needed. */
class Ledger {
  private readonly entries = new Map<string, { value: number; time: number; advance: Advance }>();
  /** The features that an event has set. */
  readonly changed = new Set<string>();

  constructor(
    private readonly past: Past,
    private readonly features: Features,
  ) {}

  read(name: string, time: number): number {
    const feature = this.features[name];
    const extremum = feature?.type === "max" || feature?.type === "min";
    const entry = this.entries.get(name) ?? {
      value: feature?.type === "state" ? (feature.initial ?? 0) : extremum ? this.past.path.values[0] : 0,
      time: -Infinity,
      advance: advanceOf(this.past, feature, `features.${name.replace(/\[.*/, "")}`),
    };
    if (time > entry.time) Object.assign(entry, { value: entry.advance(entry.value, entry.time, time), time });
    this.entries.set(name, entry);
    return entry.value;
  }

  write(name: string, time: number, value: number): void {
    this.read(name, time);
    Object.assign(this.entries.get(name) ?? {}, { value });
    this.changed.add(name);
  }
}

/** One past instant at which an event was watched, with its `with` values then. */
interface Occasion extends Sighting {
  readonly row: Readonly<Record<string, number>>;
}

/** The past occasions of an event that can have left a trace. */
function occasionsOf(past: Past, event: RuleInput, path: string): Occasion[] {
  const { dates, stop, choice } = event;
  // The trade is live, so nobody has chosen to stop it.
  if (stop ? choice !== undefined : Object.keys(event.set ?? {}).length === 0) return [];
  const listed = Array.isArray(dates) && dates[0] < 0;
  if (Array.isArray(dates) && dates.length < 2 && !listed) return [];
  const sightings = past.sightings(event, `${path}.dates`);
  if (sightings.length === 0) return [];
  if (choice) unsupported(`${path}.choice`, `a history does not say what the ${choice} chose.`, BY_HAND);
  const columns = Object.entries(event.with ?? {});
  if (!listed && columns.some(([, values]) => values.some((value) => value !== values[0]))) {
    const remedy = "List the past dates and their values, or give from: 0 if there were none.";
    if (!stop) unsupported(`${path}.with`, "its values differ, so the past ones are not known.", remedy);
    past.setting.warn(`${path}: its past values are not known, so it is taken not to have happened.`);
    return [];
  }
  if (dates === undefined && !stop) past.setting.warn(`${path}: it is replayed only at the history's observations.`);
  return sightings.map((sighting, k) => ({
    ...sighting,
    row: Object.fromEntries(columns.map(([name, values]) => [name, values[listed ? k : 0]])),
  }));
}

/** What an event does on one occasion. */
function actionOf(
  past: Past,
  event: RuleInput,
  ledger: Ledger,
  features: Features,
  path: string,
): (on: Occasion) => void {
  const scope = new Map([
    ...scopeOf(features),
    ...Object.keys(event.with ?? {}).map((name): [string, Expression] => [name, variable(name)]),
  ]);
  const reader = (formula: Formula, field: string): ((on: Occasion, x: number) => number) => {
    const expression = past.read(formula, scope, `${path}.${field}`);
    const names = [...variablesOf(expression)];
    const evaluate = compile(expression, names);
    return ({ time, row }, x) => {
      const known = new Map(Object.entries({ ...row, x, t: time }));
      const value = evaluate(names.map((name) => known.get(name) ?? ledger.read(name, time)));
      if (Number.isFinite(value)) return value;
      throw notFiniteInPast(`${path}.${field}`);
    };
  };
  const when = reader(event.when ?? 1, "when");
  const set = Object.entries(event.set ?? {}).map(([name, value]) => ({ name, value: reader(value, `set.${name}`) }));
  return (on) => {
    const x = [on.price, on.low, on.high].find((price) => when(on, price) !== 0);
    if (x === undefined) return;
    if (event.stop) past.ended(path, "the history has met its condition");
    const values = set.map(({ value }) => value(on, x));
    set.forEach(({ name }, k) => {
      if (name === "x") unsupported(`${path}.set.x`, "the history alone says where x has been.", BY_HAND);
      if (Object.hasOwn(features, name)) ledger.write(name, on.time, values[k]);
    });
  };
}

/**
 * Replays a problem's events along the history, and returns today's value of each feature that they set. A state starts
 * from its `initial`. An event with no dates is tried at each observation: at its price, then at its low and its high.
 */
export function replayEvents(past: Past, { features = {}, events = [] }: Partial<Claim>): Map<string, number> {
  const ledger = new Ledger(past, features);
  const steps = events.flatMap((event, k) => {
    const act = actionOf(past, event, ledger, features, `events[${k}]`);
    return occasionsOf(past, event, `events[${k}]`).map((on) => ({ on, act }));
  });
  // Dates that fall on one observation are one instant, so their events keep the order in which they are listed.
  const instantOf = ({ on: { time } }: (typeof steps)[number]): number => {
    const observed = past.path.times[past.indexAt(time)];
    return Math.abs(time - observed) <= past.resolution ? observed : Number(time.toFixed(9));
  };
  for (const [, together] of [...groupBy(steps, instantOf)].sort(([a], [b]) => a - b)) {
    for (const { on, act } of together) act(on);
  }
  return new Map([...ledger.changed].map((name) => [name, ledger.read(name, 0)]));
}
