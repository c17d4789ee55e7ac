import { flatMap } from "../../numerics/grouping.js";
import { unsupported } from "../../problem/errors.js";
import { expressionsOf } from "../../problem/events.js";
import { affineForm } from "../../problem/expression/affine.js";
import { printExpression } from "../../problem/expression/print.js";
import { isComparison, isStepwise, near, switchesOf } from "../../problem/expression/switches.js";
import {
  constant,
  constantValue,
  dependsOn,
  type Expression,
  nodesOf,
  operation,
  variable,
  variablesOf,
} from "../../problem/expression/tree.js";
import type { Rule } from "../../problem/problem.js";
import {
  type Equation,
  type Exit,
  exerciseOf,
  fixingOf,
  type GridEvent,
  isSet,
  monitoringOf,
  rulesOf,
} from "../equation.js";
import { asRule } from "../events/meaning.js";
import { distinct, timeBreaks } from "../planning/breaks.js";

function replaceRules(equation: Equation, change: (rule: Rule) => GridEvent[]): Equation {
  return {
    ...equation,
    events: flatMap(equation.events, (event) => (event.kind === "rule" ? change(event) : [event])),
  };
}

/** max(a, b) ≥ c as a ≥ c || b ≥ c, and the like, so that each comparison shows one level of one variable. */
function splitComparisons(node: Expression): Expression {
  if (node.kind !== "operation") return node;
  const { operator, args } = node;
  if (!["<", "<=", ">", ">="].includes(operator))
    return { kind: "operation", operator, args: args.map(splitComparisons) };
  for (const [side, arg] of args.entries()) {
    if (arg.kind !== "operation" || (arg.operator !== "max" && arg.operator !== "min")) continue;
    const greater = operator.startsWith(">") === (side === 0);
    const parts = arg.args.map((part) => splitComparisons(operation(operator, ...args.with(side, part))));
    return operation(greater === (arg.operator === "max") ? "||" : "&&", ...parts);
  }
  return node;
}

/** A continuous rule whose condition changes in steps, as one rule for each stretch of time. */
function splitInTime(rule: Rule, { duration }: Equation): Rule[] {
  if (rule.dates || !dependsOn(rule.when, "t") || !isStepwise(rule.when, "t")) return [rule];
  const { from = 0, to = duration } = rule.window ?? {};
  const edges = [from, ...timeBreaks([rule.when], duration).filter((t) => t > from && t < to), to];
  const pieces = edges.slice(1).map((end, k) => {
    const window = edges[k] === 0 && end === duration ? undefined : { from: edges[k], to: end };
    return { ...rule, window, when: near(rule.when, "t", (edges[k] + end) / 2) };
  });
  // A condition such as t >= T holds on an edge alone.
  const instants = flatMap(edges, (edge, k) => {
    const when = near(rule.when, "t", edge);
    const covered = [pieces[k - 1], pieces[k]].some(
      (piece) => piece && printExpression(piece.when) === printExpression(when),
    );
    return covered ? [] : [{ ...rule, window: undefined, dates: [edge], when }];
  });
  return [...pieces, ...instants];
}

/** A feature that moves continuously passes any one value between two looks. */
function requireRegion({ path, dates, when }: Rule, { accruals, extrema }: Equation): void {
  const equalities = dates ? [] : nodesOf(when).filter((node) => node.kind === "operation" && node.operator === "==");
  const moving = [...accruals, ...extrema].find(({ name }) => equalities.some((node) => dependsOn(node, name)));
  if (moving)
    unsupported(`${path}.when`, `with no dates, it cannot test ${moving.name} for equality.`, "Use >= or <=.");
}

/** A feature that moves only on dates becomes a state if a rule sets it or decides on it. Its events become rules. */
function datedFeaturesAsStates(equation: Equation): Equation {
  if (equation.accruals.length + equation.extrema.length === 0) return equation;
  const rules = rulesOf(equation);
  const decisive = variablesOf(...flatMap(rules, (rule) => [rule.when, ...flatMap(expressionsOf(rule), switchesOf)]));
  const moved = [...equation.accruals, ...equation.extrema].filter(({ name }) => {
    const flows = equation.accruals.some((accrual) => accrual.name === name && constantValue(accrual.speed) !== 0);
    const running = monitoringOf(equation, name) !== undefined && monitoringOf(equation, name)?.dates === undefined;
    return !flows && !running && (isSet(equation, name) || (fixingOf(equation, name) && decisive.has(name)));
  });
  const names = new Set(moved.map(({ name }) => name));
  return {
    ...equation,
    accruals: equation.accruals.filter(({ name }) => !names.has(name)),
    extrema: equation.extrema.filter(({ name }) => !names.has(name)),
    states: [...equation.states, ...moved.map(({ name, initial }) => ({ name, initial }))],
    events: equation.events.map((event) =>
      "feature" in event && names.has(event.feature) ? asRule(event, equation) : event,
    ),
  };
}

/** A continuous rule that reads only states can first hold when its window opens, or once a state has been set. */
function watchOnDates(equation: Equation): Equation {
  const rules = rulesOf(equation);
  const setOnDates = (name: string): boolean =>
    equation.states.some((state) => state.name === name) &&
    rules.every(({ dates, set }) => dates || set.every((assignment) => assignment.name !== name));
  if (!rules.some(({ dates, when }) => !dates && [...variablesOf(when)].every(setOnDates))) return equation;
  const changes = distinct(flatMap(rules, ({ dates = [], set }) => (set.length > 0 ? dates : [])));
  const late: Rule[] = [];
  const changed = replaceRules(equation, (rule) => {
    if (rule.dates || rule.choice || !rule.stop || ![...variablesOf(rule.when)].every(setOnDates)) return [rule];
    const { from = 0, to = equation.duration } = rule.window ?? {};
    late.push({ ...rule, window: undefined, dates: distinct([from, ...changes.filter((t) => t >= from && t <= to)]) });
    return [late[late.length - 1]];
  });
  // It is looked at in its place, and again when every rule has had its turn.
  const after = changed.events.findLastIndex(({ kind }) => kind === "rule") + 1;
  const again = late.filter((rule) =>
    changed.events.slice(changed.events.indexOf(rule)).some((event) => "set" in event && event.set.length > 0),
  );
  return { ...changed, events: changed.events.toSpliced(after, 0, ...again) };
}

/** The levels of a condition that holds just where x ≤ lower or x ≥ upper. */
function levelsOf(condition: Expression): { lower: number; upper: number } | undefined {
  if (condition.kind !== "operation") return undefined;
  const { operator, args } = condition;
  if (operator === "||") {
    const [a, b] = args.map(levelsOf);
    return a && b && { lower: Math.max(a.lower, b.lower), upper: Math.min(a.upper, b.upper) };
  }
  const line =
    isComparison(condition) &&
    !operator.endsWith("==") &&
    operator !== "!=" &&
    affineForm(operation("-", ...args), ["x"]);
  const [offset, slope] = line ? [line.offset, ...line.coefficients].map(constantValue) : [];
  if (offset === undefined || !slope) return undefined;
  const level = -offset / slope + 0;
  return operator.startsWith("<") === slope > 0
    ? { lower: level, upper: Infinity }
    : { lower: -Infinity, upper: level };
}

/** Rules that stop at a fixed level for the whole life become the exit, at most one on each side. */
export function findExit(equation: Equation): Equation {
  let exit: Exit | undefined;
  const taken: GridEvent[] = [];
  for (const rule of rulesOf(equation)) {
    const levels = rule.stop && !rule.dates && !rule.window && !rule.choice ? levelsOf(rule.when) : undefined;
    if (levels === undefined) continue;
    if (exit === undefined) exit = { kind: "exit", path: rule.path, ...levels, pay: rule.pay };
    else {
      const [lower, upper] = [Math.max(exit.lower, levels.lower), Math.min(exit.upper, levels.upper)];
      const opposite =
        Math.min(exit.lower, levels.lower) === -Infinity && Math.max(exit.upper, levels.upper) === Infinity;
      if (!opposite || !(lower < upper)) continue;
      const first = operation(exit.lower === lower ? "<" : ">", variable("x"), constant((lower + upper) / 2));
      const both = Number.isFinite(exit.lower - exit.upper) || Number.isFinite(levels.lower - levels.upper);
      if (both) continue;
      exit = { ...exit, lower, upper, pay: operation("?", first, exit.pay, rule.pay) };
    }
    taken.push(rule);
  }
  const events = flatMap(equation.events, (event) =>
    exit && event === taken[0] ? [exit] : taken.includes(event) ? [] : [event],
  );
  return { ...equation, events };
}

/** Less than any value, yet harmless in a sum. */
const NEVER = constant(-1e30);

/** The holder's right to stop at any time is American exercise, of a payoff that changes at the horizon. */
function findExercise(equation: Equation): Equation {
  const { duration, events } = equation;
  const rights = rulesOf(equation).filter(({ dates, stop, choice }) => !dates && stop && choice === "holder");
  if (rights.length === 0) return equation;
  const fixed = ({ when }: Rule): boolean => switchesOf(when).every((condition) => variablesOf(condition).size === 1);
  const alone = exerciseOf(equation) === "european" && equation.cap === undefined && rights.every(fixed);
  // At the horizon exercise comes last, so no rule of that date may come after the right.
  const followed = events.slice(events.indexOf(rights[0])).some(({ dates }) => dates?.at(-1) === duration);
  if (!alone || followed) return equation;
  const T = variable("t");
  const offers = rights.map(({ when, pay, window }) => {
    const open = window
      ? operation("&&", operation(">=", T, constant(window.from)), operation("<=", T, constant(window.to)))
      : constant(1);
    return operation("?", operation("&&", open, when), pay, NEVER);
  });
  const offer = offers.reduce((best, other) => operation("max", best, other));
  const payoff = operation(
    "?",
    operation(">=", T, constant(duration)),
    operation("max", equation.payoff, offer),
    offer,
  );
  const rest = events.filter((event) => !rights.includes(event as Rule));
  return { ...equation, payoff, events: [...rest, { kind: "exercise", path: rights[0].path }] };
}

/** Rewrites the rules, with no change in meaning, into the forms that the grid solves best. */
export function toNormalForm(equation: Equation): Equation {
  if (rulesOf(equation).length === 0) return equation;
  for (const rule of rulesOf(equation)) requireRegion(rule, equation);
  const split = replaceRules(equation, (rule) => splitInTime({ ...rule, when: splitComparisons(rule.when) }, equation));
  return findExercise(findExit(watchOnDates(datedFeaturesAsStates(split))));
}
