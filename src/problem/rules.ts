import * as z from "zod/mini";
import { groupBy } from "../numerics/grouping.js";
import { invalid, suggest } from "./errors.js";
import { expressionsOf } from "./events.js";
import { type Scope, sizeOf } from "./expression/parse.js";
import { constant, constantValue, dependsOn, type Expression } from "./expression/tree.js";
import { requireName } from "./features.js";
import { duration, flag, formula, list, mapping, named, oneOf, real, schedule } from "./fields.js";
import { readFormula } from "./formula.js";
import { LIMITS, requireWithin } from "./limits.js";
import type { Assignment, Feature, Rule } from "./problem.js";
import { entriesToCome, readTiming, windowShape } from "./schedule.js";

/** One entry of `events`. */
export const ruleSchema = mapping({
  dates: z.optional(schedule),
  ...windowShape,
  with: z.optional(named(list(real))),
  when: z.optional(formula),
  pay: z.optional(formula),
  lag: z.optional(duration),
  set: z.optional(named(formula)),
  stop: z.optional(flag),
  choice: z.optional(oneOf("holder", "issuer")),
});
export type RuleInput = z.infer<typeof ruleSchema>;

/** What the entries of `events` are read against. */
export interface RuleSetting {
  readonly scope: Scope;
  readonly features: readonly Feature[];
  readonly end: number;
  /** The size of the events read so far. */
  readonly read: { terms: number };
}

function readAssignments(
  set: RuleInput["set"] = {},
  scope: Scope,
  { features }: RuleSetting,
  path: string,
): Assignment[] {
  const names = ["x", ...features.filter(({ kind }) => kind !== "spot-local-time").map(({ name }) => name)];
  return Object.entries(set).map(([name, value]) => {
    if (!names.includes(name)) {
      if (name === "y" && scope.has(name)) {
        invalid(`${path}.set.y`, "an event cannot set y.", "Set x, or a feature of type state.", name);
      }
      const reason = scope.has(name)
        ? `"${name}" is not a single number that an event can set.`
        : `"${name}" is not known.`;
      const declare = scope.has(name) ? "" : " A new name needs a feature of type state.";
      invalid(`${path}.set.${name}`, reason, suggest(name, names) + declare, name);
    }
    return { name, value: readFormula(value, scope, `${path}.set.${name}`) };
  });
}

const isExtremum = (value: Expression): boolean =>
  value.kind === "operation" && (value.operator === "max" || value.operator === "min");

/** An event with no dates happens at every instant at which its condition holds, so once must be as good as twice. */
function requireFinite({ path, when, pay, set, stop }: Rule): void {
  if (stop) return;
  if (constantValue(pay) !== 0) {
    const remedy = "Add stop: true, or give it dates. For a running coupon, pay an integral feature.";
    invalid(`${path}.pay`, "with no dates it is paid at every instant, and so for ever.", remedy);
  }
  const guarded = set.some(({ name }) => name !== "x" && dependsOn(when, name));
  for (const { name, value } of set) {
    if (guarded || name === "x" || value.kind === "opaque" || !dependsOn(value, name) || isExtremum(value)) continue;
    const remedy = `Give the event dates, or make its condition fail once ${name} has changed.`;
    invalid(`${path}.set.${name}`, "with no dates it changes again at every instant.", remedy);
  }
}

/** The dates that share their `with` values, and the scope in which those names are numbers. */
function byValues(input: RuleInput, scope: Scope, path: string, end: number): { dates?: number[]; scope: Scope }[] {
  const written = Object.entries(input.with ?? {});
  const { dates } = readTiming(input, end, path);
  if (written.length === 0) return [{ dates, scope }];
  if (dates === undefined) return invalid(`${path}.with`, "there are no dates to give values for.", "Add dates.");
  const columns = written.map(([name, values]) => {
    requireName(name, `${path}.with.${name}`);
    if (scope.has(name))
      invalid(`${path}.with.${name}`, "a feature or the factor already has this name.", "Choose another.");
    return [name, entriesToCome(values, input.dates ?? dates, dates, `${path}.with.${name}`)] as const;
  });
  const groups = groupBy(dates.keys(), (k) => columns.map(([, values]) => values[k]).join());
  return [...groups.values()].map((indices) => ({
    dates: indices.map((k) => dates[k]),
    scope: new Map([...scope, ...columns.map(([name, values]) => [name, constant(values[indices[0]])] as const)]),
  }));
}

/** The rules that one entry stands for: one for each distinct row of its `with` values. */
export function readRule(input: RuleInput, setting: RuleSetting, path: string): Rule[] {
  const { when = 1, pay = 0, lag = 0, stop = false, choice } = input;
  if (input.pay === undefined && !stop && Object.keys(input.set ?? {}).length === 0) {
    invalid(path, "it does nothing.", "Give it pay, set or stop: true.");
  }
  if (input.lag !== undefined && input.pay === undefined) invalid(`${path}.lag`, "nothing is paid.", "Add pay.", lag);
  const { window } = readTiming(input, setting.end, path);
  return byValues(input, setting.scope, path, setting.end).map(({ dates, scope }) => {
    const set = readAssignments(input.set, scope, setting, path);
    const rule: Rule = {
      kind: "rule",
      path,
      dates,
      window,
      when: readFormula(when, scope, `${path}.when`),
      pay: readFormula(pay, scope, `${path}.pay`),
      lag,
      set: stop ? [] : set,
      stop,
      choice,
    };
    if (dates === undefined) requireFinite(rule);
    setting.read.terms += expressionsOf(rule).reduce((sum, part) => sum + sizeOf(part), setting.features.length);
    const remedy =
      "Join events that differ only in their dates, and write values that follow a rule as an expression in t.";
    requireWithin(setting.read.terms, LIMITS.eventTerms, "terms in the events, over all rows of with", path, remedy);
    return rule;
  });
}
