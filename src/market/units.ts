import { median } from "../numerics/grouping.js";
import { invalid } from "../problem/errors.js";
import { type Conventions, type Expiry, midOf, type Warn } from "./chain.js";
import { type Carry, pairsOf, regress } from "./parity.js";
import { UNITS_REMEDY } from "./verdict.js";

const THOUSANDTH = 0.001;

const within = (value: number, factor: number): boolean => Math.abs(Math.log(value)) < Math.log(factor);

/** Whether strikes are about a thousand times the spot. */
export function inThousandths(strikes: readonly number[], spot: number): boolean {
  return within((THOUSANDTH * median(strikes)) / spot, 4);
}

export const IN_THOUSANDTHS = "The strikes are read as thousandths. Pass --strike-scale 1 if they are not.";

/**
 * Each expiry's line of call − put against strike, as the file has them. It crosses 0 at the forward, whatever the
 * premiums' unit. Its slope is the discount factor only if premiums and strikes have one unit.
 */
function linesOf(expiries: readonly Expiry[]): { forward: number; slope: number; time: number }[] {
  return expiries.flatMap((expiry) => {
    const pairs = pairsOf(expiry);
    if (pairs.length < 3) return [];
    const { forward, discount, error } = regress(pairs);
    return Math.abs(discount) > 4 * error ? { forward, slope: discount, time: expiry.time } : [];
  });
}

/** Whether most options well in the money are worth their intrinsic value only once multiplied by the spot. */
function belowIntrinsic(expiries: readonly Expiry[], spot: number): boolean {
  const ratios = expiries[0].quotes.flatMap((quote) => {
    const intrinsic = quote.right === "call" ? spot - quote.strike : quote.strike - spot;
    return intrinsic > 0.05 * spot ? midOf(quote) / intrinsic : [];
  });
  return median(ratios) < 0.3 && within(median(ratios) * spot, 4);
}

/** The units that the quotes point to, where they are not given. */
function findUnits(expiries: readonly Expiry[], given: Carry & Conventions): { scale: number; inKind: boolean } {
  const { spot, strikeScale, premiumUnit } = given;
  const lines = linesOf(expiries);
  const strikes = expiries.flatMap(({ quotes }) => quotes.map(({ strike }) => strike));
  const bySpot = strikeScale ?? (spot === undefined ? undefined : inThousandths(strikes, spot) ? THOUSANDTH : 1);
  if (lines.length === 0) {
    const seemsInKind = spot !== undefined && bySpot === 1 && belowIntrinsic(expiries, spot);
    return { scale: bySpot ?? 1, inKind: premiumUnit === undefined ? seemsInKind : premiumUnit === "underlying" };
  }
  // The discount factors that some units would give: about 1 at first, and at rates of up to 50% later.
  const fits = ({ scale, inKind }: { scale: number; inKind: boolean }): boolean => {
    const sound = lines.filter(({ forward, slope, time }) =>
      within(inKind ? slope * forward : slope / scale, 1.5 * Math.exp(0.5 * time)),
    );
    return 2 * sound.length >= lines.length;
  };
  const readings = (bySpot === undefined ? [1, THOUSANDTH] : [bySpot])
    .flatMap((scale) => [false, true].map((inKind) => ({ scale, inKind })))
    .filter(({ inKind }) => premiumUnit === undefined || inKind === (premiumUnit === "underlying"))
    .filter(({ scale, inKind }) => !inKind || scale === (bySpot ?? 1))
    .filter(fits);
  // With a forward near 1 the two units of premium cannot be told apart, and currency is the usual one.
  if (readings.length === 1 || (readings[0]?.scale === (bySpot ?? 1) && !readings[0].inKind)) return readings[0];
  if (readings.length > 1) {
    const reason = "either the premiums are in units of the underlying, or the strikes are in thousandths.";
    invalid("quotes", reason, "Pass --premium-unit underlying or --strike-scale 0.001.");
  }
  const slope = median(lines.map((line) => line.slope)) / (bySpot ?? 1);
  if (slope < 0)
    invalid("quotes", "calls gain with the strike and puts lose, so the two are likely swapped.", "Swap their names.");
  const reason = `put-call parity gives a discount factor of ${slope.toPrecision(3)}, so premiums and strikes are likely in different units.`;
  return invalid("quotes", reason, UNITS_REMEDY);
}

/** The expiries with strikes and premiums in the currency of the spot. */
export function settleUnits(expiries: readonly Expiry[], given: Carry & Conventions, warn: Warn): readonly Expiry[] {
  const { scale, inKind } = findUnits(expiries, given);
  if (scale === 1 && !inKind) return expiries;
  if (scale !== 1 && given.strikeScale === undefined) warn(IN_THOUSANDTHS);
  if (inKind && given.premiumUnit === undefined) {
    warn("The premiums are read in units of the underlying. Pass --premium-unit currency if they are not.");
  }
  const lines = linesOf(expiries);
  const spot = given.spot ?? scale * lines[0]?.forward;
  if (inKind && !(spot > 0)) invalid("quotes", "premiums in units of the underlying need its price.", "Pass --spot.");
  // One unit of the underlying is worth the spot today. Under a given rate it is worth the discounted forward.
  const worth = (time: number): number => {
    const forward = lines.find((line) => line.time === time)?.forward;
    return forward && given.rate !== undefined ? scale * forward * Math.exp(-given.rate * time) : spot;
  };
  const times = (value: number, factor: number): number => Number((value * factor).toPrecision(14));
  return expiries.map((expiry) => {
    const unit = inKind ? worth(expiry.time) : 1;
    const quotes = expiry.quotes.map((quote) => ({
      ...quote,
      strike: times(quote.strike, scale),
      bid: times(quote.bid, unit),
      ask: times(quote.ask, unit),
    }));
    return { ...expiry, quotes, resolution: expiry.resolution * unit };
  });
}
