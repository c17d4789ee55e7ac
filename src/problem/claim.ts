import * as z from "zod/mini";
import { flatMap } from "../numerics/grouping.js";
import { invalid } from "./errors.js";
import { beyondLevels, rule } from "./events.js";
import { type Scope, SPOT_AND_TIME } from "./expression/parse.js";
import { constantValue, type Expression, variable } from "./expression/tree.js";
import { SPOT_TIME_AND_FACTOR, withKnownRateIfLagged } from "./factor.js";
import { featureSchema, readFeature, scopeOf } from "./features.js";
import {
  duration,
  either,
  type Formula,
  formula,
  list,
  mapping,
  named,
  nonNegative,
  oneOf,
  schedule,
  time,
} from "./fields.js";
import { readFormula } from "./formula.js";
import { requireWithinLeverage } from "./leverage.js";
import { requireReadable } from "./limits.js";
import { hasFactor, type ModelInput, originOf, readModel } from "./models.js";
import { requireFiniteMean } from "./moments.js";
import type { Exercise, Exit, Problem, Rule } from "./problem.js";
import { readRule, ruleSchema } from "./rules.js";
import { readSchedule, readTiming, requireOrdered, windowShape } from "./schedule.js";

export const exerciseSchema = either(
  "european, american, or a list of dates",
  oneOf("european", "american"),
  ...schedule.def.options,
);

/** What is paid and when: the part of a problem that a contract writes, or a user in its place. */
export const claimSchema = mapping({
  horizon: mapping({ time: z.optional(time), variance: z.optional(nonNegative) }),
  features: z.optional(named(featureSchema)),
  events: z.optional(list(ruleSchema)),
  payoff: formula,
  lag: z.optional(duration),
  exercise: z.optional(exerciseSchema),
  exit: z.optional(
    mapping({
      lower: z.optional(formula),
      upper: z.optional(formula),
      payoff: z.optional(formula),
      dates: z.optional(schedule),
      ...windowShape,
    }),
  ),
});
export type Claim = z.infer<typeof claimSchema>;

function readExercise(exercise: Claim["exercise"] = "european", end: number, path: string): Exercise {
  if (typeof exercise === "string") return { style: exercise };
  const dates = readSchedule(exercise, end, path).filter((date) => date < end);
  return dates.length === 0 ? { style: "european" } : { style: "bermudan", dates: [...dates, end] };
}

function readLevel(level: Formula | undefined, path: string): Expression | undefined {
  if (level === undefined) return undefined;
  const expression = readFormula(level, new Map([["t", variable("t")]]), path);
  const value = constantValue(expression) ?? 0;
  return Number.isFinite(value)
    ? expression
    : invalid(path, `it evaluates to ${value}.`, "Give a finite level.", level);
}

/** An exit with a window or a moving level is a rule like any other. */
function readExit({ exit }: Claim, scope: Scope, end: number): Exit | Rule | undefined {
  if (exit === undefined) return undefined;
  const [low, high] = [readLevel(exit.lower, "exit.lower"), readLevel(exit.upper, "exit.upper")];
  if (!low && !high) invalid("exit", "it has no level.", "Give lower, upper or both.");
  const [lower, upper] = [low ? constantValue(low) : -Infinity, high ? constantValue(high) : Infinity];
  requireOrdered(lower, upper, "exit");
  const payoff = readFormula(exit.payoff ?? 0, scope, "exit.payoff");
  const { dates, window } = readTiming(exit, end, "exit");
  if (lower !== undefined && upper !== undefined && !window) return { lower, upper, payoff, dates };
  return rule({ path: "exit", dates, window, when: beyondLevels(low, high), pay: payoff, stop: true });
}

/** Joins a model and a claim. The model sees `modelFeatures`, and the payoff the claim's own; they may be the same. */
export function buildProblem(model: ModelInput, claim: Claim, modelFeatures = claim.features ?? {}): Problem {
  const { time = Infinity, variance = Infinity } = claim.horizon;
  if (time === Infinity && variance === Infinity) invalid("horizon", "it is empty.", "Give a time or a variance.");
  const inputs = { ...modelFeatures, ...claim.features };
  requireReadable(inputs, claim.events);
  const horizon = { time, variance };
  const base = hasFactor(model) ? SPOT_TIME_AND_FACTOR : SPOT_AND_TIME;
  const setting = { end: time, base, ...originOf(model) };
  const features = flatMap(Object.entries(inputs), ([name, input]) =>
    readFeature(name, input, setting, `features.${name}`),
  );
  const scope = scopeOf(claim.features ?? {}, base);
  const read = { terms: 0 };
  const listed = flatMap(claim.events ?? [], (input, k) =>
    readRule(input, { scope, features, end: time, read }, `events[${k}]`),
  );
  const exit = readExit(claim, scope, time);
  const problem = withKnownRateIfLagged({
    model: readModel(model, scopeOf(modelFeatures, base)),
    horizon,
    features,
    payoff: readFormula(claim.payoff, scope, "payoff"),
    exercise: readExercise(claim.exercise, variance === Infinity ? time : variance, "exercise"),
    exit: exit && "kind" in exit ? undefined : exit,
    rules: exit && "kind" in exit ? [...listed, exit] : listed,
    lag: claim.lag ?? 0,
  });
  requireWithinLeverage(model, time);
  requireFiniteMean(problem);
  return problem;
}
