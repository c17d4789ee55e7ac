import { groupBy } from "../numerics/grouping.js";
import { unsupported } from "../problem/errors.js";
import { SPOT_AND_TIME } from "../problem/expression/parse.js";
import { printExpression } from "../problem/expression/print.js";
import type { Formula } from "../problem/fields.js";
import { readFormula } from "../problem/formula.js";
import type { Dividend } from "../problem/problem.js";
import type { RuleInput } from "../problem/rules.js";
import { DATE_RESOLUTION } from "../problem/schedule.js";
import type { Context } from "./contract.js";
import type { Dates } from "./dates.js";

interface SamplingTerms {
  readonly returns?: "log" | "simple";
  readonly lower?: number;
  readonly upper?: number;
  readonly weight?: Formula;
}

/** The last fixing, scaled by the share of the price that one date's dividends have left. */
function afterDividends(last: string, paid: readonly Dividend[]): string {
  if (paid.every(({ amount }) => amount === 0))
    return `${last} * ${paid.reduce((left, { fraction }) => left * (1 - fraction), 1)}`;
  const before = paid.reduceRight(
    (price, { amount, fraction }) => (amount > 0 ? `(${price} + ${amount})` : `(${price} / ${1 - fraction})`),
    "x",
  );
  return `${last} * x / ${before}`;
}

/** The factors that weigh a return, each read at the return's end. */
function weightsOf({ lower, upper, weight }: SamplingTerms): string[] {
  if (typeof weight === "function") {
    unsupported("contract.weight", "with sampling it cannot be a function.", "Write it as an expression in x and t.");
  }
  return [
    ...(weight === undefined ? [] : [printExpression(readFormula(weight, SPOT_AND_TIME, "contract.weight"), 6)]),
    ...(lower === undefined ? [] : [`(x >= ${lower})`]),
    ...(upper === undefined ? [] : [`(x < ${upper})`]),
  ];
}

/** The events that add each squared return to the state `total`, leaving out the drops on ex-dates. */
export function sampleReturns(
  terms: SamplingTerms,
  { dates, times }: Dates,
  { last, total }: { last: string; total: string },
  { dividends }: Context,
): RuleInput[] {
  const end = times.at(-1) ?? -1;
  const paid = dividends.filter(({ time }) => time <= end * (1 + DATE_RESOLUTION));
  const adjustments = [...groupBy(paid, ({ time }) => Math.min(time, end))].map(([time, together]) => ({
    dates: [time],
    set: { [last]: afterDividends(last, together) },
  }));
  const square = terms.returns === "simple" ? `(x / ${last} - 1)^2` : `log(x / ${last})^2`;
  const weighted = [...weightsOf(terms), square].join(" * ");
  // A cash dividend may take the price, and the last fixing with it, to 0.
  const accrual = paid.some(({ amount }) => amount > 0) ? `(x > 0 ? ${weighted} : 0)` : weighted;
  return [...adjustments, { dates, set: { [total]: `${total} + ${accrual}`, [last]: "x" } }];
}
