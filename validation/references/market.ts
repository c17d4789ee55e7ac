import type { ProblemInput } from "../../src/parse.js";
import { integrate, type RealFunction } from "./quadrature.js";

/** A coefficient in time, written twice so that no reference leans on the expression parser. */
export interface Curve {
  readonly formula: number | string;
  readonly at: RealFunction;
  readonly breaks?: readonly number[];
}

/** A Black–Scholes model, with or without term structures. */
export interface Market {
  readonly spot: number;
  readonly volatility: Curve;
  readonly rate: Curve;
  readonly dividendYield: Curve;
}

export type FlatMarket = Record<keyof Market, number>;

/** The law of an increment of a Brownian motion with drift. */
export interface Step {
  readonly mean: number;
  readonly deviation: number;
}

export function flat(value: number): Curve {
  return { formula: value, at: () => value };
}

export function marketOf(model: Pick<FlatMarket, "spot" | "volatility"> & Partial<FlatMarket>): Market {
  const { spot, volatility, rate = 0, dividendYield = 0 } = model;
  return { spot, volatility: flat(volatility), rate: flat(rate), dividendYield: flat(dividendYield) };
}

export function modelOf({ spot, volatility, rate, dividendYield }: Market): ProblemInput["model"] {
  const curves = { volatility: volatility.formula, rate: rate.formula, dividendYield: dividendYield.formula };
  return { type: "black-scholes", spot, ...curves };
}

/** The market's numbers, unless it has a term structure. */
export function flatten({ spot, volatility, rate, dividendYield }: Market): FlatMarket | undefined {
  if ([volatility, rate, dividendYield].some(({ formula }) => typeof formula !== "number")) return undefined;
  return { spot, volatility: volatility.at(0), rate: rate.at(0), dividendYield: dividendYield.at(0) };
}

export function breaksOf({ volatility, rate, dividendYield }: Market): number[] {
  return [volatility, rate, dividendYield].flatMap(({ breaks = [] }) => breaks);
}

function accumulate({ formula, at, breaks }: Curve, from: number, to: number, power = 1): number {
  if (typeof formula === "number") return formula ** power * (to - from);
  return integrate((t) => at(t) ** power, from, to, breaks, 4);
}

export function discountTo(market: Market, time: number): number {
  return Math.exp(-accumulate(market.rate, 0, time));
}

/** The increment of the log price between two times. */
export function stepOf(market: Market, from: number, to: number): Step {
  const variance = accumulate(market.volatility, from, to, 2);
  const growth = accumulate(market.rate, from, to) - accumulate(market.dividendYield, from, to);
  return { mean: growth - variance / 2, deviation: Math.sqrt(variance) };
}

/** The increments from today to each of the times in turn. */
export function stepsOf(market: Market, times: readonly number[]): Step[] {
  return times.map((time, k) => stepOf(market, times[k - 1] ?? 0, time));
}

/** Minus the increment, under the measure whose numeraire is the asset. */
export function inverted({ mean, deviation }: Step): Step {
  return { mean: -mean - deviation ** 2, deviation };
}

export function forwardTo(market: Market, time: number): number {
  const { mean, deviation } = stepOf(market, 0, time);
  return market.spot * Math.exp(mean + deviation ** 2 / 2);
}

export function timesOf(schedule: number | readonly number[], maturity: number): number[] {
  if (typeof schedule !== "number") return [...schedule];
  return Array.from({ length: schedule }, (_, i) => maturity * ((i + 1) / schedule));
}
