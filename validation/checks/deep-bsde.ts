// The deep BSDE solver, with its default settings, against the grid: within 1% and two minutes of one core on each problem.
import { type ProblemInput, solve } from "../../src/index.js";
import { formatError, formatTable } from "../../src/report/table.js";

const model = { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05 } as const;
const call = { right: "call", strike: 100, maturity: 1 } as const;
const PROBLEMS: Record<string, ProblemInput> = {
  Asian: { model, contract: { type: "asian", ...call } },
  "cumulative Parisian": {
    model,
    contract: { type: "cumulative-parisian", ...call, barrier: 95, direction: "down", knock: "out", window: 0.25 },
  },
  "cumulative Parisian, up-and-out": {
    model,
    contract: { type: "cumulative-parisian", ...call, barrier: 110, direction: "up", knock: "out", window: 0.25 },
  },
  "call, occupied volatility": {
    model: { ...model, type: "occupied-volatility", volatility: "0.3 - 0.2*above" },
    features: { above: { type: "time", lower: 105 } },
    contract: { type: "vanilla", ...call },
  },
};

const rows: (string | number)[][] = [
  ["problem", "grid", "BSDE", "estimate", "off by", "grid delta", "BSDE delta", "hedging error", "CPU s", "result"],
];
for (const [name, problem] of Object.entries(PROBLEMS)) {
  const grid = await solve(problem, { tolerance: 1e-3 });
  const started = process.cpuUsage();
  const { value, errorEstimate, greeks, hedging } = await solve(problem, { method: "deep-bsde" });
  const seconds = process.cpuUsage(started).user / 1e6;
  const gap = Math.abs(value - grid.value);
  const passed = gap <= 0.01 * grid.value && gap <= errorEstimate + grid.errorEstimate && seconds <= 120;
  if (!passed) process.exitCode = 1;
  rows.push([
    name,
    ...[grid.value, value].map((price) => price.toFixed(4)),
    formatError(errorEstimate),
    `${((100 * gap) / grid.value).toFixed(2)}%`,
    ...[grid.greeks.delta, greeks.delta, hedging?.error].map((figure) => figure?.toFixed(4) ?? ""),
    seconds.toFixed(0),
    passed ? "ok" : "FAILED",
  ]);
}
console.log(formatTable(rows));
