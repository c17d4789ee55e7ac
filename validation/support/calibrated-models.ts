import type { ProblemInput } from "../../src/index.js";
import { elasticCall } from "../references/bessel.js";

export const RATE = 0.03;
export const CEV = { volatility: 0.25, power: 0.5 };

/** A call under the CEV target. The discounted price is a CEV martingale on a slower clock. */
export function cevCall(strike: number, maturity: number): number {
  const fading = 2 * RATE * (1 - CEV.power);
  const clock = -Math.expm1(-fading * maturity) / fading;
  return 100 * elasticCall(CEV.volatility, CEV.power, clock, (strike * Math.exp(-RATE * maturity)) / 100).call;
}

function heston(
  ...[variance, meanReversion, longRunVariance, volatilityOfVariance, correlation]: number[]
): ProblemInput {
  const parameters = { variance, meanReversion, longRunVariance, volatilityOfVariance, correlation };
  return { model: { type: "heston", spot: 100, rate: RATE, ...parameters } };
}

function occupied(volatility: string, features: ProblemInput["features"], more = {}): ProblemInput {
  return { model: { type: "occupied-volatility", spot: 100, rate: RATE, volatility, ...more }, features };
}

const below = { type: "time", upper: 95 } as const;

export const MAIN: Record<string, ProblemInput> = {
  occupied: occupied("0.2 * (1 + 2 * below)", { below }),
  heston: heston(0.04, 1.5, 0.05, 0.5, -0.7),
};

/** One for each kind of state that a volatility can read. */
export const HARDER: Record<string, ProblemInput> = {
  "far from Feller": heston(0.04, 0.5, 0.04, 1, -0.9),
  "no variance today": heston(0, 2, 0.04, 0.3, -0.5),
  "next to no noise": heston(0.09, 3, 0.02, 0.02, -0.5),
  sabr: occupied("y", undefined, { factor: { start: 0.2, volatility: "0.6 * y", correlation: -0.4 } }),
  trend: occupied("0.2 * (1 - 0.6 * tanh(8 * log(x / average)))", {
    average: { type: "integral", weight: "12 * x", decay: 12, initial: 100 },
  }),
  activity: occupied("0.08 + 0.6 * sqrt(max(activity, 0)) + 0.4 * below", {
    activity: { type: "integral", clock: "variance", weight: 5, decay: 5, initial: 0.04 },
    below,
  }),
  drawdown: occupied("0.15 + 0.5 * (1 - x / high)", { high: { type: "max" } }),
  barrier: occupied("low < 90 ? 0.35 : 0.15", { low: { type: "min" } }),
  "local time": occupied("0.15 + 0.1 * at", { at: { type: "local-time", level: 97 } }),
  fixings: occupied("0.15 + 0.6 * count", { count: { type: "time", upper: 100, dates: [0.1, 0.2, 0.3, 0.4] } }),
  jump: occupied("x < 90 ? 0.3 + below : 0.2", { below }),
  dividends: occupied("0.2 * (1 + 2 * below)", { below }, { dividends: [{ time: 0.3, amount: 3 }] }),
  regime: {
    ...occupied("calm ? 0.1 : 0.3", { calm: { type: "state" } }),
    events: [{ dates: [0.1, 0.2, 0.3, 0.4], set: { calm: "x > 100" } }],
  },
};
