import { black } from "../analytic/black-scholes.js";
import { median } from "../numerics/grouping.js";
import { type Conventions, type Expiry, midOf, type Warn } from "./chain.js";
import { mayExerciseEarly } from "./early-exercise.js";
import type { Curves } from "./parity.js";
import { deviationOf, smileOf } from "./smile.js";

/** In deviations from the forward: an option has little time value beyond the first, and next to none beyond the second. */
const DEPTH = { deep: 2.5, deepest: 3.5 };

/** The forward that the options deep in the money point to, and whether they rule out the given one. */
function readDeepQuotes(
  expiry: Expiry,
  given: number,
  discount: number,
): { forward: number; refutes: boolean } | undefined {
  const deviation = deviationOf(smileOf(expiry, given, discount, () => {}));
  const deep = expiry.quotes
    .map((quote) => {
      const { right, strike, bid, ask } = quote;
      const sign = right === "call" ? 1 : -1;
      const twin = black(right === "call" ? "put" : "call", given, strike, deviation ** 2);
      const forward = strike + sign * (midOf(quote) / discount - twin);
      const blur = Math.max((ask - bid) / 4, expiry.resolution, 1e-5 * given);
      return { bid, sign, forward, blur, depth: (sign * Math.log(given / strike)) / deviation };
    })
    .filter(({ bid, depth }) => bid > 0 && depth > DEPTH.deep)
    .sort((a, b) => b.depth - a.depth);
  if (deep.length === 0) return undefined;
  const deepest = deep.slice(0, deep.length < 3 ? 1 : 3);
  const forward = median(deepest.map((each) => each.forward));
  const gap = forward - given;
  if (Math.abs(gap) < median(deepest.map(({ blur }) => blur))) return { forward, refutes: false };
  // A fat tail also adds time value, but less with every step into the money. A wrong forward adds the same to all.
  const level = deep[0].depth > DEPTH.deepest && Math.abs(deep[deep.length - 1].forward - forward) < Math.abs(gap) / 2;
  return { forward, refutes: deep[0].sign * gap < 0 || (deep.length > 1 && level) };
}

/**
 * Where only one right is quoted, a forward that is slightly off leaves the deep options a time value that only a huge
 * volatility explains. If they rule out the given forwards, theirs are taken; an expiry without them follows the one before.
 */
export function forwardsFromDeepQuotes(
  expiries: readonly Expiry[],
  given: Curves,
  exercise: Conventions["exercise"],
  warn: Warn,
): Curves {
  const readings = expiries.map((expiry, i) => {
    const quotes = expiry.quotes.filter(({ right }) => exercise !== "american" || !mayExerciseEarly(right, given, i));
    return readDeepQuotes({ ...expiry, quotes }, given.forwards[i], given.discounts[i]);
  });
  const first = readings.findIndex((reading) => reading?.refutes);
  if (first < 0) return given;
  const ratios = readings.map((reading, i) => reading && reading.forward / given.forwards[i]);
  const forwards = given.forwards.map(
    (forward, i) => forward * (ratios.slice(0, i + 1).findLast(Boolean) ?? ratios.find(Boolean) ?? 1),
  );
  const [own, stated] = [forwards, given.forwards].map((list) => list[first].toPrecision(6));
  const finding = `On ${expiries[first].date} the options deep in the money give a forward of ${own}, and the spot and rates ${stated}.`;
  warn(
    `${finding} The forwards are fitted to those options. Check --spot and --dividend-yield, or pass --exercise american.`,
  );
  return { ...given, forwards };
}
