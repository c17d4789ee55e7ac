import * as z from "zod/mini";
import { invalid } from "./errors.js";
import { featureSchema, readFeature, scopeOf } from "./features.js";
import { either, formula, mapping, named, nonNegative, oneOf, real, schedule } from "./fields.js";
import { readFormula } from "./formula.js";
import { type ModelInput, originOf, readModel } from "./models.js";
import type { Exercise, Exit, Horizon, Problem } from "./problem.js";
import { readSchedule, requireOrdered } from "./schedule.js";

export const exerciseSchema = either(
  "european, american, or a list of dates",
  oneOf("european", "american"),
  ...schedule.def.options,
);

/** What is paid and when: the part of a problem that a contract writes, or a user in its place. */
export const claimSchema = mapping({
  horizon: mapping({ time: z.optional(nonNegative), variance: z.optional(nonNegative) }),
  features: z.optional(named(featureSchema)),
  payoff: formula,
  exercise: z.optional(exerciseSchema),
  exit: z.optional(
    mapping({
      lower: z.optional(real),
      upper: z.optional(real),
      payoff: z.optional(formula),
      dates: z.optional(schedule),
    }),
  ),
});
export type Claim = z.infer<typeof claimSchema>;

function readExercise(exercise: Claim["exercise"] = "european", end: number, path: string): Exercise {
  if (typeof exercise === "string") return { style: exercise };
  const dates = readSchedule(exercise, end, path).filter((date) => date < end);
  return dates.length === 0 ? { style: "european" } : { style: "bermudan", dates: [...dates, end] };
}

function readExit(claim: Claim, horizon: Horizon): Exit | undefined {
  if (claim.exit === undefined) return undefined;
  const { lower = -Infinity, upper = Infinity, payoff = 0, dates } = claim.exit;
  if (lower === -Infinity && upper === Infinity) invalid("exit", "it has no level.", "Give lower, upper or both.");
  requireOrdered(lower, upper, "exit");
  return {
    lower,
    upper,
    payoff: readFormula(payoff, scopeOf(claim.features ?? {}), "exit.payoff"),
    dates: dates === undefined ? undefined : readSchedule(dates, horizon.time, "exit.dates"),
  };
}

/** Joins a model and a claim. The model sees `modelFeatures`, and the payoff the claim's own; they may be the same. */
export function buildProblem(model: ModelInput, claim: Claim, modelFeatures = claim.features ?? {}): Problem {
  const { time = Infinity, variance = Infinity } = claim.horizon;
  if (time === Infinity && variance === Infinity) invalid("horizon", "it is empty.", "Give a time or a variance.");
  const horizon = { time, variance };
  const setting = { ...originOf(model), end: time };
  const features = Object.entries({ ...modelFeatures, ...claim.features }).flatMap(([name, input]) =>
    readFeature(name, input, setting, `features.${name}`),
  );
  return {
    model: readModel(model, scopeOf(modelFeatures)),
    horizon,
    features,
    payoff: readFormula(claim.payoff, scopeOf(claim.features ?? {}), "payoff"),
    exercise: readExercise(claim.exercise, variance === Infinity ? time : variance, "exercise"),
    exit: readExit(claim, horizon),
  };
}
