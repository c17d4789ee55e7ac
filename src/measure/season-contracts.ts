import { timeBeyond } from "../contracts/beyond.js";
import type { ContractInput, Terms } from "../contracts/index.js";
import { extremumOf } from "../contracts/lookback.js";
import { accrual, profileOf } from "./accrued.js";
import type { Past } from "./past.js";
import { seasonAccumulator, seasonAutocallable, seasonConvertible, seasonParisian } from "./season-notes.js";
import { seasonCliquet, seasonForwardStart, seasonVariance } from "./season-returns.js";

const MONITORING = "contract.monitoring";

/** The past fixings of an average: those listed at negative times, or as many as are stated, or the schedule's. */
function pastFixingsOf({ fixings = [], pastFixings }: Terms<"asian">, past: Past): number[] {
  const listed = typeof fixings === "number" ? [] : fixings;
  if (listed[0] < 0 || pastFixings === undefined) return past.datesOf(fixings, "contract.fixings");
  const lag = listed[0] === 0 ? 0 : 1;
  return Array.from({ length: pastFixings }, (_, k) => past.elapsed * ((k + lag) / pastFixings - 1));
}

function seasonAsian(terms: Terms<"asian">, past: Past): Partial<Terms<"asian">> {
  const geometric = terms.average === "geometric";
  const fixings =
    terms.fixings === undefined ? undefined : pastFixingsOf(terms, past).map((time) => ({ time, mass: 1 }));
  const length = fixings?.length ?? past.elapsed;
  const mean = accrual(past, { weight: geometric ? "log(x)" : "x" }, "contract", fixings)() / length;
  const averageSoFar = length === 0 ? undefined : geometric ? Math.exp(mean) : mean;
  return fixings ? { pastFixings: length, averageSoFar } : { elapsed: length, averageSoFar };
}

/** The seasoning fields of a contract. */
export function seasonContract(terms: ContractInput, past: Past): object {
  const { elapsed } = past;
  switch (terms.type) {
    case "vanilla":
      return {};
    case "asian":
      return seasonAsian(terms, past);
    case "lookback":
      return { extremumSoFar: past.extremum(extremumOf(terms), { ...terms, dates: terms.monitoring }, MONITORING) };
    case "barrier":
    case "touch":
      return { touched: past.touched({ ...terms, dates: terms.monitoring }, MONITORING) };
    case "cumulative-parisian":
    case "step":
      return { timeSoFar: accrual(past, timeBeyond(terms), "contract")() };
    case "parisian":
      return seasonParisian(terms, past);
    case "range-accrual": {
      const inside = accrual(past, { ...terms, dates: terms.monitoring }, "contract")();
      return { elapsed, timeSoFar: Math.min(inside, elapsed) };
    }
    case "variance-swap":
    case "variance-option":
      return seasonVariance(terms, past);
    case "timer":
      return { varianceSoFar: accrual(past, { clock: "variance" }, "contract")() };
    case "floating-corridor-variance":
      return { varianceSoFar: profileOf(past, "variance") };
    case "forward-start":
      return seasonForwardStart(terms, past);
    case "cliquet":
      return seasonCliquet(terms, past);
    case "autocallable":
      return seasonAutocallable(terms, past);
    case "accumulator":
      return seasonAccumulator(terms, past);
    case "convertible":
      return seasonConvertible(terms, past);
  }
}
