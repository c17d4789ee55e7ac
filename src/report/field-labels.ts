import type { ProblemInput } from "../parse.js";
import { fieldAt, keysOf } from "../studies/field-path.js";

const UNITS: Record<string, readonly string[]> = {
  years: [
    "maturity",
    "time",
    "window",
    "elapsed",
    "timeSoFar",
    "fixings",
    "monitoring",
    "dates",
    "paymentDate",
    "lag",
    "from",
    "to",
    "strikeTime",
    "resets",
    "sampling",
    "observations",
    "firstCall",
    "knockInMonitoring",
    "couponDates",
  ],
  "per year": [
    "volatilityOfVariance",
    "rate",
    "dividendYield",
    "drift",
    "knockOutRate",
    "callPremiumRate",
    "meanReversion",
    "decay",
  ],
  "per √year": ["volatility"],
  "total variance": ["variance", "varianceBudget", "varianceSoFar"],
  x: [
    "spot",
    "start",
    "strike",
    "barrier",
    "lower",
    "upper",
    "level",
    "edges",
    "averageSoFar",
    "extremumSoFar",
    "lastFixing",
    "initialLevel",
    "knockOutBarrier",
    "callTrigger",
    "amount",
  ],
  paid: ["cash", "rebate", "coupon", "principal", "callPrice", "target", "gainsSoFar", "pay"],
  "annualised variance": ["cap", "longRunVariance"],
  "share of the initial level": ["autocallBarrier", "couponBarrier", "knockInBarrier", "putStrike"],
  "share of the principal": ["callPremium", "maturityPremium"],
  "share of the price": ["moneyness", "fraction"],
  return: ["localFloor", "localCap", "globalFloor", "globalCap", "returnsSoFar"],
  shares: ["conversionRatio", "sharesPerFixing"],
};

function unitOf(input: ProblemInput, field: string): string | undefined {
  const [root, ...rest] = keysOf(field).filter((key) => typeof key === "string");
  const name = rest.at(-1) ?? root;
  const prices = "spot" in input.model;
  let unit = Object.keys(UNITS).find((candidate) => UNITS[candidate].includes(name));
  // The names under an event's `with` and `set` are the user's own.
  if (root === "grid" || (root === "events" && rest.length > 1)) return undefined;
  // A factor may be anything: a variance, a price or a rate.
  if (root === "model" && rest[0] === "factor") return undefined;
  if (root === "model" && name === "variance") return "annualised variance";
  if (name === "coupon" && input.contract?.type !== "range-accrual") return "share of the principal";
  if (name === "strike" && input.contract?.type.startsWith("variance")) return "annualised variance";
  if (name === "halfWidth") return prices ? "log price" : "level";
  if (root === "features" && name === "initial") {
    const { type, clock } = fieldAt(input, `features.${rest[0]}`) as { type: string; clock?: string };
    if (type === "max" || type === "min") unit = "x";
    if (type === "time" || type === "cells") unit = clock === "variance" ? "total variance" : "years";
  }
  if (unit === "x") return prices ? "price" : "level";
  return unit === "paid" ? VALUE_UNIT : unit;
}

export const VALUE_UNIT = "payoff units";

/** A field's path with its unit, for an axis: `contract.maturity (years)`. */
export function labelOf(input: ProblemInput, field: string): string {
  const unit = unitOf(input, field);
  return unit === undefined ? field : `${field} (${unit})`;
}

/** A problem in a few words, for a title. */
export function titleOf({ description, contract, model }: ProblemInput): string {
  if (description) return description.trim().split("\n")[0];
  const terms = contract && [contract.type, "right" in contract ? contract.right : ""].join(" ").trim();
  return `${terms ?? "payoff"} under the ${model.type} model`;
}
