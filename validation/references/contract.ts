import type { ContractInput } from "../../src/contracts/index.js";
import type { ProblemInput } from "../../src/parse.js";
import { americanVanilla } from "./american.js";
import { arithmeticAsian, geometricAsian } from "./asian.js";
import { barrierValue, lookbackValue } from "./extremum-contracts.js";
import { discountTo, type FlatMarket, flatten, type Market, marketOf, stepOf, stepsOf, timesOf } from "./market.js";
import { beyondValue, floatingCorridorValue, rangeAccrualValue, varianceValue } from "./occupation-contracts.js";
import { europeanValue, optionPayoff, type Terms } from "./payoff.js";
import { exact, type Reference } from "./quadrature.js";
import { optimalStopping } from "./walk.js";

// The contracts are read here from their terms, and never through the translations in src/contracts.

function vanillaValue(market: Market, terms: Omit<Terms<"vanilla">, "type">): Reference | undefined {
  const { exercise = "european", maturity, right, strike, pays, cash } = terms;
  const payoff = optionPayoff(market.spot, terms);
  const scale = cash ?? market.spot + strike;
  if (exercise === "european") return exact(europeanValue(market, payoff, maturity), scale);
  if (exercise !== "american") {
    const times = [...timesOf(exercise, maturity).filter((time) => time < maturity), maturity];
    const rewards = times.map((time) => discountTo(market, time)).map((factor) => (y: number) => factor * payoff.at(y));
    return exact(optimalStopping(stepsOf(market, times), rewards, [payoff.from, payoff.to]), scale);
  }
  const constants = flatten(market);
  if (constants && pays === undefined) return americanVanilla({ ...constants, right, strike, maturity });
  if (!constants || constants.rate < 0 || cash === undefined) return undefined;
  const level = right === "call" ? { upper: strike } : { lower: strike };
  return barrierValue(market, { type: "touch", knock: "in", paid: "hit", cash, maturity, ...level });
}

function asianValue(market: Market, terms: Terms<"asian">): Reference {
  const { maturity, elapsed = 0, averageSoFar: pastAverage = market.spot } = terms;
  const listed = terms.fixings === undefined ? undefined : timesOf(terms.fixings, maturity);
  const fixings = listed?.filter((time) => time >= 0);
  const counted = terms.pastFixings ?? listed?.filter((time) => time < 0).length;
  let pastShare = elapsed + maturity > 0 ? elapsed / (elapsed + maturity) : 1;
  if (fixings?.length === 0) pastShare = 1;
  else if (fixings) {
    const frequency = fixings.filter((time) => time > 0).length / (fixings[fixings.length - 1] || 1);
    const past = counted || elapsed * frequency;
    pastShare = past / (past + fixings.length);
  }
  const asian = { ...terms, fixings: pastShare === 1 ? [] : fixings, pastShare, pastAverage };
  return (terms.average === "geometric" ? geometricAsian : arithmeticAsian)(market, asian);
}

/** With a volatility that depends on time alone, a timer expires on a known date. */
function timerValue(market: Market, terms: Terms<"timer">): Reference | undefined {
  const budget = terms.varianceBudget - (terms.varianceSoFar ?? 0);
  let [early, late] = [0, budget > 0 ? (terms.maturity ?? 100) : 0];
  for (let halving = 0; halving < 60; halving++) {
    const middle = (early + late) / 2;
    if (stepOf(market, 0, middle).deviation ** 2 < budget) early = middle;
    else late = middle;
  }
  return late === 100 ? undefined : vanillaValue(market, { ...terms, maturity: late });
}

/** Terms that no reference here allows for. */
const UNCOVERED_TERMS = ["paymentDate", "from", "to", "sampling", "cap"];

/** An independent value of a contract, where there is one. */
export function contractReference(market: Market, terms: ContractInput): Reference | undefined {
  if (UNCOVERED_TERMS.some((field) => (terms as Record<string, unknown>)[field] !== undefined)) return undefined;
  if (terms.type === "vanilla") return vanillaValue(market, terms);
  if (terms.type === "timer") return timerValue(market, terms);
  if ((terms.exercise ?? "european") !== "european") return undefined;
  switch (terms.type) {
    case "asian":
      return asianValue(market, terms);
    case "barrier":
    case "touch":
      if (typeof terms.lower === "string" || typeof terms.upper === "string") return undefined;
      return barrierValue(market, { ...terms, lower: terms.lower, upper: terms.upper });
    case "lookback":
      return lookbackValue(market, terms);
    case "cumulative-parisian":
    case "step":
      return beyondValue(market, terms);
    case "range-accrual":
      return rangeAccrualValue(market, terms);
    case "variance-swap":
    case "variance-option":
      return varianceValue(market, terms);
    case "floating-corridor-variance":
      return floatingCorridorValue(market, terms);
  }
}

/** The same for a whole problem: a contract under Black–Scholes with constant coefficients. */
export function referenceOf({ model, contract }: ProblemInput): Reference | undefined {
  if (model.type !== "black-scholes" || contract === undefined) return undefined;
  const { type: _, ...numbers } = model;
  if (Object.values(numbers).some((value) => typeof value !== "number")) return undefined;
  return contractReference(marketOf(numbers as FlatMarket), contract as ContractInput);
}
