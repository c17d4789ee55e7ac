import type { ProblemInput, SurfaceAxes } from "../../src/index.js";

const model = { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05 } as const;
const call = { right: "call", strike: 100, maturity: 2 } as const;

/** 41 spots by 20 maturities. */
export const SPOT_BY_MATURITY: SurfaceAxes = {
  "model.spot": { from: 80, to: 120, count: 41 },
  "contract.maturity": { from: 0.25, to: 2, count: 20 },
};

export const SURFACE_PROBLEMS: Record<string, ProblemInput> = {
  "cumulative Parisian": {
    model,
    contract: { type: "cumulative-parisian", ...call, barrier: 120, direction: "up", knock: "out", window: 0.1 },
  },
  Asian: { model, contract: { type: "asian", ...call } },
  "American put": { model, contract: { type: "vanilla", ...call, right: "put", exercise: "american" } },
  "down-and-out call": { model, contract: { type: "barrier", ...call, lower: 85, knock: "out" } },
};
