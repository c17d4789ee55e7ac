import type { ProblemInput } from "../../src/parse.js";

const model = { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05, dividendYield: 0.02 } as const;
const call = { right: "call", strike: 100, maturity: 1 } as const;

/** One-year contracts on some even dates, each with the tolerance that it is raced to. */
export function datedProblems(dates: number): Record<string, ProblemInput> {
  const tight = (contract: ProblemInput["contract"]): ProblemInput => ({ model, contract, tolerance: 1e-6 });
  const beyond = { barrier: 90, direction: "down", knock: "out", window: 0.1 } as const;
  return {
    barrier: tight({ type: "barrier", ...call, lower: 90, knock: "out", monitoring: dates }),
    Asian: tight({ type: "asian", ...call, fixings: dates }),
    lookback: tight({ type: "lookback", right: "put", maturity: 1, monitoring: dates }),
    Bermudan: tight({ type: "vanilla", ...call, right: "put", exercise: dates }),
    "range accrual": tight({
      type: "range-accrual",
      lower: 90,
      upper: 110,
      coupon: 10,
      maturity: 1,
      monitoring: dates,
    }),
    Parisian: {
      model,
      contract: { type: "cumulative-parisian", ...call, ...beyond, monitoring: dates },
      tolerance: 1e-4,
    },
  };
}
