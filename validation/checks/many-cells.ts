// The simplex lattice in many cells and the sparse grid in many features, against simulation.
import { type ProblemInput, simulate, solve } from "../../src/index.js";
import { formatError, formatTable } from "../../src/report/table.js";
import { EIGHT_CELL_VOLATILITY, SQUARED_TIMES } from "../support/many-cells.js";

const SIX_FEATURES: ProblemInput = {
  model: { type: "diffusion", drift: "0.2*a1 - 0.3*x", volatility: 1 },
  horizon: { time: 1 },
  features: Object.fromEntries(
    [1, 2, 3, 4, 5, 6].map((k) => [`a${k}`, { type: "integral", weight: `sin(${k / 3}*x + ${k})` }]),
  ),
  payoff: "cos(a1 + a2) + a3*a4 + exp(0.5*(a5 - a6))",
};

const rows = [];
for (const [name, problem, tolerance] of [
  ["sum of squared times, 12 cells", SQUARED_TIMES, 1e-4],
  ["call, volatility in 8 cells", EIGHT_CELL_VOLATILITY, 1e-3],
  ["six smooth features", SIX_FEATURES, 1e-3],
] as const) {
  const grid = await solve(problem, { tolerance, greeks: false });
  const { value, standardError, timeStepBias } = await simulate(problem, { paths: 400_000, steps: 400, seed: 1 });
  // The simulator's bias is first order in the step, and its own estimate of that is taken out.
  const bias = timeStepBias ?? { value: 0, standardError: 0 };
  const z = (value - bias.value - grid.value) / Math.hypot(standardError, bias.standardError);
  if (!grid.converged || Math.abs(z) > 4) process.exitCode = 1;
  rows.push([
    name,
    grid.method,
    grid.value,
    formatError(grid.errorEstimate),
    value,
    formatError(standardError),
    formatError(bias.value),
    z.toFixed(1),
  ]);
}
console.log(
  formatTable([["problem", "method", "grid", "estimate", "simulated", "standard error", "bias", "z"], ...rows]),
);
