import { black, type Right } from "../analytic/black-scholes.js";
import { intervalOf } from "../numerics/spline.js";
import type { RateCurve } from "../problem/curves.js";
import { solveOnGrid } from "../solve.js";
import { type Drop, type Expiry, type Market, midOf } from "./chain.js";
import type { Curves } from "./parity.js";
import { impliedDeviation } from "./smile.js";

/** One fixed grid makes a premium smooth in the curves, and its cost known. */
const GRID = { steps: 80, nodes: 240 };
/** About that grid's error, as a share of the spot. A premium that cannot exceed it is taken as 0. */
const TOLERANCE = 2e-5;
/** Strikes solved on each side of the forward. Between them the premium's share of the price is interpolated. */
const SOLVED_A_SIDE = 4;

interface Payouts {
  readonly dividendYield: RateCurve;
  readonly dividends: { time: number; fraction: number }[];
}

/** Exercise earns a put the interest on its strike, and a call the dividends. This is that much a unit, up to expiry i. */
function earnings(right: Right, { spot, forwards, discounts }: Curves, i: number): number {
  const values = [1, ...discounts.slice(0, i + 1).map((d, k) => (right === "put" ? d : (d * forwards[k]) / spot))];
  return values.slice(1).reduce((sum, value, k) => sum + Math.max(values[k] - value, 0), 0);
}

export function mayExerciseEarly(right: Right, curves: Curves, i: number): boolean {
  return earnings(right, curves, i) > TOLERANCE;
}

/** What is paid between two expiries is shared among the ex-dividend times there. With none, it is a steady yield. */
function payouts({ spot, times, forwards, discounts, exDividend = [] }: Curves, i: number): Payouts {
  const left = (k: number): number => (k < 0 ? 1 : (discounts[k] * forwards[k]) / spot);
  const dividends: Payouts["dividends"] = [];
  let steady = 1;
  const discountFactors = times.slice(0, i + 1).map((end, k) => {
    const kept = left(k) / left(k - 1);
    const dates = kept < 1 ? exDividend.filter((time) => time > (times[k - 1] ?? 0) && time <= end) : [];
    dividends.push(...dates.map((time) => ({ time, fraction: 1 - kept ** (1 / dates.length) })));
    if (dates.length === 0) steady *= kept;
    return steady;
  });
  return { dividendYield: { times: times.slice(0, i + 1), discountFactors }, dividends };
}

/** American less European, at expiry i and the flat volatility that gives it this σ√T. */
export async function premiumOf(
  { right, strike }: Pick<Market, "right" | "strike">,
  deviation: number,
  curves: Curves,
  i: number,
): Promise<number> {
  if (!mayExerciseEarly(right, curves, i)) return 0;
  const { spot, times, forwards, discounts } = curves;
  const volatility = deviation / Math.sqrt(times[i]);
  const rate = { times: times.slice(0, i + 1), discountFactors: discounts.slice(0, i + 1) };
  const { value } = await solveOnGrid(
    {
      model: { type: "black-scholes", spot, volatility, rate, ...payouts(curves, i) },
      contract: { type: "vanilla", right, strike, maturity: times[i], exercise: "american" },
    },
    { grid: GRID, greeks: false, threads: 1 },
  );
  return Math.max(value - discounts[i] * black(right, forwards[i], strike, deviation ** 2), 0);
}

/** The σ√T of a quote at expiry i, once `premium` is taken out of its mid. */
export function deviationWithout(quote: Market, premium: number, { forwards, discounts }: Curves, i: number): number {
  const k = quote.strike / forwards[i];
  const intrinsic = Math.max(quote.right === "call" ? 1 - k : k - 1, 0);
  const price = (midOf(quote) - premium) / (forwards[i] * discounts[i]) - intrinsic;
  return Math.min(Math.max(impliedDeviation(k, price), 1e-3), 5);
}

/** Up to `most` of the items, evenly spread from the first to the last. */
export function thinned<Item>(items: readonly Item[], most: number): Item[] {
  if (items.length <= most) return [...items];
  return Array.from({ length: most }, (_, k) => items[Math.round((k * (items.length - 1)) / (most - 1))]);
}

/** The share of the mid that is premium, for quotes of one right out of the money, as a function of the strike. */
async function premiumShares(
  quotes: readonly Market[],
  curves: Curves,
  i: number,
): Promise<(strike: number) => number> {
  // The premium matters most near the money, and far out the grid's error would swamp it.
  const sizeable = quotes.filter((quote) => quote.bid > 0 && midOf(quote) > 50 * TOLERANCE * curves.spot);
  const solved = thinned(sizeable, SOLVED_A_SIDE);
  const shares: number[] = [];
  for (const quote of solved) {
    let premium = 0;
    // The premium depends on the volatility, which depends on the premium, but weakly.
    for (let round = 0; round < 2; round++) {
      premium = await premiumOf(quote, deviationWithout(quote, premium, curves, i), curves, i);
    }
    shares.push(Math.min(premium / midOf(quote), 0.9));
  }
  const strikes = solved.map(({ strike }) => strike);
  return (strike) => {
    if (solved.length < 2) return shares[0] ?? 0;
    const k = intervalOf(strikes, strike);
    const across = Math.min(Math.max((strike - strikes[k]) / (strikes[k + 1] - strikes[k]), 0), 1);
    return shares[k] + across * (shares[k + 1] - shares[k]);
  };
}

/**
 * Gives each American quote out of the money its premium. One in the money says little of volatility once early
 * exercise is in play, so it is dropped if it would have to stand in for its twin.
 */
export async function markEarlyExercise(expiries: readonly Expiry[], curves: Curves, drop: Drop): Promise<Expiry[]> {
  const marked: Expiry[] = [];
  for (const [i, expiry] of expiries.entries()) {
    const outside = expiry.quotes.filter(({ right, strike }) => (right === "put") === strike < curves.forwards[i]);
    const side = (right: Right): Market[] => outside.filter((quote) => quote.right === right);
    const shares = {
      call: await premiumShares(side("call"), curves, i),
      put: await premiumShares(side("put"), curves, i),
    };
    const quotes = expiry.quotes.flatMap((quote) => {
      if (outside.includes(quote)) return { ...quote, earlyExercise: shares[quote.right](quote.strike) * midOf(quote) };
      if (outside.some(({ strike }) => strike === quote.strike) || !mayExerciseEarly(quote.right, curves, i))
        return quote;
      drop(quote, "early-exercise");
      return [];
    });
    marked.push({ ...expiry, quotes });
  }
  return marked;
}
