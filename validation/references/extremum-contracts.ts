import { exitExpectation, expectedExtremum, survivingExpectation } from "./barrier.js";
import {
  discountTo,
  flatten,
  forwardTo,
  inverted,
  type Market,
  type Step,
  stepOf,
  stepsOf,
  timesOf,
} from "./market.js";
import { bandOf, europeanValue, optionPayoff, type Payoff, payoffOf, type Terms } from "./payoff.js";
import { exact, type Reference, sumOver } from "./quadrature.js";
import { advance, atom, mapPoints, reweigh } from "./walk.js";

type Watched = Pick<Terms<"barrier">, "lower" | "upper" | "monitoring" | "maturity">;

/** The payoff at maturity if no level is hit, and otherwise `rebate` at the hit. */
function knockOut(market: Market, terms: Watched, payoff: Payoff, rebate = 0): number | undefined {
  const { monitoring, maturity } = terms;
  const band = bandOf(market.spot, terms);
  const alive = (y: number): number => (y > band.lower && y < band.upper ? 1 : 0);
  const discount = discountTo(market, maturity);
  if (monitoring !== undefined) {
    const times = timesOf(monitoring, maturity);
    const steps = stepsOf(market, [...times, maturity]);
    const breaks = [band.lower, band.upper, payoff.from, payoff.to];
    let [law, rebates] = [atom(0), 0];
    times.forEach((time, k) => {
      law = advance(law, steps, k, breaks);
      rebates += rebate * discountTo(market, time) * sumOver(law, (y) => 1 - alive(y));
      law = reweigh(law, alive);
    });
    return rebates + discount * sumOver(advance(law, steps, times.length, breaks), payoff.at);
  }
  if (!alive(0)) return rebate;
  const rate = flatten(market)?.rate;
  if (rate === undefined) return undefined;
  const step = stepOf(market, 0, maturity);
  if (step.deviation === 0) {
    const hit = (step.mean > 0 ? band.upper : band.lower) / step.mean;
    return alive(step.mean) ? discount * payoff.at(step.mean) : rebate * discount ** hit;
  }
  const rebates = rebate === 0 ? 0 : rebate * exitExpectation((time) => discount ** time, step, band);
  return rebates + discount * survivingExpectation(payoff.at, step, band, [payoff.from, payoff.to]);
}

/** The payoff at maturity if a level is hit, and otherwise `rebate` then. */
function knockIn(market: Market, terms: Watched, payoff: Payoff, rebate = 0): number | undefined {
  const [out, consolation] = [payoff, payoffOf(market.spot, rebate)].map((paid) => knockOut(market, terms, paid));
  if (out === undefined || consolation === undefined) return undefined;
  return europeanValue(market, payoff, terms.maturity) - out + consolation;
}

export function barrierValue(market: Market, terms: Terms<"barrier"> | Terms<"touch">): Reference | undefined {
  const atHit = terms.type === "touch" && terms.paid === "hit";
  const payoff = terms.type === "barrier" ? optionPayoff(market.spot, terms) : payoffOf(0, atHit ? 0 : terms.cash);
  const rebate = terms.type === "barrier" ? terms.rebate : atHit ? terms.cash : 0;
  const scale = Math.abs(payoff.cash) + Math.abs(payoff.shares) * market.spot + (rebate ?? 0);
  if (terms.touched) return exact(terms.knock === "in" ? europeanValue(market, payoff, terms.maturity) : 0, scale);
  const value = (terms.knock === "out" || atHit ? knockOut : knockIn)(market, terms, payoff, rebate);
  return value === undefined ? undefined : exact(value, scale);
}

/** E exp(sign · max(floor, Zₙ)) for Lindley's recursion Zₖ = max(Zₖ₋₁, 0) + sign · stepₖ from Z₀ = `start`. */
function lindley(steps: Step[], sign: number, start: number, floor: number): number {
  const signed = steps.map(({ mean, deviation }) => ({ mean: sign * mean, deviation }));
  let law = atom(start);
  signed.forEach((_, k) => {
    const reflected = k === 0 ? law : mapPoints(law, (z) => Math.max(z, 0));
    law = advance(reflected, signed, k, [0, floor]);
  });
  return sumOver(law, (z) => Math.exp(sign * Math.max(z, floor)));
}

export function lookbackValue(market: Market, terms: Terms<"lookback">): Reference | undefined {
  const { spot } = market;
  const { strike, maturity, monitoring, extremumSoFar = spot } = terms;
  const sign = (terms.right === "call") === (strike === undefined) ? -1 : 1;
  const floor = Math.max(...[extremumSoFar, strike ?? extremumSoFar].map((level) => sign * Math.log(level / spot)));
  const forward = forwardTo(market, maturity);
  let extremum: number;
  if (monitoring === undefined) {
    if (!flatten(market)) return undefined;
    const step = stepOf(market, 0, maturity);
    const drifted = Math.exp(sign * Math.max(floor, sign * step.mean));
    extremum = spot * (step.deviation === 0 ? drifted : expectedExtremum(step, sign, floor));
  } else if (strike === undefined) {
    const steps = stepsOf(market, [...timesOf(monitoring, maturity), maturity]);
    extremum = forward * lindley(steps.map(inverted), sign, floor, 0);
  } else extremum = spot * lindley(stepsOf(market, timesOf(monitoring, maturity)).reverse(), sign, 0, floor);
  return exact(discountTo(market, maturity) * sign * (extremum - (strike ?? forward)), spot);
}
