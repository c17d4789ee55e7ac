// Laws with closed forms, and an engine that samples an average.
import { normalCdf } from "../../src/analytic/normal.js";
import { Random } from "../../src/numerics/random.js";
import type { ProblemInput } from "../../src/parse.js";

export interface KnownLaw {
  readonly problem: ProblemInput;
  readonly of: string;
  readonly cumulative: (value: number) => number;
}

const brownian = (features: ProblemInput["features"]): ProblemInput => ({
  model: { type: "brownian" },
  horizon: { time: 1 },
  features,
  payoff: 0,
});
const halfNormal = (value: number): number => Math.max(2 * normalCdf(value) - 1, 0);
export const MARKET = { type: "black-scholes", spot: 100, volatility: 0.3, rate: 0.05 } as const;
/** The drift of the log price. */
export const GROWTH = MARKET.rate - MARKET.volatility ** 2 / 2;

export const KNOWN_LAWS: Record<string, KnownLaw> = {
  "time above 0": {
    problem: brownian({ above: { type: "time", lower: 0 } }),
    of: "above",
    cumulative: (value) => (2 / Math.PI) * Math.asin(Math.sqrt(Math.min(Math.max(value, 0), 1))),
  },
  maximum: { problem: brownian({ high: { type: "max" } }), of: "high", cumulative: halfNormal },
  "local time": { problem: brownian({ local: { type: "local-time", level: 0 } }), of: "local", cumulative: halfNormal },
  "geometric average": {
    problem: {
      model: MARKET,
      horizon: { time: 1 },
      features: { logs: { type: "integral", weight: "log(x)" } },
      payoff: 0,
    },
    of: "exp(logs)",
    cumulative: (value) => normalCdf((Math.log(value / MARKET.spot) - GROWTH / 2) / (MARKET.volatility / Math.sqrt(3))),
  },
};

export const MONTHLY_AVERAGE: ProblemInput = {
  model: MARKET,
  horizon: { time: 1 },
  features: { mean: { type: "integral", weight: "x", dates: 12 } },
  payoff: "max(mean - 100, 0)",
};

/** Exact samples of that average. An engine that `drops` a month averages the other eleven. */
export function sampleAverages(seed: string, paths: number, drops?: number): Float64Array {
  const random = new Random(seed, "averages");
  return Float64Array.from({ length: paths }, () => {
    let [price, sum]: number[] = [MARKET.spot, 0];
    for (let month = 1; month <= 12; month++) {
      price *= Math.exp(GROWTH / 12 + (MARKET.volatility / Math.sqrt(12)) * random.normal());
      if (month !== drops) sum += price;
    }
    return sum / (drops ? 11 : 12);
  });
}
