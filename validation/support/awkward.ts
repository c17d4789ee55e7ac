import { black } from "../../src/analytic/black-scholes.js";
import { normalCdf, normalDensity, normalPositivePart } from "../../src/analytic/normal.js";
import type { ProblemInput } from "../../src/parse.js";
import { referenceOf } from "../references/contract.js";
import { sojournExpectation } from "../references/laplace.js";

// Problems chosen to break a grid solver, each with an exact answer. A tolerance that is not given is 1e-4.

type Awkward = readonly [name: string, problem: ProblemInput, value: number | (() => number), tolerance?: number];
type Rest = Partial<ProblemInput>;
type Payoff = ProblemInput["payoff"];
type Diffusion = Partial<Extract<ProblemInput["model"], { type: "diffusion" }>>;

const { abs, cosh, exp, log, PI, sqrt } = Math;
const MEAN_ABS = sqrt(2 / PI);
const within = (from: number, to: number): number => normalCdf(to) - normalCdf(from);

function motion(payoff: Payoff, features?: Rest["features"], rest: Rest = {}): ProblemInput {
  return { model: { type: "brownian" }, horizon: { time: 1 }, features, payoff, ...rest };
}

function diffusion(model: Diffusion, payoff: Payoff, rest: Rest = {}): ProblemInput {
  return motion(payoff, undefined, { model: { type: "diffusion", volatility: 1, ...model }, ...rest });
}

/** Stopping with so long a horizon that the perpetual value holds. */
const perpetual = (time: number): Rest => ({ horizon: { time }, exercise: "american" });
const weighted = (weight: NonNullable<Payoff>): Rest["features"] => ({ a: { type: "integral", weight } });
const above = (lower: number): Rest["features"] => ({ a: { type: "time", lower } });
const high = { type: "max" } as const;
const low = { type: "min" } as const;
const L = { type: "local-time", level: 0 } as const;

/** A zero-coupon bond of one year under dX = 2(0.04 − X) dt + σ√X dW from 0.04 (Cox, Ingersoll and Ross). */
function squareRootBond(volatility: number): number {
  const h = sqrt(4 + 2 * volatility ** 2);
  const denominator = 2 * h + (2 + h) * Math.expm1(h);
  const level = ((2 * h * exp(1 + h / 2)) / denominator) ** (0.16 / volatility ** 2);
  return level * exp((-0.08 * Math.expm1(h)) / denominator);
}

const ONE = [{ size: 1, growth: 0, from: -Infinity, to: Infinity }];
const corridorCall = sojournExpectation(ONE, { lower: -0.3, upper: 0.6, time: 1, threshold: 0.4 }, "excess").value;

// biome-ignore format: a table
const RAW: Awkward[] = [
  ["exponential growth", motion("exp(4*x)"), exp(8), 1e-2],
  ["growth near the limit of a finite mean", motion("exp(0.4*x^2)"), sqrt(5)],
  ["a large prize far out", motion("x > 7 ? 1e12 : 0"), 1e12 * normalCdf(-7), 1e-3],
  ["a very narrow box", motion("abs(x - 0.3) < 1e-4 ? 5000 : 0"), 5000 * within(0.2999, 0.3001)],
  ["a narrow box in a callback", motion(({ x }) => (abs(x - 0.3) < 0.005 ? 100 : 0)), 100 * within(0.295, 0.305)],
  ["a very narrow bump", motion("1000*exp(-((x - 0.3)/0.001)^2/2)"), (sqrt(2 * PI) * normalDensity(0.3 / sqrt(1 + 1e-6))) / sqrt(1 + 1e-6)],
  ["a fast oscillation", motion("cos(200*x)"), 0],
  ["a square wave", motion("sin(40*x + 1) > 0 ? 1 : 0"), 0.5],
  ["a logarithmic singularity", motion("log(abs(x) + 1e-300)"), -(0.5772156649015329 + Math.LN2) / 2],
  ["a start far from 0", diffusion({ start: 1e6, volatility: 0.01 }, "max(x - 1e6, 0)"), 0.005 * MEAN_ABS, 1e-6],
  ["a tiny payoff", motion("1e-12*abs(x)"), 1e-12 * MEAN_ABS, 1e-17],
  ["a horizon of a million years", motion("abs(x)", {}, { horizon: { time: 1e6 } }), 1000 * MEAN_ABS],
  ["a digital under a strong drift", diffusion({ drift: 200 }, "x > 200.5"), normalCdf(-0.5)],
  ["a burst of volatility", diffusion({ volatility: "abs(t - 0.37) < 0.001 ? 20 : 1" }, "x^2"), 1.798],
  ["a smooth burst of volatility", diffusion({ volatility: "sqrt(1 + 100*exp(-((t - 0.37)/0.004)^2))" }, "x^2"), 1 + 0.4 * sqrt(PI)],
  ["a burst of volatility in a callback", diffusion({ volatility: ({ t }) => (abs(t - 0.37) < 0.004 ? 10 : 1) }, "x^2"), 1.792],
  ["a volatility that starts late", diffusion({ volatility: "t > 0.75" }, "abs(x)"), MEAN_ABS / 2],
  ["a volatility that stops early", diffusion({ volatility: "t < 0.25" }, "x > 0.2"), normalCdf(-0.4)],
  ["a volatility of √t", diffusion({ volatility: "sqrt(t)" }, "abs(x)"), MEAN_ABS / Math.SQRT2],
  ["a seasonal drift", diffusion({ drift: "10*cos(100*t)" }, "max(x, 0)"), normalPositivePart(Math.sin(100) / 10, 1)],
  ["a volatility that jumps in x", diffusion({ volatility: "x > 0 ? 2 : 1" }, "x > 0"), 1 / 3],
  ["a drift that jumps in x", diffusion({ drift: "x > 0.3 ? -2 : 2" }, "abs(x - 0.3)", { horizon: { time: 10 } }), 0.25],
  ["fast mean reversion", diffusion({ start: 3, drift: "-200*x" }, "abs(x)"), MEAN_ABS / 20, 1e-5],
  ["an unstable drift", diffusion({ drift: "3*x" }, "abs(x)"), MEAN_ABS * sqrt(Math.expm1(6) / 6), 1e-3],
  ["a Bessel process", diffusion({ start: 1, drift: "1/x" }, "x^2"), 4, 1e-3],
  ["a price on the level scale", diffusion({ start: 100, volatility: "0.6*x" }, "max(x - 100, 0)"), black("call", 100, 100, 0.36), 1e-3],
  ["a square-root rate", diffusion({ start: 0.04, drift: "2*(0.04 - x)", volatility: "0.2*sqrt(max(x, 0))" }, "exp(-a)", { features: weighted("x") }), squareRootBond(0.2), 1e-6],
  ["a square-root rate that reaches 0", diffusion({ start: 0.04, drift: "2*(0.04 - x)", volatility: "0.7*sqrt(max(x, 0))" }, "exp(-a)", { features: weighted("x") }), squareRootBond(0.7), 1e-5],
  ["a price that can reach 0", motion("x", {}, { model: { type: "occupied-volatility", spot: 1, volatility: "0.8/sqrt(x)" } }), 1],
  ["a weight that starts late", motion("abs(a)", weighted("t > 0.5 ? x : 0")), MEAN_ABS * sqrt(1 / 6)],
  ["a weight that changes sign in time", motion("abs(a)", weighted("x*cos(2*3.141592653589793*t)")), MEAN_ABS / (2 * PI * Math.SQRT2)],
  ["a weight that jumps", motion("max(a - 0.4, 0)", weighted("x > -0.3 && x < 0.6")), corridorCall],
  ["a weight that jumps in a callback", motion("max(a - 0.4, 0)", weighted(({ x }) => +(x > -0.3 && x < 0.6))), corridorCall],
  ["exponential growth in an area", motion("exp(4*a)", weighted("x")), exp(8 / 3), 1e-3],
  ["a growing Cameron–Martin functional", motion("exp(0.7*a)", weighted("x^2")), 1 / sqrt(Math.cos(sqrt(1.4)))],
  ["no time at all above a level", motion("a > 0 ? 0 : 1", above(0.5)), within(-0.5, 0.5), 1e-3],
  ["all the time above a level", motion("a >= 1", above(-0.5)), within(-0.5, 0.5), 1e-3],
  ["a little time above the start", motion("a < 0.001", above(0)), (2 / PI) * Math.asin(sqrt(0.001)), 1e-3],
  ["a kink between two cells", motion("max(o[0], o[1])", { o: { type: "cells", edges: [0] } }), 0.5 + 1 / PI],
  ["a kink across several cells", motion("max(o[1] + o[2] - 0.4, 0)", { o: { type: "cells", edges: [-0.3, 0.1, 0.6] } }), corridorCall],
  ["a kink across several cells in a callback", motion(({ o }) => Math.max(o[1] + o[2] - 0.4, 0), { o: { type: "cells", edges: [-0.3, 0.1, 0.6] } }), corridorCall, 1e-3],
  ["no local time at all", motion("L > 0 ? 0 : 1", { L: { ...L, level: 0.5 } }), within(-0.5, 0.5), 1e-3],
  ["local time with the end point", motion("L*abs(x)", { L }), 0.5],
  ["an old maximum that stands", motion("high > 0.5 ? 0 : 1", { high: { ...high, initial: 0.5 } }), within(-0.5, 0.5)],
  ["an old maximum that stands, in a callback", motion((state) => +(state.high <= 0.5), { high: { ...high, initial: 0.5 } }), within(-0.5, 0.5), 1e-3],
  ["a maximum with an area", motion("high*a", { high, ...weighted("x") }), 5 / 16, 1e-3],
  ["a maximum with a minimum", motion("high*low", { high, low }), 1 - 2 * log(2), 1e-3],
  ["a maximum reached on the last date", motion("x >= high", { high: { ...high, dates: 4 } }), 35 / 128, 1e-3],
  ["the time of an exit", motion("t", {}, { horizon: { time: 40 }, exit: { lower: -1, upper: 2, payoff: "t" } }), 2],
  ["an area at an exit", motion("a", weighted("x"), { horizon: { time: 40 }, exit: { lower: -1, upper: 2, payoff: "a" } }), 2 / 3],
  ["a maximum at an exit", motion("high", { high }, { horizon: { time: 20 }, exit: { lower: -1, upper: 1, payoff: "high" } }), log(2), 1e-3],
  ["a local time at an exit", motion("exp(-L)", { L }, { horizon: { time: 20 }, exit: { lower: -1, upper: 1, payoff: "exp(-L)" } }), 0.5, 1e-3],
  ["an exit payoff that lapses", motion(0, {}, { exit: { upper: 0.5, payoff: "t < 0.36" } }), 2 * normalCdf(-0.5 / 0.6)],
  ["a discounted exit", diffusion({ rate: 2 }, 0, { horizon: { time: 10 }, exit: { lower: -1, upper: 1, payoff: 1 } }), 1 / cosh(2)],
  ["the calendar on the variance clock", diffusion({ volatility: "1/sqrt(1 + x^2)" }, "t", { horizon: { variance: 1 } }), 1.5],
  ["discounting on the variance clock", diffusion({ volatility: "1/sqrt(1 + x^2)", rate: 0.5 }, 1, { horizon: { variance: 1 } }), exp(-0.5) / sqrt(cosh(1))],
  ["stopping |x| at a cost", motion("abs(x) - t", {}, perpetual(5)), 1 / 4],
  ["stopping a maximum at a cost", motion("high - t", { high }, perpetual(5)), 1 / 4, 1e-3],
  ["stopping a local time at a cost", motion("L - t", { L }, perpetual(5)), 1 / 4, 1e-3],
  ["stopping a drawdown", motion("high - x", { high }, { exercise: "american" }), MEAN_ABS, 1e-3],
  ["stopping on a jump", motion("x >= 0.5", {}, { exercise: "american" }), 2 * normalCdf(-0.5), 1e-3],
  ["stopping in a narrow box", motion("abs(x - 0.51) <= 0.01", {}, { exercise: "american" }), 2 * normalCdf(-0.5), 1e-3],
  ["stopping before a deadline", motion("t <= 0.37 ? x^2 : 0", {}, { exercise: "american" }), 0.37],
  ["stopping at a kink in time", motion("x^2 - 3*abs(t - 0.37)", {}, { exercise: "american" }), 0.37],
  ["stopping just short of an exit", motion("abs(x)", {}, { ...perpetual(20), exit: { lower: -1, upper: 1 } }), 1, 1e-3],
];

const MODEL = { type: "black-scholes", spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 } as const;
type Terms = { type: string } & Record<string, unknown>;

/** A contract with the value of its reference, or of the reference for terms that are worth the same. */
function contract(name: string, terms: Terms, model: object = {}, same: object = {}, tolerance = 1e-3): Awkward {
  const problem = { model: { ...MODEL, ...model }, contract: { maturity: 1, ...terms } } as ProblemInput;
  const twin = { ...problem, contract: { ...problem.contract, ...same } } as ProblemInput;
  return [name, problem, () => referenceOf(twin)?.value ?? Number.NaN, tolerance];
}

const call = { right: "call", strike: 100 };
const american = { exercise: "american" };
const european = { exercise: "european" };
const noYield = { dividendYield: 0 };
const parisian = { type: "cumulative-parisian", ...call, barrier: 110, direction: "up", knock: "out" };

// biome-ignore format: a table
const CONTRACTS: Awkward[] = [
  contract("daily monitoring", { type: "barrier", ...call, upper: 120, knock: "out", monitoring: 252 }),
  contract("daily fixings", { type: "asian", ...call, fixings: 252 }),
  contract("dates close together", { type: "barrier", ...call, upper: 120, knock: "out", monitoring: [0.5, 0.5001, 0.9999] }),
  contract("a date at once, on the barrier", { type: "barrier", ...call, lower: 100, knock: "out", monitoring: [1e-5, 0.5] }),
  contract("a date today, beyond the barrier", { type: "barrier", ...call, lower: 101, knock: "in", monitoring: [0, 0.5] }),
  contract("exercise today or at the end", { type: "vanilla", right: "put", strike: 150, exercise: [0] }),
  contract("exercise tomorrow, on the boundary", { type: "vanilla", right: "put", strike: 128, exercise: [0.002] }),
  contract("barriers close together", { type: "touch", lower: 99.9, upper: 100.1, knock: "in", cash: 10, paid: "hit" }, {}, {}, 1e-6),
  contract("a strike on the barrier", { type: "barrier", ...call, strike: 90, lower: 90, knock: "out", pays: "cash", cash: 10 }),
  contract("a strike of 0", { type: "asian", ...call, strike: 0 }),
  contract("a far strike", { type: "vanilla", ...call, strike: 500 }, {}, {}, 1e-8),
  contract("a day's window", { ...parisian, window: 1 / 365 }),
  contract("a window nearly used", { ...parisian, barrier: 95, window: 0.2, timeSoFar: 0.199 }),
  contract("a window nearly as long as the life", { ...parisian, barrier: 95, knock: "in", window: 0.99 }),
  contract("a step that is nearly a barrier", { type: "step", ...call, barrier: 90, direction: "down", knockOutRate: 2000 }),
  contract("a narrow range", { type: "range-accrual", lower: 104.9, upper: 105, coupon: 1000 }),
  contract("an American digital", { type: "vanilla", ...call, strike: 112, pays: "cash", cash: 10, ...american }),
  contract("an American put at low volatility", { type: "vanilla", right: "put", strike: 100, ...american }, { volatility: 0.03, rate: 0.1 }, {}, 1e-4),
  contract("an American put at high volatility", { type: "vanilla", right: "put", strike: 100, ...american }, { volatility: 2 }),
  contract("an American call under a negative rate", { type: "vanilla", ...call, ...american }, { rate: -0.03, ...noYield }),
  contract("an American lookback call with no yield", { type: "lookback", right: "call", ...american }, noYield, european),
  contract("an American down-and-out call with no yield", { type: "barrier", ...call, lower: 90, knock: "out", ...american }, noYield, european),
  contract("an American down-and-in call with no yield", { type: "barrier", ...call, lower: 90, knock: "in", ...american }, noYield, european),
  contract("an American Parisian-in call with no yield", { ...parisian, knock: "in", window: 0.2, ...american }, noYield, european, 1e-2),
  contract("an American up-and-out call with no yield", { type: "barrier", ...call, upper: 120, knock: "out", ...american }, noYield, { ...european, rebate: 20 }),
  contract("an American variance call with no rate", { type: "variance-option", right: "call", strike: 0.03, upper: 105, ...american }, { rate: 0 }, european, 1e-5),
  contract("an American timer", { type: "timer", right: "put", strike: 100, varianceBudget: 0.04, ...american }),
];

export const AWKWARD = [...RAW, ...CONTRACTS].map(([name, problem, value, tolerance = 1e-4]) => ({
  name,
  problem,
  tolerance,
  answer: (): number => (typeof value === "number" ? value : value()),
}));
