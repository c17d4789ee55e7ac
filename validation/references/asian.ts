import { black, type Right } from "../../src/analytic/black-scholes.js";
import { breaksOf, discountTo, forwardTo, inverted, type Market, type Step, stepOf, stepsOf } from "./market.js";
import { type Atoms, exact, integrate, type Reference, settled, sumOver } from "./quadrature.js";
import { advance, atom, mapPoints } from "./walk.js";

/** An average: `pastShare` of it stands at `pastAverage`, and the rest is spread evenly over the fixings or the life. */
export interface Asian {
  readonly right: Right;
  readonly strike?: number;
  readonly maturity: number;
  readonly fixings?: readonly number[];
  readonly pastShare: number;
  readonly pastAverage: number;
}

const opposite = (right: Right): Right => (right === "call" ? "put" : "call");

/** The log of a geometric average is normal, jointly with the log price: Black's or Margrabe's formula. */
export function geometricAsian(market: Market, terms: Asian): Reference {
  const { right, strike, maturity, fixings, pastShare, pastAverage } = terms;
  const ahead = (t: number): number =>
    (1 - pastShare) * (fixings ? fixings.filter((time) => time > t).length / (fixings.length || 1) : 1 - t / maturity);
  const over = (f: (t: number) => number): number =>
    integrate(f, 0, maturity, [...breaksOf(market), ...(fixings ?? [])]);
  const variance = (loading: (t: number) => number): number => over((t) => (loading(t) * market.volatility.at(t)) ** 2);
  const drift = (t: number): number =>
    market.rate.at(t) - market.dividendYield.at(t) - market.volatility.at(t) ** 2 / 2;
  const today = pastAverage ** pastShare * market.spot ** (1 - pastShare);
  const forward = today * Math.exp(over((t) => ahead(t) * drift(t)) + variance(ahead) / 2);
  const floating = variance((t) => 1 - ahead(t));
  const value =
    strike === undefined
      ? black(right, forwardTo(market, maturity), forward, floating)
      : black(right, forward, strike, variance(ahead));
  return exact(discountTo(market, maturity) * value, market.spot);
}

/** E (±(Rₙ(wₙ + … R₁(w₁)) − strike))⁺ with log Rₖ = steps[k]: Horner's rule for a sum of prices, on its law. */
function nestedSumOption(right: Right, steps: Step[], masses: number[], strike: number): number {
  let law: Atoms = atom(-Infinity);
  steps.forEach((_, k) => {
    law = mapPoints(law, (y) => Math.log(masses[k] + Math.exp(y)));
    if (k + 1 < steps.length && law.points[0] > -Infinity) law = advance(law, steps, k);
  });
  const { mean, deviation } = steps.at(-1) ?? { mean: 0, deviation: 0 };
  return sumOver(law, (y) => black(right, Math.exp(y + mean + deviation ** 2 / 2), strike, deviation ** 2));
}

/** The option on pastShare · pastAverage + Σ masses[k] · price at times[k]. */
function weightedAsian(market: Market, terms: Asian, times: number[], masses: number[]): number {
  const { right, strike, maturity } = terms;
  const past = (terms.pastShare * terms.pastAverage) / market.spot;
  const discount = discountTo(market, maturity);
  if (strike !== undefined) {
    const today = times[0] === 0 ? 1 : 0;
    const rest = strike / market.spot - past - (today ? masses[0] : 0);
    const steps = stepsOf(market, times.slice(today)).reverse();
    return discount * market.spot * nestedSumOption(right, steps, masses.slice(today).reverse(), rest);
  }
  // In units of the final price, the sum nests the other way round.
  const steps = stepsOf(market, times).map(inverted);
  const last = times.at(-1) ?? 0;
  const value =
    last === maturity
      ? nestedSumOption(opposite(right), steps, [past, ...masses], 1 - (masses.at(-1) ?? 0))
      : nestedSumOption(opposite(right), [...steps, inverted(stepOf(market, last, maturity))], [past, ...masses], 1);
  return discount * forwardTo(market, maturity) * value;
}

/** By quadrature on fixings. A continuous average is the limit of trapezoid rules, extrapolated in 1/n². */
export function arithmeticAsian(market: Market, terms: Asian): Reference {
  const { fixings, maturity, pastShare } = terms;
  if (fixings) {
    const masses = fixings.map(() => (1 - pastShare) / fixings.length);
    return exact(weightedAsian(market, terms, [...fixings], masses), market.spot);
  }
  const edges = [0, ...breaksOf(market).filter((time) => time > 0 && time < maturity), maturity].sort((a, b) => a - b);
  const trapezoid = (refinement: number): number => {
    const times = [0];
    edges.slice(1).forEach((to, k) => {
      const count = refinement * Math.ceil((4 * (to - edges[k])) / maturity);
      for (let i = count - 1; i >= 0; i--) times.push(to - ((to - edges[k]) * i) / count);
    });
    const mass = (time: number, k: number): number => ((times[k + 1] ?? time) - (times[k - 1] ?? time)) / 2;
    const masses = times.map((time, k) => ((1 - pastShare) * mass(time, k)) / maturity);
    return weightedAsian(market, terms, times, masses);
  };
  const refinements = [2, 3, 4, 6, 8, 12];
  let table = refinements.map(trapezoid);
  for (let order = 1; table.length > 2; order++) {
    const gain = (k: number): number => (refinements[k + order] / refinements[k]) ** 2 - 1;
    table = table.slice(1).map((fine, k) => fine + (fine - table[k]) / gain(k));
  }
  return settled(table[0], table[1], market.spot);
}
