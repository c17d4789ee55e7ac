/**
 * Put-call parity for American quotes. With A = discount · forward, D = discount and e the call's premium less the put's,
 *
 *     call − put = A − strike · D + e(A, D).
 *
 * The slope of e in the strike is as large as the interest that parity measures, so taking e out and fitting again
 * would not converge. Gauss–Newton does: with e linear in A and D, each pair is a European one at another strike.
 */
import { median } from "../numerics/grouping.js";
import { type Expiry, midOf } from "./chain.js";
import { deviationWithout, premiumOf } from "./early-exercise.js";
import { type Carry, type Curves, fitParity, type Pair, type ParityCurves, type QuotedPair } from "./parity.js";

const ROUNDS = 8;
/** The fit stops once no forward and no discount factor moves by more, in logs. */
const SETTLED = 1e-4;
/** Near a rate of 0 a put's premium vanishes, and with it the way back. So the search starts well above. */
const STARTING_RATE = 0.04;
/** For the same reason the floor under the rates falls only by this factor a round. */
const FASTEST_FALL = 5;
/** Early exercise hides most of the slope that gives the rate, so mids are trusted as far as their scatter allows. */
const LEAST_NOISE = 0.03;
/** Derivatives are differences over this much rate or yield, and are taken again once the curves move by more. */
const BUMP = { rate: 0.004, least: 4e-4 };
/** A flat volatility misses about this share of a premium, which widens its pair. */
const MODEL_ERROR = 0.05;
/** A pair that responds less to the forward has a leg that is exercised at once, and says nothing of the curves. */
const LEAST_RESPONSE = 0.15;

/** A pair, and what the solver has said of it so far. */
interface Solved {
  readonly pair: QuotedPair;
  premiums: Record<"call" | "put", number>;
  /** ∂e/∂A and ∂e/∂D. */
  slopes: readonly [number, number];
}

const excessOf = ({ call, put }: Solved["premiums"]): number => call - put;
const bumpAt = (time: number): number => Math.max(BUMP.rate * time, BUMP.least);

/** Both premiums, at the volatility of the option out of the money. */
async function solvePair(
  { pair, premiums }: Solved,
  side: "call" | "put",
  curves: Curves,
  i: number,
): Promise<Solved["premiums"]> {
  const deviation = deviationWithout(pair[side], premiums[side], curves, i);
  return {
    call: await premiumOf(pair.call, deviation, curves, i),
    put: await premiumOf(pair.put, deviation, curves, i),
  };
}

/**
 * The curves with a rise of the yield and of the rate, each given as its integral up to expiry i. The rises are
 * parallel. With dividends on dates the earlier expiries are pinned by their own quotes, so only the last span rises.
 */
function shifted(curves: Curves, i: number, yieldRise: number, rateRise: number): Curves {
  const share = (k: number): number => (curves.exDividend ? Number(k >= i) : curves.times[k] / curves.times[i]);
  return {
    ...curves,
    forwards: curves.forwards.map((forward, k) => forward * Math.exp((rateRise - yieldRise) * share(k))),
    discounts: curves.discounts.map((discount, k) => discount * Math.exp(-rateRise * share(k))),
  };
}

async function update(solved: Solved, curves: Curves, i: number, withSlopes: boolean): Promise<void> {
  const side = solved.pair.strike < curves.forwards[i] ? "put" : "call";
  const premiums = await solvePair(solved, side, curves, i);
  if (withSlopes) {
    const bump = bumpAt(curves.times[i]);
    const change = async (bumped: Curves): Promise<number> =>
      (excessOf(await solvePair(solved, side, bumped, i)) - excessOf(premiums)) /
      (curves.discounts[i] * Math.expm1(-bump));
    solved.slopes = [
      (await change(shifted(curves, i, bump, 0))) / curves.forwards[i],
      await change(shifted(curves, i, 0, bump)),
    ];
  }
  solved.premiums = premiums;
}

/** The European pair that says the same of A and D, near these curves. */
function linearised({ pair, premiums, slopes: [byAsset, byDiscount] }: Solved, curves: Curves, i: number): Pair[] {
  const response = 1 + byAsset;
  if (response < LEAST_RESPONSE) return [];
  const offset = excessOf(premiums) - (byAsset * curves.forwards[i] + byDiscount) * curves.discounts[i];
  const width = Math.hypot(pair.width, MODEL_ERROR * (premiums.call + premiums.put));
  return [
    {
      strike: (pair.strike - byDiscount) / response,
      difference: (pair.difference - offset) / response,
      width: width / response,
    },
  ];
}

/** An American put whose call is all but worthless is exercised at once, so it is worth its strike less the spot. */
function spotOfExercisedPuts([{ quotes }]: readonly Expiry[]): number | undefined {
  const worthless = quotes.filter(({ right, strike, ask }) => right === "call" && ask < 1e-3 * strike);
  const puts = quotes.filter(({ right, bid, strike }) => right === "put" && bid > 0 && strike >= worthless[0]?.strike);
  return puts.length === 0 ? undefined : median(puts.map((put) => put.strike - midOf(put)));
}

/** The largest move of expiry i's forward or discount factor, in logs. */
function moveOf(from: Curves, to: Curves, i: number): number {
  return Math.max(...(["forwards", "discounts"] as const).map((key) => Math.abs(Math.log(to[key][i] / from[key][i]))));
}

export interface AmericanParity {
  readonly curves: ParityCurves;
  /** The pairs with their premiums taken out. */
  readonly pairs: readonly Pair[][];
  readonly settled: boolean;
}

/** The curves of American pairs, starting from the European ones. Unless the rate is given, none is negative. */
export async function fitAmericanParity(
  expiries: readonly Expiry[],
  pairs: readonly QuotedPair[][],
  european: ParityCurves,
  { spot = spotOfExercisedPuts(expiries), rate, exDividend }: Carry,
): Promise<AmericanParity> {
  const { times } = european;
  const all = pairs.map((list) =>
    list.map((pair): Solved => ({ pair, premiums: { call: 0, put: 0 }, slopes: [0, 0] })),
  );
  const discounts = times.map((time) => Math.exp(-(rate ?? STARTING_RATE) * time));
  let curves: ParityCurves = { ...european, spot: spot ?? european.spot, discounts, exDividend };
  const slopesAt: Curves[] = [];
  let [solvedAt, settled] = [curves, false];
  for (let round = 0; round < ROUNDS && !settled; round++) {
    for (const [i, list] of all.entries()) {
      const stale = round === 0 || moveOf(slopesAt[i], curves, i) > bumpAt(times[i]);
      if (stale) slopesAt[i] = curves;
      for (const solved of list) await update(solved, curves, i, stale);
    }
    solvedAt = curves;
    const equivalent = all.map((list, i) =>
      list.flatMap((solved) => linearised(solved, solvedAt, i)).sort((a, b) => a.strike - b.strike),
    );
    // Exercise at an early dividend can hide all of that slope. The smooth curve of rates must then outweigh the pairs.
    const leastNoise = exDividend ? undefined : LEAST_NOISE;
    const lowestRate = STARTING_RATE / FASTEST_FALL ** (round + 1);
    curves = { ...curves, ...fitParity(times, equivalent, { spot, rate }, { lowestRate, leastNoise }) };
    settled = round > 0 && times.every((_, i) => moveOf(solvedAt, curves, i) < SETTLED);
  }
  const stripped = all.map((list) =>
    list.map(({ pair, premiums }) => ({ ...pair, difference: pair.difference - excessOf(premiums) })),
  );
  return { curves: solvedAt, pairs: stripped, settled };
}
