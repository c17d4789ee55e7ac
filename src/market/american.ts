import { fitAmericanParity } from "./american-parity.js";
import { type Conventions, type Expiry, midOf, type Warn } from "./chain.js";
import { thinned } from "./early-exercise.js";
import { type Carry, type Curves, missesOf, type Pair, type ParityCurves, pairsOf } from "./parity.js";

/** Pairs an expiry whose premiums are solved. */
const SOLVED_PAIRS = 9;
/** The log of the odds at which the quotes decide between the two styles. */
const DECISIVE = 3;
/** A pair further from parity than this many of its widths is stale, and counts as no further. */
const STALE = 10;

/** Whether parity puts some options clearly below intrinsic value, where an American one cannot be. */
function tradesBelowIntrinsic(expiries: readonly Expiry[], curves: ParityCurves): boolean {
  const { forwards, discounts, spot, impliedSpot } = curves;
  const below = expiries.flatMap((expiry, i) =>
    pairsOf(expiry).filter(({ strike, call, put, width }) => {
      // Either spot may be the wrong one.
      const exercised = { call: Math.min(spot, impliedSpot) - strike, put: strike - Math.max(spot, impliedSpot) };
      // A stale quote is below too, but its twin and the parity line then say that it should not be.
      const line = discounts[i] * (forwards[i] - strike);
      const worth = { call: Math.max(midOf(call), midOf(put) + line), put: Math.max(midOf(put), midOf(call) - line) };
      const margin = width / 2 + 1e-3 * spot;
      return worth.call + margin < exercised.call || worth.put + margin < exercised.put;
    }),
  );
  return below.length > 1;
}

/** Whether every pair is on its line, up to the rounding of its four prices. */
function keepsParity(expiries: readonly Expiry[], curves: Curves): boolean {
  return expiries.every((expiry, i) =>
    missesOf(pairsOf(expiry), curves, i).every((miss) => miss < Math.max(1.25 * expiry.resolution, 2e-5 * curves.spot)),
  );
}

/** The mean distance from parity, in widths. */
function misfitOf(pairs: readonly Pair[][], curves: Curves): number {
  const misses = pairs.flatMap((list, i) =>
    missesOf(list, curves, i).map((miss, k) => Math.min(miss / list[k].width, STALE)),
  );
  return misses.reduce((sum, miss) => sum + miss, 1e-3) / misses.length;
}

function warnOfBrokenParity(pairs: readonly Pair[][], curves: Curves, cause: string, warn: Warn): void {
  const broken = pairs.flatMap((list, i) =>
    missesOf(list, curves, i).filter((miss, k) => miss > Math.max(Math.SQRT2 * list[k].width, 1e-4 * curves.spot)),
  ).length;
  const all = pairs.flat().length;
  if (broken > 0.1 * all)
    warn(`${broken} of ${all} strikes break put-call parity by more than their spreads. ${cause}`);
}

/**
 * The style of exercise, and the curves under it. Unless it is given, it is the one that explains call − put better,
 * with the misses taken as Laplace errors. European quotes that imply a negative rate need the better case.
 */
export async function chooseExercise(
  expiries: readonly Expiry[],
  european: ParityCurves,
  given: Carry & Conventions,
  warn: Warn,
): Promise<{ exercise: "european" | "american"; curves: ParityCurves }> {
  const pairs = expiries.map(pairsOf);
  const asEuropean = (): { exercise: "european"; curves: ParityCurves } => {
    warnOfBrokenParity(
      pairs,
      european,
      "The quotes may be stale, or the options American; they are fitted as European.",
      warn,
    );
    return { exercise: "european", curves: european };
  };
  const negative = given.rate === undefined && european.discounts.some((discount) => discount > 1 + 1e-4);
  const plainly = (): boolean =>
    tradesBelowIntrinsic(expiries, european) || (!negative && keepsParity(expiries, european));
  if (given.exercise === "european" || (given.exercise === undefined && plainly())) return asEuropean();

  const solved = pairs.map((list) => thinned(list, SOLVED_PAIRS));
  const american = await fitAmericanParity(expiries, solved, european, given);
  if (given.exercise === undefined) {
    const odds =
      solved.flat().length * Math.log(misfitOf(solved, european) / misfitOf(american.pairs, american.curves));
    const apart = european.discounts.some((discount, i) => Math.abs(discount - american.curves.discounts[i]) > 1e-3);
    if (odds < (negative ? -DECISIVE : DECISIVE)) {
      if (odds > -DECISIVE && apart)
        warn("The quotes may be European or American, and are fitted as European. Pass --exercise.");
      return asEuropean();
    }
    warn("The quotes look American, so the early-exercise premium is taken out. Pass --exercise to set the style.");
  }
  if (!american.settled) warn("The rates of these American quotes did not settle. Pass --rate, and check --spot.");
  warnOfBrokenParity(american.pairs, american.curves, "The quotes or the spot may be stale.", warn);
  return { exercise: "american", curves: american.curves };
}
