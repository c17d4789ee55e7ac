import * as z from "zod/mini";
import { timeBeyond } from "../contracts/beyond.js";
import type { ContractInput } from "../contracts/index.js";
import { type CheckedInput, checkProblem, type ProblemInput } from "../parse.js";
import { DateResolver } from "../problem/dates/resolve.js";
import { invalid, unsupported } from "../problem/errors.js";
import { check, mapping } from "../problem/fields.js";
import { isoDate } from "./days.js";
import { historyPath, type PriceHistory } from "./history.js";
import { readingShape } from "./measure.js";
import { Past } from "./past.js";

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

type Terms<Type> = Extract<ContractInput, { type: Type }>;

/** The past fixings of an average: those listed at negative times, or as many as are stated, or the schedule's. */
function pastFixingsOf({ fixings = [], pastFixings }: Terms<"asian">, past: Past): number[] {
  const listed = typeof fixings === "number" ? [] : fixings;
  if (listed[0] < 0) return past.listed(listed, "contract.fixings");
  if (pastFixings === undefined) return past.datesOf(fixings, "contract.fixings");
  const lag = listed[0] === 0 ? 0 : 1;
  return Array.from({ length: pastFixings }, (_, k) => past.elapsed * ((k + lag) / pastFixings - 1));
}

function seasonAsian(terms: Terms<"asian">, past: Past): Partial<Terms<"asian">> {
  const geometric = terms.average === "geometric";
  const fixings =
    terms.fixings === undefined ? undefined : pastFixingsOf(terms, past).map((time) => ({ time, mass: 1 }));
  const length = fixings?.length ?? past.elapsed;
  const mean = past.accrued({ weight: geometric ? "log(x)" : "x" }, "contract", fixings) / length;
  const averageSoFar = length === 0 ? undefined : geometric ? Math.exp(mean) : mean;
  return fixings ? { pastFixings: length, averageSoFar } : { elapsed: length, averageSoFar };
}

/** The seasoning fields of a contract. */
function seasonContract(terms: ContractInput, past: Past): object {
  const { elapsed } = past;
  const MONITORING = "contract.monitoring";
  switch (terms.type) {
    case "vanilla":
      return {};
    case "asian":
      return seasonAsian(terms, past);
    case "lookback": {
      const type = (terms.right === "call") === (terms.strike === undefined) ? "min" : "max";
      const dates =
        terms.monitoring === undefined ? undefined : [-elapsed, ...past.datesOf(terms.monitoring, MONITORING)];
      return { extremumSoFar: past.extremum(type, dates) };
    }
    case "barrier":
    case "touch":
      return { touched: past.touched(terms as object, terms.monitoring, MONITORING) };
    case "cumulative-parisian":
    case "step": {
      const fixings = past.fixingsOf({ dates: terms.monitoring }, MONITORING);
      return { timeSoFar: past.accrued(timeBeyond(terms), "contract", fixings) };
    }
    case "range-accrual": {
      const fixings = past.fixingsOf({ dates: terms.monitoring }, MONITORING);
      return { elapsed, timeSoFar: Math.min(past.accrued(terms, "contract", fixings), elapsed) };
    }
    case "variance-swap":
    case "variance-option":
      return { elapsed, varianceSoFar: past.accrued({ ...terms, clock: "variance" }, "contract") };
    case "timer":
      return { varianceSoFar: past.accrued({ clock: "variance" }, "contract") };
    case "floating-corridor-variance":
      return { varianceSoFar: past.profile("variance") };
    default:
      return unsupported("contract.type", `a history does not season a ${terms.type}.`, "Give its seasoning terms.");
  }
}

/**
 * Writes what a live trade has accrued into its problem: every feature's `initial`, and the contract's own fields.
 * Today is the last observation up to the `valuationDate`, so the spot becomes its price, and times count from it.
 */
export function seasonProblem(problem: ProblemInput, history: PriceHistory, options: SeasonOptions): Seasoned {
  const { between = "linear", ...span } = check(optionsSchema, options, "options");
  const type = problem?.model?.type;
  const scale = type === "black-scholes" || type === "occupied-volatility" ? "price" : "level";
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
  const past = new Past(path, scale, between, input.contract?.maturity ?? input.horizon?.time, warn);
  if (input.exit && past.touched(input.exit as { lower?: number; upper?: number }, input.exit.dates, "exit.dates")) {
    invalid(
      "exit",
      `the history has reached it since ${path.from}, so the problem has ended.`,
      "Check --from and the levels.",
    );
  }
  const seasoned = { ...input };
  if (input.contract) seasoned.contract = update(input.contract, "contract", seasonContract(input.contract, past));
  if (input.features) {
    const entries = Object.entries(input.features).map(([name, feature]) => {
      const root = `features.${name}`;
      return [name, update(feature, root, { initial: past.initialOf(feature, root) })];
    });
    seasoned.features = Object.fromEntries(entries);
  }
  return { problem: seasoned, from: path.from, to: path.to, elapsed: past.elapsed, fields, warnings };
}
