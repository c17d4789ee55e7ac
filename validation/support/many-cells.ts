import type { CellMeasure, ProblemInput } from "../../src/index.js";

export const SQUARED_TIMES: ProblemInput = {
  model: { type: "brownian" },
  horizon: { time: 1 },
  features: { o: { type: "cells", edges: [-1.5, -1.2, -0.9, -0.6, -0.3, 0, 0.3, 0.6, 0.9, 1.2, 1.5] } },
  payoff: "sum(o^2)",
};

export const EIGHT_CELL_VOLATILITY: ProblemInput = {
  model: {
    type: "occupied-volatility",
    spot: 100,
    rate: 0.03,
    volatility: "0.2 + 0.15*o[0] + 0.1*o[1] + 0.06*o[2] + 0.02*o[3] - 0.01*o[4] - 0.03*o[5] - 0.05*o[6] - 0.06*o[7]",
  },
  features: { o: { type: "cells", edges: [80, 88, 94, 100, 106, 113, 122] } },
  contract: { type: "vanilla", right: "call", strike: 100, maturity: 1 },
};

/** A Brownian motion's times up to 1 in so many cells, the inner ones of one width, centred on the start. */
export function evenCells(
  count: number,
  width: number,
): Omit<ProblemInput, "payoff"> & { features: { o: { type: "cells"; edges: number[] } } } {
  const edges = Array.from({ length: count - 1 }, (_, k) => Number(((k + 1 - count / 2) * width).toFixed(9)));
  return { model: { type: "brownian" }, horizon: { time: 1 }, features: { o: { type: "cells", edges } } };
}

/** E ∫ L² dx for a Brownian motion up to time 1. */
export const SELF_INTERSECTION = 8 / (3 * Math.sqrt(2 * Math.PI));

export const squaredLocalTimes = ({ times, widths }: CellMeasure): number =>
  times.reduce((sum, time, k) => sum + (time * time) / widths[k], 0);
