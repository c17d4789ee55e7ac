import { OccupiedError } from "../../problem/errors.js";
import { expressionsOf } from "../../problem/events.js";
import { type Range, type Ranges, rangeOf, sampleOpaque, where } from "../../problem/expression/intervals.js";
import { isComparison } from "../../problem/expression/switches.js";
import { type Expression, OPERATORS, variablesOf } from "../../problem/expression/tree.js";
import type { Rule } from "../../problem/problem.js";
import { type Equation, rulesOf } from "../equation.js";
import { Agenda } from "../events/agenda.js";
import { distinct } from "./breaks.js";

/** The most values of one state, and of all the states that one rule reads. */
const MOST_VALUES = 20_000;
/** A callback that gives more values than this from one state is taken to vary smoothly. */
const MOST_SAMPLED = 16;

/** Thrown when a state that a callback sets turns out not to be finite. */
export class Varies extends Error {
  constructor(readonly state: string) {
    super(state);
  }
}

/** Every value that a countable expression can take on a box, and perhaps some that it cannot. */
function valuesOn(node: Expression, box: Ranges, state: string): number[] {
  if (node.kind === "opaque") {
    const values = distinct(
      sampleOpaque(
        node,
        node.args.map((arg) => rangeOf(arg, box)),
      ).filter(Number.isFinite),
    );
    if (values.length > MOST_SAMPLED) throw new Varies(state);
    return values;
  }
  if (node.kind !== "operation" || isComparison(node) || ["&&", "||", "!"].includes(node.operator))
    return distinct(rangeOf(node, box));
  if (node.operator === "?") {
    const [test, ...branches] = node.args;
    return branches.flatMap((branch, k) => (where(test, k === 0, box) ? valuesOn(branch, box, state) : []));
  }
  const apply: (a: number, b: number) => number = OPERATORS[node.operator];
  const [left, right = [0]] = node.args.map((arg) => valuesOn(arg, box, state));
  return distinct(left.flatMap((a) => right.map((b) => apply(a, b))).filter(Number.isFinite));
}

type Values = ReadonlyMap<string, readonly number[]>;

function tooMany(name: string): OccupiedError {
  const reason = `with the states that change with it, it can take more than ${MOST_VALUES} values, and each needs a node.`;
  return new OccupiedError(
    "limit-exceeded",
    `features.${name}`,
    reason,
    "Cap it with min(…), use fewer dates, or simulate the problem.",
  );
}

/** Sums that differ by rounding alone are one value. */
const merged = (values: readonly number[]): number[] =>
  distinct(values, 1e-12 * values.reduce((most, value) => Math.max(most, Math.abs(value)), 0));

/** The values that the finite states can have after a rule. Each state is followed on its own. */
function valuesAfter(rule: Rule, before: Values, others: Ranges): Values {
  const read = [...variablesOf(...expressionsOf(rule))].filter((name) => before.has(name));
  const changed = rule.set.filter(({ name }) => before.has(name));
  if (changed.length === 0 && !(rule.stop && read.length > 0)) return before;
  const lists = read.map((name) => before.get(name) as number[]);
  const size = lists.reduce((product, { length }) => product * length, 1);
  if (size > MOST_VALUES) throw tooMany(read[0]);
  const after = new Map([...read, ...changed.map(({ name }) => name)].map((name) => [name, [] as number[]]));
  const box = new Map(others);
  let idle = false;
  for (let n = 0; n < size; n++) {
    let rest = n;
    lists.forEach((list, k) => {
      box.set(read[k], [list[rest % list.length], list[rest % list.length]]);
      rest = Math.floor(rest / list.length);
    });
    const passes = rule.choice !== undefined || !rule.dates || where(rule.when, false, box) !== undefined;
    const fires = !rule.stop && where(rule.when, true, box) !== undefined;
    for (const name of read) {
      if (passes || (fires && !changed.some((assignment) => assignment.name === name)))
        after.get(name)?.push((box.get(name) as Range)[0]);
    }
    for (const { name, value } of fires ? changed : []) after.get(name)?.push(...valuesOn(value, box, name));
    idle ||= passes;
  }
  const result = new Map(before);
  for (const [name, values] of after) {
    const all = merged(idle && !read.includes(name) ? [...values, ...(before.get(name) as number[])] : values);
    if (all.length > MOST_VALUES) throw tooMany(name);
    if (all.length > 0) result.set(name, all);
  }
  return result;
}

const sizeOf = (values: Values): number => [...values.values()].reduce((sum, { length }) => sum + length, 0);

/**
 * The values that the finite states can have at the start, and after each of `dates`. `boxAt` bounds the other
 * variables on a date.
 */
export function reachableValues(
  equation: Equation,
  names: readonly string[],
  dates: readonly number[],
  boxAt: (t: number) => Ranges,
): Values[] {
  const rules = rulesOf(equation);
  const agenda = new Agenda(
    rules.filter((rule) => rule.dates),
    equation.duration,
  );
  const watched = rules.filter((rule) => !rule.dates && rule.set.length > 0);
  const closed = (values: Values, box: Ranges): Values => {
    for (let current = values; ; ) {
      const next = watched.reduce((all, rule) => valuesAfter(rule, all, box), current);
      if (sizeOf(next) === sizeOf(current)) return next;
      current = next;
    }
  };
  const starts = equation.states.filter(({ name }) => names.includes(name));
  const history = [closed(new Map(starts.map(({ name, initial }) => [name, [initial]])), boxAt(0))];
  for (const [k, date] of dates.entries()) {
    const box = boxAt(date);
    history.push(
      closed(
        agenda.on(date).reduce((values, rule) => valuesAfter(rule, closed(values, box), box), history[k]),
        box,
      ),
    );
  }
  return history;
}
