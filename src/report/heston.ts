import type { HestonFit } from "../market/fit-heston.js";
import { formatNumber, formatTable } from "./table.js";

/** The misses that are shown to people. JSON holds them all. */
const WORST = 10;

const points = (volatility: number): string => (100 * volatility).toFixed(2);

/** The parameters with the size of the error, and then the worst misses if there are any. */
export function hestonTables({ model, volatilityError, quoteCount, misses }: HestonFit): (string | number)[][][] {
  const { type: _, spot: __, rate: ___, dividendYield: ____, ...parameters } = model;
  const summary = [
    ["Heston", "fit"],
    ...Object.entries(parameters).map(([name, value]) => [name, formatNumber(value, 5)]),
    ["root mean square error, in points", points(volatilityError)],
    ["quotes outside their spreads", `${misses.length} of ${quoteCount}`],
  ];
  const worst = misses
    .slice(0, WORST)
    .map(({ expiry, right, strike, bid, ask, fitted, volatilityError: error }) => [
      expiry,
      right,
      strike,
      bid,
      ask,
      formatNumber(fitted, 5),
      points(error),
    ]);
  const heading = ["worst misses", "right", "strike", "bid", "ask", "Heston", "points"];
  return worst.length > 0 ? [summary, [heading, ...worst]] : [summary];
}

export function formatHeston(fit: HestonFit): string {
  return hestonTables(fit).map(formatTable).join("\n\n");
}
