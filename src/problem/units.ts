import { flatMap } from "../numerics/grouping.js";
import type { Curve } from "./curves.js";
import type { Formula } from "./fields.js";
import type { ModelInput } from "./models.js";

/** From these sizes on, a number is far likelier to be a percentage than to be meant. */
export const PERCENT_FROM = { volatility: 4, rate: 1, dividendYield: 1 } as const;
export type PercentField = keyof typeof PERCENT_FROM;
/** The same with Heston's parameters, which have no curves. */
const MODEL_PERCENT_FROM = {
  ...PERCENT_FROM,
  variance: 2,
  longRunVariance: 2,
  volatilityOfVariance: 10,
} as const;
type ModelPercentField = keyof typeof MODEL_PERCENT_FROM;
/** The shortest month. Few options run for as many years. */
const DAYS_FROM = 28;

const rounded = (value: number): number => Number(value.toPrecision(10));

/** The numbers that a coefficient was written with, by their paths. */
function numbersOf(value: Formula | Curve | undefined, path: string): [path: string, value: number][] {
  if (typeof value !== "object") return Number.isFinite(Number(value)) ? [[path, Number(value)]] : [];
  const [key, values] = "implied" in value ? ["implied", value.implied] : ["zeroRates", value.zeroRates ?? []];
  return values.map((entry, k) => [`${path}.${key}[${k}]`, entry]);
}

/** Warns of a price model's volatility of 20, or its rate of 5. A level may have any scale. */
export function percentWarnings(model: ModelInput): string[] {
  if (!("spot" in model)) return [];
  const fields: Partial<Record<ModelPercentField, Formula | Curve>> = model;
  return flatMap(Object.keys(MODEL_PERCENT_FROM) as ModelPercentField[], (field) => {
    const found = numbersOf(fields[field], `model.${field}`).find(
      ([, value]) => Math.abs(value) >= MODEL_PERCENT_FROM[field],
    );
    if (found === undefined) return [];
    const [path, value] = found;
    const percent = rounded(100 * value).toLocaleString("en-US");
    return [`${path}: ${value} is ${percent}%. For ${value}%, write ${rounded(value / 100)}.`];
  });
}

/** Warns of a maturity, written as a number, that looks like a count of days. */
export function maturityWarnings(model: ModelInput, years: number | undefined, path: string): string[] {
  if (!("spot" in model) || years === undefined || years < DAYS_FROM) return [];
  const days = `For ${years} days, write ${Number((years / 365).toPrecision(6))}, or ${years}D with a valuationDate.`;
  return [`${path}: ${years} is read as ${years} years. ${days}`];
}

/** A price this many times another is on a different scale. A fitted smile is misplaced by a far smaller ratio. */
const APART = { level: 5, fit: 1.25 };

const ratioOf = (a: number, b: number): number => Math.max(a / b, b / a);

/** Warns of a spot, a date or a note's initial level that was probably left over from another market. */
export function mismatchWarnings(model: ModelInput, valuationDate?: string, initialLevel?: number): string[] {
  if (!("spot" in model)) return [];
  const fit =
    "localVolatility" in model && typeof model.localVolatility === "object" ? model.localVolatility : undefined;
  return [
    fit &&
      ratioOf(model.spot, fit.spot) > APART.fit &&
      `model.spot: the local volatility was fitted at a spot of ${fit.spot}, so ${model.spot} lies far out in its wing.`,
    fit?.date &&
      valuationDate &&
      fit.date !== valuationDate &&
      `valuationDate: the local volatility was fitted on ${fit.date}, and its times count from ${valuationDate} instead.`,
    initialLevel &&
      ratioOf(model.spot, initialLevel) > APART.level &&
      `contract.initialLevel: ${initialLevel} is far from the spot, ${model.spot}. It is the underlying's price at the start.`,
  ].filter((warning) => typeof warning === "string");
}
