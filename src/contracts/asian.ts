import * as z from "zod/mini";
import { invalid } from "../problem/errors.js";
import type { FeatureInput } from "../problem/features.js";
import { count, duration, mapping, nonNegative, oneOf, positive, schedule } from "../problem/fields.js";
import { readSchedule, requireIncreasing } from "../problem/schedule.js";
import { defineContract, exercisesEarly, intrinsic, life, right } from "./contract.js";

const schema = mapping({
  type: z.literal("asian"),
  right,
  strike: z.optional(nonNegative),
  average: z.optional(oneOf("arithmetic", "geometric")),
  fixings: z.optional(schedule),
  pastFixings: z.optional(count(0)),
  elapsed: z.optional(duration),
  averageSoFar: z.optional(positive),
  ...life,
});

/** The fixings to come, and what the past weighs beside them: in years, or with fixings as a number of them. */
function readPast(terms: z.infer<typeof schema>): { past: number; dates?: number[] } {
  const { fixings, pastFixings, elapsed = 0, maturity } = terms;
  if (fixings === undefined) {
    if (pastFixings !== undefined) {
      invalid("contract.pastFixings", "the average is continuous.", "Give fixings too, or use elapsed.", pastFixings);
    }
    return { past: elapsed };
  }
  const listed = Array.isArray(fixings) ? fixings : [];
  requireIncreasing(listed, "contract.fixings");
  const listedPast = listed.filter((time) => time < 0).length;
  const dates = readSchedule(listedPast ? listed.slice(listedPast) : fixings, maturity, "contract.fixings");
  if (listedPast > 0 && (pastFixings ?? listedPast) !== listedPast) {
    const reason = `${pastFixings} differs from the ${listedPast} negative times in contract.fixings.`;
    invalid("contract.pastFixings", reason, "Keep one of the two.", pastFixings);
  }
  if (listedPast > 0 || pastFixings !== undefined) return { past: pastFixings ?? listedPast, dates };
  const last = dates.at(-1) ?? 0;
  if (last > 0) return { past: (elapsed * dates.filter((time) => time > 0).length) / last, dates };
  if (dates.length > 0 && elapsed > 0) {
    invalid("contract.pastFixings", "elapsed alone does not say how many fixings are past.", "Give their number.");
  }
  return { past: dates.length === 0 ? 1 : 0, dates };
}

export const asian = defineContract(schema, (terms, context) => {
  const { averageSoFar, maturity } = terms;
  const { past, dates } = readPast(terms);
  if (past > 0 && averageSoFar === undefined) {
    invalid("contract.averageSoFar", "part of the average is in the past.", "Give the average over that part.");
  }
  if (past === 0 && averageSoFar !== undefined && terms.elapsed !== 0 && terms.pastFixings !== 0) {
    const remedy = "Give elapsed, the time that it covers, or pastFixings.";
    invalid("contract.averageSoFar", "no part of the average is in the past.", remedy, averageSoFar);
  }
  const geometric = terms.average === "geometric";
  const initial =
    past === 0 || averageSoFar === undefined ? 0 : past * (geometric ? Math.log(averageSoFar) : averageSoFar);
  const monitoring = dates && { dates, dateWeights: dates.map(() => 1) };
  const total = context.name("total");
  const features: Record<string, FeatureInput> = {
    [total]: { type: "integral", weight: geometric ? "log(x)" : "x", initial, ...monitoring },
  };

  // Early exercise pays on the average so far, which is the spot until anything has been averaged.
  let length = String(past + (dates?.length ?? maturity));
  const early = exercisesEarly(terms);
  if (early && dates) {
    length = context.name("fixed");
    features[length] = { type: "time", initial: past, ...monitoring };
  } else if (early) length = past > 0 ? `(${past} + t)` : "t";
  const mean = geometric ? `exp(${total} / ${length})` : `${total} / ${length}`;
  const average = past === 0 && (early || length === "0") ? `(${length} > 0 ? ${mean} : x)` : mean;
  const payoff =
    terms.strike === undefined ? intrinsic(terms.right, "x", average) : intrinsic(terms.right, average, terms.strike);
  return { horizon: { time: maturity }, features, payoff };
});
