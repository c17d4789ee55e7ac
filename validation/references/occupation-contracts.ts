import { type Exponentials, killedExpectation, type Sojourn, sojournExpectation, withDrift } from "./laplace.js";
import { breaksOf, discountTo, flatten, type Market, stepOf, stepsOf, timesOf } from "./market.js";
import { bandOf, europeanValue, optionPayoff, type Payoff, payoffOf, type Terms } from "./payoff.js";
import {
  type Atoms,
  closingOn,
  exact,
  integrate,
  normalExpectation,
  type RealFunction,
  type Reference,
  scaled,
  sumOver,
} from "./quadrature.js";
import { advanceAll, atom } from "./walk.js";

type Levels = { lower?: number; upper?: number };

/** The payoff and the levels for the standard Brownian motion behind a flat market, discount included. */
function standardise(
  market: Market,
  payoff: Payoff,
  levels: Levels,
  time: number,
): (Omit<Sojourn, "threshold"> & { f: Exponentials }) | undefined {
  const volatility = flatten(market)?.volatility;
  if (!volatility || time === 0) return undefined;
  const discount = discountTo(market, time);
  const range = { from: payoff.from / volatility, to: payoff.to / volatility };
  const f = [
    { size: discount * payoff.cash, growth: 0, ...range },
    { size: discount * payoff.shares * market.spot, growth: volatility, ...range },
  ].filter(({ size }) => size !== 0);
  const { lower, upper } = bandOf(market.spot, levels);
  const drift = stepOf(market, 0, 1).mean / volatility;
  return { f: withDrift(f, drift, time), lower: lower / volatility, upper: upper / volatility, time };
}

/** The value of payoff · share(time within the levels), where each date counts for the time since the one before. */
function monitoredSojourn(
  market: Market,
  payoff: Payoff,
  levels: Levels,
  { times, maturity }: { times: number[]; maturity: number },
  share: RealFunction,
): Reference {
  const { lower, upper } = bandOf(market.spot, levels);
  const steps = stepsOf(market, [...times, maturity]);
  const breaks = [lower, upper, payoff.from, payoff.to];
  // One law for each time accrued, in units of 1e-12 years.
  let laws = new Map<number, Atoms>([[0, atom(0)]]);
  times.forEach((time, k) => {
    const accrued = [...laws.keys()];
    const moved = advanceAll([...laws.values()], steps, k, breaks);
    laws = new Map();
    moved.forEach(({ points, weights }, layer) => {
      const counted = accrued[layer] + Math.round(1e12 * (time - (times[k - 1] ?? 0)));
      const [stay, gain] = [accrued[layer], counted].map((key) => {
        const near = [...laws.keys()].find((known) => Math.abs(known - key) < 1000) ?? key;
        const law = laws.get(near) ?? { points, weights: points.map(() => 0) };
        laws.set(near, law);
        return law.weights;
      });
      points.forEach((y, i) => {
        (y >= lower && y < upper ? gain : stay)[i] += weights[i];
      });
    });
  });
  const final = advanceAll([...laws.values()], steps, times.length, breaks);
  const sum = [...laws.keys()].reduce((total, key, k) => total + share(key / 1e12) * sumOver(final[k], payoff.at), 0);
  return exact(discountTo(market, maturity) * sum, market.spot);
}

export function beyondValue(market: Market, terms: Terms<"cumulative-parisian" | "step">): Reference | undefined {
  const { maturity, monitoring, timeSoFar = 0 } = terms;
  const payoff = optionPayoff(market.spot, terms);
  const levels = terms.direction === "up" ? { lower: terms.barrier } : { upper: terms.barrier };
  const share = (time: number): number => {
    if (terms.type === "step") return Math.exp(-terms.knockOutRate * (timeSoFar + time));
    return timeSoFar + time >= terms.window - 1e-9 === (terms.knock === "in") ? 1 : 0;
  };
  if (monitoring !== undefined) {
    return monitoredSojourn(market, payoff, levels, { times: timesOf(monitoring, maturity), maturity }, share);
  }
  const vanilla = europeanValue(market, payoff, maturity);
  if (share(0) === share(maturity)) return exact(share(0) * vanilla, market.spot);
  const standard = standardise(market, payoff, levels, maturity);
  if (!standard) return undefined;
  if (terms.type === "step") {
    const edges = [standard.lower, standard.upper];
    return scaled(killedExpectation(standard.f, maturity, edges, [0, terms.knockOutRate, 0]), share(0));
  }
  const threshold = terms.window - timeSoFar;
  if (threshold >= maturity) return undefined;
  const knockedIn = sojournExpectation(standard.f, { ...standard, threshold }, "indicator");
  return terms.knock === "in" ? knockedIn : scaled(knockedIn, -1, vanilla);
}

/** E[weight(price); the price is within the levels] at one time. */
function expectedWithin(market: Market, levels: Levels, time: number, weight: RealFunction = () => 1): number {
  const { lower, upper } = bandOf(market.spot, levels);
  const { mean, deviation } = stepOf(market, 0, time);
  const inside = (y: number): number => (y >= lower && y < upper ? weight(market.spot * Math.exp(y)) : 0);
  return normalExpectation(inside, mean, deviation, [lower, upper]);
}

/** ∫₀ᵀ f dt in the variable √t, which suits a spot on or near a level. */
function overLife(market: Market, maturity: number, f: RealFunction): number {
  const breaks = [...closingOn(0, Math.sqrt(maturity), 14), ...breaksOf(market).map(Math.sqrt)];
  return integrate((root) => 2 * root * f(root * root), 0, Math.sqrt(maturity), breaks, 16);
}

export function rangeAccrualValue(market: Market, terms: Terms<"range-accrual">): Reference | undefined {
  const { maturity, monitoring, coupon, elapsed = 0, timeSoFar = 0 } = terms;
  if (monitoring === undefined && flatten(market)?.volatility === 0) return undefined;
  const chance = (time: number): number => expectedWithin(market, terms, time);
  const inside =
    monitoring === undefined
      ? overLife(market, maturity, chance)
      : timesOf(monitoring, maturity).reduce((sum, time, k, all) => sum + (time - (all[k - 1] ?? 0)) * chance(time), 0);
  return exact((discountTo(market, maturity) * coupon * (timeSoFar + inside)) / (elapsed + maturity), Math.abs(coupon));
}

/** A contract's `weight` is an expression, so it must be given again as a function of the price. */
export function varianceValue(
  market: Market,
  terms: Terms<"variance-swap" | "variance-option">,
  weight?: RealFunction,
): Reference | undefined {
  const { maturity, strike, elapsed = 0, varianceSoFar = 0 } = terms;
  if (terms.weight !== undefined && (weight === undefined || terms.type === "variance-option")) return undefined;
  const term = elapsed + maturity;
  const speed = (t: number): number => market.volatility.at(t) ** 2 * expectedWithin(market, terms, t, weight);
  const swap = discountTo(market, maturity) * ((varianceSoFar + overLife(market, maturity, speed)) / term - strike);
  if (terms.type === "variance-swap") return exact(swap, 0.1);
  const needed = strike * term - varianceSoFar;
  const certain = needed <= 0 || needed >= stepOf(market, 0, maturity).deviation ** 2;
  if (certain || (terms.lower === undefined && terms.upper === undefined)) {
    return exact(Math.max(terms.right === "call" ? swap : -swap, 0), 0.1);
  }
  const standard = standardise(market, payoffOf(0, 1), terms, maturity);
  if (!standard) return undefined;
  const variance = market.volatility.at(0) ** 2;
  const excess = sojournExpectation(standard.f, { ...standard, threshold: needed / variance }, "excess");
  return scaled(excess, variance / term, terms.right === "call" ? 0 : -swap);
}

/** By time reversal, the variance accrued around the final price is that accrued around the first. */
export function floatingCorridorValue(
  market: Market,
  { maturity, halfWidth, varianceSoFar }: Terms<"floating-corridor-variance">,
): Reference | undefined {
  if (varianceSoFar !== undefined) return undefined;
  const near = (y: number): number => (Math.abs(y) < halfWidth ? 0.5 / halfWidth : 0);
  const speed = (lag: number): number => {
    const { mean, deviation } = stepOf(market, maturity - lag, maturity);
    return (
      market.volatility.at(maturity - lag) ** 2 * normalExpectation(near, mean, deviation, [-halfWidth, halfWidth])
    );
  };
  const reversed = { ...market.rate, breaks: breaksOf(market).map((time) => Math.max(maturity - time, 0)) };
  return exact(discountTo(market, maturity) * overLife({ ...market, rate: reversed }, maturity, speed), 0.1);
}
