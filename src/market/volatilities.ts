import { black } from "../analytic/black-scholes.js";
import { groupBy, median } from "../numerics/grouping.js";
import { invalid } from "../problem/errors.js";
import { logLinearCurve } from "../problem/local-volatility.js";
import {
  type Conventions,
  type Drop,
  type Expiry,
  type OptionChain,
  type OptionQuote,
  screenChain,
  type VolatilityQuote,
  type Warn,
  yearsTo,
} from "./chain.js";
import { type Carry, type Curves, flatCurves } from "./parity.js";
import { IN_THOUSANDTHS, inThousandths } from "./units.js";

/** Half the least spread of a volatility: one is seldom written to more than a tenth of a point. */
const LEAST_HALF_SPREAD = 5e-4;
/** The spot of a surface that is quoted in shares of it, and gives none. */
const NOMINAL_SPOT = 100;

/** What turns a written strike into a price. Strikes that lie far from the spot may be shares or percents of it. */
function strikeUnit(chain: OptionChain, spot: number, given: Conventions, warn: Warn): number {
  if (chain.relativeStrikes) return spot;
  if (given.strikeScale !== undefined) return given.strikeScale;
  const strikes = (chain.volatilities ?? []).map(({ strike }) => strike).sort((a, b) => a - b);
  const span = (level: number, slack = 1): boolean =>
    strikes[0] <= level * slack && level <= strikes[strikes.length - 1] * slack;
  if (span(spot, 1.1)) return 1;
  const money = [1, 100].find((level) => span(level) && Math.abs(Math.log(median(strikes) / level)) < 0.3);
  if (money !== undefined) {
    warn(
      `The strikes are read as ${money === 1 ? "shares" : "percents"} of the spot. Pass --strike-scale 1 if they are prices.`,
    );
    return spot / money;
  }
  if (span(spot, 2)) return 1;
  if (!inThousandths(strikes, spot)) {
    const reason = `the strikes run from ${strikes[0]} to ${strikes.at(-1)}, far from the spot of ${spot}.`;
    invalid("volatilities", reason, "Correct --spot, or pass --strike-scale.");
  }
  warn(IN_THOUSANDTHS);
  return 0.001;
}

/** Volatilities say nothing of rates, so the curves come from the flags, and from the forwards where a row has one. */
function curvesFor(chain: OptionChain, live: readonly VolatilityQuote[], carry: Carry, warn: Warn): Curves {
  const byTime = [...groupBy(live, (quote) => yearsTo(quote, chain.date))].sort(([a], [b]) => a - b);
  const stated = byTime
    .map(([time, own]) => ({ time, forward: median(own.flatMap(({ forward }) => forward ?? [])) }))
    .filter(({ forward }) => forward > 0);
  const spot = carry.spot ?? stated[0]?.forward ?? (chain.relativeStrikes ? NOMINAL_SPOT : undefined);
  if (spot === undefined) invalid("volatilities", "they give no spot and no forward.", "Pass --spot.");
  if (carry.spot === undefined) warn(`The chain gives no spot, so it is taken as ${spot}. Pass --spot to set it.`);
  if (carry.rate === undefined) warn("Volatilities give no rate, so it is taken as 0. Pass --rate to set it.");
  const times = byTime.map(([time]) => time);
  const flat = flatCurves(times, spot, carry.rate ?? 0, carry.dividendYield);
  if (stated.length === 0) return flat;
  if (carry.dividendYield !== undefined) warn("--dividend-yield is not used, since the chain gives its forwards.");
  const [knots, forwards] = (["time", "forward"] as const).map((key) => stated.map((each) => each[key]));
  return { ...flat, forwards: times.map(logLinearCurve(spot, knots, forwards).value) };
}

/** A chain of implied volatilities as the prices of its European options out of the money. */
export function priceVolatilities(
  chain: OptionChain,
  given: Carry & Conventions,
  { warn, drop }: { warn: Warn; drop: Drop },
): (Curves & { expiries: Expiry[] }) | undefined {
  const { date, volatilities = [] } = chain;
  if (chain.quotes.length > 0) invalid("chain", "it has both quotes and volatilities.", "Give one of the two.");
  if (given.exercise === "american") warn("Implied volatilities hold no early exercise, so none is taken out.");
  if (given.premiumUnit === "underlying") warn("--premium-unit is not used, since the chain has no premiums.");
  const live = volatilities.filter((quote) => yearsTo(quote, date) > 0);
  for (const { expiry, strike, right = "call", line } of volatilities.filter((quote) => yearsTo(quote, date) <= 0)) {
    drop({ expiry, strike, right, line }, "expired");
  }
  if (live.length === 0) return undefined;
  const curves = curvesFor(chain, live, given, warn);
  const unit = strikeUnit(chain, curves.spot, given, warn);
  const quotes = [...groupBy(live, (quote) => `${yearsTo(quote, date)} ${quote.strike}`).values()].flatMap((same) => {
    const time = yearsTo(same[0], date);
    const i = curves.times.indexOf(time);
    const strike = Number((same[0].strike * unit).toPrecision(14));
    const right = strike < curves.forwards[i] ? "put" : "call";
    const price = (volatility: number): number =>
      curves.discounts[i] * black(right, curves.forwards[i], strike, Math.max(volatility, 0) ** 2 * time);
    const outside = same.filter((quote) => quote.right === right);
    return (outside.length > 0 ? outside : same).map(({ forward: _, bid, ask, ...quote }): OptionQuote => {
      const widening = bid > ask ? 0 : Math.max(LEAST_HALF_SPREAD - (ask - bid) / 2, 0);
      return { ...quote, strike, right, bid: price(bid - widening), ask: price(ask + widening) };
    });
  });
  const expiries = screenChain({ date, quotes }, drop).map((expiry) => ({ ...expiry, resolution: 0 }));
  if (expiries.length === 0) return undefined;
  const kept = (values: readonly number[]): number[] => expiries.map(({ time }) => values[curves.times.indexOf(time)]);
  const { spot, times, forwards, discounts } = curves;
  return { spot, times: kept(times), forwards: kept(forwards), discounts: kept(discounts), expiries };
}
