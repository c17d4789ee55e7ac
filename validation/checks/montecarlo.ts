// The simulator against the grid, and against independent answers. --only=TEXT keeps the problems whose name holds it.
import { OccupiedError, simulate, solve } from "../../src/index.js";
import { formatError, formatTable } from "../../src/report/table.js";
import { SIMULATED_PROBLEMS } from "../support/simulated-problems.js";
import { drawTrial, FAMILIES } from "../trust/trials.js";

const PATHS = 100_000;
const STEPS = 64;
const only = process.argv.find((word) => word.startsWith("--only="))?.slice("--only=".length) ?? "";

function unlessUnsupported(error: unknown): OccupiedError {
  if (error instanceof OccupiedError && error.code === "unsupported") return error;
  throw error;
}

const rows: (string | number)[][] = [["problem", "grid", "simulated", "standard error", "bias", "z", "result"]];
const counts = { agrees: 0, DISAGREES: 0, "GRID TOO COARSE": 0, "no grid": 0 };
for (const [name, problem] of SIMULATED_PROBLEMS.filter(([name]) => name.includes(only))) {
  const steps = problem.model.type === "trinomial-walk" ? undefined : STEPS;
  const { value, standardError, timeStepBias } = await simulate(problem, { paths: PATHS, steps, seed: name });
  const bias = timeStepBias?.value ?? 0;
  const sampled = [value, formatError(standardError), formatError(bias)];
  const options = { tolerance: standardError / 5, greeks: false, maxSeconds: 60 };
  const grid = await solve(problem, options).catch(unlessUnsupported);
  if (grid instanceof OccupiedError) {
    counts["no grid"]++;
    rows.push([name, "", ...sampled, "", `no grid: ${grid.reason}`]);
    continue;
  }
  const agrees = Math.abs(value - grid.value) <= 4 * standardError + Math.abs(bias);
  // A grid that is no sharper than the simulator would make agreement empty.
  const result = grid.errorEstimate > standardError ? "GRID TOO COARSE" : agrees ? "agrees" : "DISAGREES";
  counts[result]++;
  rows.push([name, grid.value, ...sampled, ((value - grid.value) / standardError).toFixed(1), result]);
}
console.log(formatTable(rows));
console.log(`\nWithin four standard errors plus the measured bias, on ${PATHS} paths and ${STEPS} steps:`, counts);
if (counts.agrees < rows.length - 1) process.exitCode = 1;

const scores: number[] = [];
const trials = Object.keys(FAMILIES)
  .filter((family) => family.includes(only))
  .flatMap((family) => Array.from({ length: 8 }, (_, index) => drawTrial("simulator", family, index, [1e-3, 3e-3])));
const outcomes = { agrees: 0, DISAGREES: 0, "missed, with a warning of rare outcomes": 0, refused: 0 };
for (const { id, problem, reference } of trials) {
  const result = await simulate(problem, { paths: 20_000, steps: 32, seed: id }).catch(unlessUnsupported);
  if (result instanceof OccupiedError) {
    console.log(`${id}: ${result.message}`);
    outcomes.refused++;
    continue;
  }
  const { value, standardError, timeStepBias, warnings } = result;
  const [error, bias] = [value - reference.value, Math.abs(timeStepBias?.value ?? 0)];
  if (3 * bias < standardError) scores.push(error / standardError);
  const agrees = Math.abs(error) <= 4 * standardError + bias + reference.uncertainty + 1e-9 * Math.abs(value);
  const warned = warnings.some((warning) => /rare outcomes|A few paths/.test(warning));
  outcomes[agrees ? "agrees" : warned ? "missed, with a warning of rare outcomes" : "DISAGREES"]++;
  if (!agrees) console.log(`${id}: ${value} ± ${formatError(standardError)}, but the answer is ${reference.value}.`);
}
if (outcomes.DISAGREES > 0) process.exitCode = 1;
const spread = Math.sqrt(scores.reduce((sum, z) => sum + z * z, 0) / Math.max(scores.length, 1));
console.log("Random problems with independent answers:", outcomes);
console.log(`Over the ${scores.length} with a negligible bias, the root mean square of z is ${spread.toFixed(2)}.`);
