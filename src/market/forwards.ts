import { invalid } from "../problem/errors.js";
import { chooseExercise } from "./american.js";
import { type Conventions, type Drop, type Expiry, type OptionChain, screenChain, type Warn } from "./chain.js";
import { forwardsFromDeepQuotes } from "./deep-quotes.js";
import { markEarlyExercise } from "./early-exercise.js";
import { type Carry, type Curves, fitParity, flatCurves, type ParityCurves, pairsOf } from "./parity.js";
import { settleUnits } from "./units.js";
import { priceVolatilities } from "./volatilities.js";

/** The quotes of each expiry, in one currency, with its forward and its discount factor. */
export interface Forwards extends Curves {
  readonly expiries: readonly Expiry[];
  readonly exercise: "european" | "american";
  readonly source: "parity" | "carry" | "volatilities";
}

function judgeParity(expiries: readonly Expiry[], curves: ParityCurves, carry: Carry, warn: Warn): void {
  const { spot, impliedSpot, paired, times } = curves;
  if (!curves.hasRate) {
    warn("Too few strikes have both a call and a put to give a rate, so it is taken as 0. Pass --rate to set it.");
  }
  if (carry.dividendYield !== undefined)
    warn("--dividend-yield is not used, since put-call parity gives the forwards.");
  if (carry.spot === undefined) {
    warn(`The chain gives no spot, so ${spot.toPrecision(6)} is read off the forwards. Pass --spot to set it.`);
  } else if (Math.abs(Math.log(spot / impliedSpot)) > 0.03 + 0.1 * times[paired.indexOf(true)]) {
    warn(`The spot is ${spot}, but the forwards point to ${impliedSpot.toPrecision(6)}. Pass --spot if it is stale.`);
  }
  const unpaired = expiries.filter((_, i) => !paired[i]).map(({ date }) => date);
  if (unpaired.length > 0) {
    warn(`No strike has both a call and a put on ${unpaired.join(", ")}: the forward comes from the other expiries.`);
  }
}

function judgeDividends({ spot, forwards, discounts }: Curves, { exDividend }: Carry, warn: Warn): void {
  const paid = 1 - Math.min(...forwards.map((forward, i) => (forward * discounts[i]) / spot));
  if (exDividend !== undefined || paid < 0.002) return;
  warn(
    "The dividends are taken as a steady yield. If they are paid on dates, pass --ex-dividend, or the rates will be low.",
  );
}

/** For a chain that has only one right at each strike. */
function curvesFromCarry(expiries: readonly Expiry[], given: Carry & Conventions, warn: Warn): Curves {
  const { spot, rate, dividendYield } = given;
  if (spot === undefined || rate === undefined) {
    const reason = "no strike has a bid for both its call and its put, so put-call parity gives no forward.";
    invalid("quotes", reason, "Pass --spot, --rate and, if there is one, --dividend-yield.");
  }
  const times = expiries.map(({ time }) => time);
  return forwardsFromDeepQuotes(expiries, flatCurves(times, spot, rate, dividendYield), given.exercise, warn);
}

/** Undefined if no quote is live and has a bid. What is `given` goes before what the chain says. */
export async function findForwards(
  chain: OptionChain,
  given: Carry & Conventions,
  { warn, drop }: { warn: Warn; drop: Drop },
): Promise<Forwards | undefined> {
  const { spot = chain.spot, exercise = chain.exercise } = given;
  const { premiumUnit = chain.premiumUnit, strikeScale = chain.strikeScale } = given;
  const known = { ...given, spot, exercise, premiumUnit, strikeScale };
  if (chain.volatilities !== undefined) {
    const priced = priceVolatilities(chain, known, { warn, drop });
    return priced && { ...priced, exercise: "european", source: "volatilities" };
  }
  const screened = screenChain(chain, drop);
  if (!screened.some(({ quotes }) => quotes.some(({ bid }) => bid > 0))) return undefined;
  const expiries = settleUnits(screened, known, warn);
  const times = expiries.map(({ time }) => time);
  const european = fitParity(times, expiries.map(pairsOf), known);
  const chosen = european && (await chooseExercise(expiries, european, known, warn));
  if (chosen) judgeParity(expiries, chosen.curves, known, warn);
  const curves = chosen?.curves ?? curvesFromCarry(expiries, known, warn);
  const style = chosen?.exercise ?? exercise ?? "european";
  if (style === "american") judgeDividends(curves, given, warn);
  return {
    ...curves,
    expiries:
      style === "american"
        ? await markEarlyExercise(expiries, { ...curves, exDividend: given.exDividend }, drop)
        : expiries,
    exercise: style,
    source: chosen ? "parity" : "carry",
  };
}
