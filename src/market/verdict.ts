import { groupBy, median } from "../numerics/grouping.js";
import { invalid } from "../problem/errors.js";
import type { DroppedQuote, DropReason, OptionChain, Warn } from "./chain.js";
import type { FittedExpiry } from "./fit.js";
import { deviationOf, type Smile } from "./smile.js";

/** An expiry warns once this share of its variance lies beyond its quotes. */
const WING_LIMIT = 0.2;
/** A fit's volatility is absurd at this many times that of its quotes at the money. */
const ABSURD_RATIO = { paired: 3, unpaired: 2 };
/** No market's volatility at the money lies outside these at most of its expiries. */
const PLAUSIBLE = { least: 0.001, most: 8 };

export const UNITS_REMEDY =
  "Premiums must be for one unit, in the strikes' currency. Convert them, or pass --premium-unit or --strike-scale.";

const percent = (volatility: number): string => `${Number((100 * volatility).toPrecision(3))}%`;

export function refuseEmpty(chain: OptionChain, dropped: readonly DroppedQuote[], most: number, needed: number): never {
  if (most > 0) {
    const reason = `no expiry has ${needed} strikes with a bid and an ask; the best has ${most}.`;
    invalid("quotes", reason, `Give more strikes, or pass --min-strikes ${most} to fit mostly extrapolated wings.`);
  }
  const quotes = chain.quotes.length + (chain.volatilities?.length ?? 0);
  if (quotes === 0) invalid("quotes", "the chain has none.", "Check the export.");
  if (dropped.filter(({ reason }) => reason === "expired").length === quotes) {
    invalid("quotes", `every option has expired by ${chain.date}.`, "Pass the day of the quotes with --as-of.");
  }
  const reason = "no live option has a bid above 0 and an ask at or above it.";
  return invalid("quotes", reason, "Export the chain while the market is open, and check its bid and ask columns.");
}

/** Refuses a chain most of whose prices no option could have, or whose volatilities no market has. */
export function requirePlausibleQuotes(smiles: readonly Smile[], dropped: readonly DroppedQuote[]): void {
  const impossible = dropped.filter(({ reason }) => reason === "out-of-bounds").length;
  if (impossible > smiles.reduce((sum, { targets }) => sum + targets.length, 0)) {
    const reason = `${impossible} quotes are below intrinsic value or above all that the option can pay.`;
    invalid("quotes", `${reason} The spot or a unit is likely wrong.`, `Check --spot and --rate. ${UNITS_REMEDY}`);
  }
  const typical = median(
    smiles.map((smile) => deviationOf(smile) / Math.sqrt(smile.time)).filter((value) => value > 0),
  );
  if (!(typical < PLAUSIBLE.least || typical > PLAUSIBLE.most)) return;
  const reason = `they imply a volatility of ${percent(typical)} at the money. A date or a unit is likely wrong.`;
  invalid("quotes", reason, `Check --as-of and --expiry-unit. ${UNITS_REMEDY}`);
}

/** Refuses a fit whose volatility is absurd beside its own quotes. `paired` says that the forwards rest on no flag. */
export function requirePlausibleFit(smiles: readonly Smile[], fitted: readonly FittedExpiry[], paired: boolean): void {
  const quoted = smiles.map((smile) => deviationOf(smile) / Math.sqrt(smile.time));
  const volatilities = fitted.map(({ totalVariance, time }) => Math.sqrt(totalVariance / time));
  const limit = paired ? ABSURD_RATIO.paired : ABSURD_RATIO.unpaired;
  const i = volatilities.findIndex((own, k) => !(Math.abs(Math.log(own / quoted[k])) < Math.log(limit)));
  if (i < 0) return;
  const { date, forward } = fitted[i];
  const reason = `the fit has a volatility of ${percent(volatilities[i])} on ${date}, against ${percent(quoted[i])} in the quotes at the money.`;
  const [cause, remedy] = !paired
    ? [`The forward of ${forward.toPrecision(6)} is likely wrong.`, "Check --spot, --rate and --dividend-yield."]
    : volatilities[i] > quoted[i]
      ? ["The quotes far from the money are likely stale or placeholders.", "Remove them, or that expiry."]
      : ["The quotes at the money are likely stale.", "Remove them, or that expiry."];
  invalid("quotes", `${reason} ${cause}`, remedy);
}

function someDates(dates: readonly string[]): string {
  return dates.length > 4 ? `${dates.length} expiries, ${dates[0]} to ${dates.at(-1)}` : dates.join(", ");
}

/** Warns of what makes a fit less sure than it looks. */
export function judge(expiries: readonly FittedExpiry[], dropped: readonly DroppedQuote[], warn: Warn): void {
  const datesOf = (reason: DropReason): string[] => [
    ...groupBy(
      dropped.filter((quote) => quote.reason === reason),
      ({ expiry }) => expiry,
    ).keys(),
  ];
  const thin = datesOf("thin-expiry").sort();
  if (thin.length > 0) warn(`Dropped for too few strikes: ${someDates(thin)}. Pass --min-strikes to keep fewer.`);
  const short = expiries.filter(({ wingShare }) => wingShare > WING_LIMIT);
  if (short.length > 0) {
    const [least, most] = [Math.min, Math.max].map((end) => Math.round(100 * end(...short.map((e) => e.wingShare))));
    const share = `${least === most ? "" : `${least}% to `}${most}% of the total variance is extrapolated`;
    warn(`The wings are missing on ${someDates(short.map(({ date }) => date))}: ${share}. Export more strikes.`);
  }
  const poor = expiries.filter(({ strikes, insideSpread }) => insideSpread < 0.8 * strikes).map(({ date }) => date);
  if (poor.length > 0) {
    const cause = "Those quotes may be stale or hold an arbitrage, or the smile may be too sharp for the fit.";
    warn(`The fit misses over a fifth of the spreads on ${someDates(poor)}. ${cause}`);
  }
}
