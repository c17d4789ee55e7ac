import { DROP_REASONS } from "../market/chain.js";
import type { ChainFit } from "../market/fit.js";
import type { SwapValue } from "../market/replication.js";
import { groupBy } from "../numerics/grouping.js";
import { formatNumber, formatTable } from "./table.js";

type Cell = string | number | undefined;

const percent = (share: number, digits = 1): string => `${(100 * share).toFixed(digits)}%`;

export function describeChain({ date, spot, exercise, expiries, quotes }: ChainFit): string {
  const inside = quotes.filter(({ insideSpread }) => insideSpread).length;
  const fitted = `${inside} of ${quotes.length} strikes fitted inside their spreads${exercise === "american" ? ", as American" : ""}`;
  return `${date}, spot ${formatNumber(spot)}: ${expiries.length} ${expiries.length === 1 ? "expiry" : "expiries"}, ${fitted}`;
}

export function expiryRows({ expiries }: ChainFit): Cell[][] {
  const rows = expiries.map((expiry) => [
    expiry.date,
    expiry.time.toFixed(4),
    expiry.forward.toPrecision(6),
    expiry.discount.toFixed(5),
    expiry.totalVariance.toFixed(7),
    percent(Math.sqrt(expiry.totalVariance / expiry.time), 2),
    percent(expiry.wingShare),
    `${formatNumber(expiry.lowestStrike)} to ${formatNumber(expiry.highestStrike)}`,
    `${expiry.insideSpread}/${expiry.strikes}`,
  ]);
  const heading = ["expiry", "years", "forward", "discount", "total variance", "as volatility", "from wings"];
  return [[...heading, "strikes", "inside"], ...rows];
}

/** One row a reason, with where to find the first quote dropped for it. */
export function droppedRows({ dropped }: ChainFit): Cell[][] {
  const rows = [...groupBy(dropped, ({ reason }) => reason)].map(([reason, quotes]) => [
    quotes.length,
    reason,
    quotes[0].line,
    DROP_REASONS[reason],
  ]);
  return [["dropped", "reason", "first line", "meaning"], ...rows];
}

export function swapRows(swaps: readonly SwapValue[]): Cell[][] {
  const rows = swaps.map(({ maturity, fairStrike, wingShare }) => [
    maturity.toFixed(4),
    fairStrike.toPrecision(5),
    fairStrike >= 0 ? percent(Math.sqrt(fairStrike), 2) : undefined,
    percent(wingShare),
  ]);
  return [["swap years", "fair strike", "as volatility", "from wings"], ...rows];
}

export function formatChain(fit: ChainFit, swaps: readonly SwapValue[]): string {
  const tables = [expiryRows(fit), droppedRows(fit), swapRows(swaps)].filter(({ length }) => length > 1);
  return [describeChain(fit), ...tables.map(formatTable)].join("\n\n");
}
