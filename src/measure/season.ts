import * as z from "zod/mini";
import { type CheckedInput, checkProblem, type ProblemInput } from "../parse.js";
import { DateResolver } from "../problem/dates/resolve.js";
import { unsupported } from "../problem/errors.js";
import { check, mapping } from "../problem/fields.js";
import { hasFactor } from "../problem/models.js";
import { initialOf } from "./accrued.js";
import { isoDate } from "./days.js";
import { historyPath, type PriceHistory } from "./history.js";
import { readingShape } from "./measure.js";
import { Past } from "./past.js";
import { replayEvents } from "./replay.js";
import { seasonContract } from "./season-contracts.js";

const optionsSchema = mapping({
  /** The day on which the trade started. */
  from: isoDate,
  /** Today, if that is not the history's last day. */
  to: z.optional(isoDate),
  between: readingShape.between,
});
export type SeasonOptions = z.infer<typeof optionsSchema>;

export interface Seasoned {
  /** The problem, with what has accrued written into it. */
  problem: CheckedInput;
  /** The dates of the first and last observations used, and the years between them. */
  from: string;
  to: string;
  elapsed: number;
  /** Each field that was set, by its path. */
  fields: Record<string, unknown>;
  warnings: string[];
}

/**
 * Writes what a live trade has accrued into its problem: every feature's `initial`, and the contract's own fields.
 * Today is the last observation up to the `valuationDate`, so the spot becomes its price, and times count from it.
 */
export function seasonProblem(problem: ProblemInput, history: PriceHistory, options: SeasonOptions): Seasoned {
  const { between = "linear", ...span } = check(optionsSchema, options, "options");
  const type = problem?.model?.type;
  const scale = type === "black-scholes" || type === "occupied-volatility" || type === "heston" ? "price" : "level";
  const { valuationDate, dayCount = "actual/365" } = new DateResolver(problem).conventions;
  if (dayCount !== "actual/365") {
    unsupported(
      "dayCount",
      "a history is measured in actual/365.",
      "Use that, or write what has accrued into the problem.",
    );
  }
  const path = historyPath(history, { ...span, to: span.to ?? valuationDate, scale });
  const { warnings } = path;
  const warn = (warning: string): void => void (warnings.includes(warning) || warnings.push(warning));
  const fields: Record<string, unknown> = {};
  const update = <Part extends object>(part: Part, root: string, values: object): Part => {
    for (const [key, value] of Object.entries(values)) {
      const before = (part as Record<string, unknown>)[key];
      if (before !== undefined && before !== value) warn(`${root}.${key} is replaced by the history's value.`);
      if (value !== undefined) fields[`${root}.${key}`] = value;
    }
    return { ...part, ...values };
  };

  const last = path.values[path.values.length - 1];
  const origin = scale === "price" ? "spot" : "start";
  const stated = (problem?.model as Record<string, unknown> | undefined)?.[origin];
  if (typeof stated === "number" && Math.abs(stated - last) > 1e-4 * Math.abs(last)) {
    const remedy = "To value the trade at another, add it to the history.";
    warn(`model.${origin} (${stated}) is replaced by the history's last price, ${last} on ${path.to}. ${remedy}`);
  }
  fields[`model.${origin}`] = last;
  const today = { valuationDate: path.to.slice(0, 10) };
  if (valuationDate !== undefined && !valuationDate.startsWith(today.valuationDate)) {
    warn(
      `valuationDate (${valuationDate}) is replaced by the day of the history's last price, ${today.valuationDate}.`,
    );
    fields.valuationDate = today.valuationDate;
  }
  const dated = checkProblem(type ? { ...problem, ...today, model: { ...problem.model, [origin]: last } } : problem);
  const { valuationDate: _, ...undated } = dated;
  const input = valuationDate === undefined ? undated : dated;
  const end = input.contract?.maturity ?? input.horizon?.time;
  const dividends = ("dividends" in input.model && input.model.dividends) || [];
  const past = new Past(path, { scale, between, end, dividends, warn, hasFactor: hasFactor(input.model) });
  if (input.exit && past.touched(input.exit, "exit.dates")) past.ended("exit", "the history has reached it");
  const replayed = replayEvents(past, input);
  const seasoned = { ...input };
  if (input.contract) seasoned.contract = update(input.contract, "contract", seasonContract(input.contract, past));
  if (input.features) {
    const entries = Object.entries(input.features).map(([name, feature]) => {
      const root = `features.${name}`;
      return [name, update(feature, root, { initial: replayed.get(name) ?? initialOf(past, feature, root) })];
    });
    seasoned.features = Object.fromEntries(entries);
  }
  return { problem: seasoned, from: path.from, to: path.to, elapsed: past.elapsed, fields, warnings };
}
