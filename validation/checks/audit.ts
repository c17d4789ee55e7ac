// The audit of two barrier engines, one naive and one bridge-corrected, over several seeds.
import { audit, type EngineResult, type ProblemInput, simulate } from "../../src/index.js";
import { formatTable } from "../../src/report/table.js";

const PROBLEM: ProblemInput = {
  model: { type: "black-scholes", spot: 100, volatility: 0.25, rate: 0.05 },
  contract: { type: "barrier", right: "call", strike: 100, lower: 90, knock: "out", maturity: 1 },
};

const rows: (string | number)[][] = [["engine", "seed", "verdict", "z at 256 steps", "weak order", "95% interval"]];
for (const bridge of [false, true]) {
  for (const seed of [1, 2, 3]) {
    const runs: EngineResult[] = [];
    for (const steps of [4, 16, 64, 256]) {
      const options = { steps, paths: 400_000, seed: `${seed} ${steps}`, bridge, bias: false };
      const { value, standardError } = await simulate(PROBLEM, options);
      runs.push({ estimate: value, standardError, steps });
    }
    const { verdict, passed, bias, weakOrder } = await audit(PROBLEM, runs);
    const nearHalf = weakOrder !== undefined && Math.abs(weakOrder.value - 0.5) <= 0.15;
    if (bridge ? !passed : verdict !== "biased" || !nearHalf) process.exitCode = 1;
    const order = weakOrder ? [weakOrder.value, `${weakOrder.lower} to ${weakOrder.upper}`] : [];
    rows.push([bridge ? "bridge" : "naive", seed, verdict, bias.z.toFixed(1), ...order]);
  }
}
console.log(formatTable(rows));
