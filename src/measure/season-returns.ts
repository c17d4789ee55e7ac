import type { Terms } from "../contracts/index.js";
import type { Schedule } from "../problem/fields.js";
import { accrual } from "./accrued.js";
import type { Past } from "./past.js";

/** The start of the trade, then each past date on which a return ended. */
function returnDates(past: Past, schedule: Schedule, path: string): number[] {
  return [-past.elapsed, ...past.datesOf(schedule, path).filter((time) => past.indexAt(time) > 0)];
}

export function seasonForwardStart(
  { strikeTime }: Terms<"forward-start">,
  past: Past,
): Partial<Terms<"forward-start">> {
  past.requireCovered(strikeTime, "contract.strikeTime");
  return { lastFixing: strikeTime < 0 ? past.priceAt(strikeTime) : undefined };
}

export function seasonCliquet(terms: Terms<"cliquet">, past: Past): Partial<Terms<"cliquet">> {
  const { localFloor = -Infinity, localCap = Infinity } = terms;
  // A reset on the day of the start ends no return.
  if (past.elapsed === 0) return { lastFixing: undefined, returnsSoFar: undefined };
  const prices = returnDates(past, terms.resets, "contract.resets").map((time) => past.priceAt(time));
  const returns = prices.slice(1).map((price, k) => Math.min(Math.max(price / prices[k] - 1, localFloor), localCap));
  return { lastFixing: prices.at(-1), returnsSoFar: returns.reduce((sum, value) => sum + value, 0) };
}

export function seasonVariance(
  terms: Terms<"variance-swap" | "variance-option">,
  past: Past,
): Partial<Terms<"variance-swap">> {
  const { elapsed } = past;
  if (terms.sampling === undefined) {
    return { elapsed, varianceSoFar: accrual(past, { ...terms, clock: "variance" }, "contract")() };
  }
  const dates = returnDates(past, terms.sampling, "contract.sampling");
  const squares = dates.slice(1).map((time, k) => {
    const ratio = past.priceAt(time) / past.exDividend(dates[k], time);
    return { time, mass: (terms.returns === "simple" ? ratio - 1 : Math.log(ratio)) ** 2 };
  });
  const lastFixing = past.exDividend(dates[dates.length - 1], 0);
  return { elapsed, varianceSoFar: accrual(past, terms, "contract", squares)(), lastFixing };
}
