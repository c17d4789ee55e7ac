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
  annualised: ["volatility"],
  "total variance": ["variance", "varianceBudget", "varianceSoFar"],
  "annualised variance": ["cap", "longRunVariance"],
  "share of the initial level": ["autocallBarrier", "couponBarrier", "knockInBarrier", "putStrike"],
  "share of the principal": ["callPremium", "maturityPremium"],
  "share of the price": ["moneyness", "fraction"],
  return: ["localFloor", "localCap", "globalFloor", "globalCap", "returnsSoFar"],
  shares: ["conversionRatio", "sharesPerFixing"],
};

/** Prices, levels and amounts of money need none. */
function unitOf(input: ProblemInput, field: string): string | undefined {
  const [root, ...rest] = keysOf(field).filter((key) => typeof key === "string");
  const name = rest.at(-1) ?? root;
  const unit = Object.keys(UNITS).find((candidate) => UNITS[candidate].includes(name));
  // The names under an event's `with` and `set` are the user's own.
  if (root === "grid" || (root === "events" && rest.length > 1)) return undefined;
  // A factor may be anything: a variance, a price or a rate.
  if (root === "model" && rest[0] === "factor") return undefined;
  if (root === "model" && name === "variance") return "annualised variance";
  if (name === "coupon" && input.contract?.type !== "range-accrual") return "share of the principal";
  if (name === "strike" && input.contract?.type.startsWith("variance")) return "annualised variance";
  if (name === "halfWidth") return "spot" in input.model ? "log price" : undefined;
  if (root === "features" && name === "initial") {
    const { type, clock } = fieldAt(input, `features.${rest[0]}`) as { type: string; clock?: string };
    if (type === "time" || type === "cells") return clock === "variance" ? "total variance" : "years";
  }
  return unit;
}

const NAMES: Record<string, string> = {
  "horizon.time": "horizon",
  "horizon.variance": "variance budget",
  "model.start": "starting level",
  "model.variance": "starting variance",
  "model.rate": "interest rate",
  "model.factor.start": "factor's starting level",
};

/** A field in words: `contract.knockInBarrier` is the knock-in barrier. One that is deep in a list keeps its path. */
export function nameOf(input: ProblemInput, field: string): string {
  if (Object.hasOwn(NAMES, field)) return NAMES[field];
  const [root, name, ...rest] = keysOf(field);
  if (root === "features" && rest.join() === "initial") return `“${name}” so far`;
  if ((root !== "model" && root !== "contract") || rest.length > 0) return field;
  const words = String(name)
    .replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
    .replace(/^(knock|long) /, "$1-");
  if (words !== "lower" && words !== "upper") return words;
  return `${words} ${["barrier", "touch"].includes(input.contract?.type ?? "") ? "barrier" : "level"}`;
}

/** A field's name with its unit, for an axis: `maturity (years)`. */
export function labelOf(input: ProblemInput, field: string): string {
  const unit = unitOf(input, field);
  return `${nameOf(input, field)}${unit === undefined ? "" : ` (${unit})`}`;
}

/** What x is called. */
export function spotNameOf({ model }: ProblemInput): string {
  return "spot" in model ? "spot" : "level";
}

/** A problem in a few words, for a title. */
export function titleOf({ description, contract, model }: ProblemInput): string {
  if (description) return description.trim().split("\n")[0];
  const terms = contract && [contract.type, "right" in contract ? contract.right : ""].join(" ").trim();
  return `${terms ?? "payoff"} under the ${model.type} model`;
}
