// The stopping benchmark against its targets. Each solve has a process of its own, so that its peak memory is its own.
// --long adds the ten-minute run.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import type { Bounds, Solution, SolveOptions } from "../../src/index.js";
import { formatTable } from "../../src/report/table.js";
import { library, plusMinus, stoppingProblem, timed } from "../support/stopping.js";

interface Measured {
  solution: Solution & { bounds: Bounds };
  wall: number;
  cpu: number;
  mebibytes: number;
}

const [mode, request] = process.argv.slice(2);
if (mode === "--solve") {
  const [steps, options] = JSON.parse(request);
  const { result, wall, cpu } = await timed(() => library.solve(stoppingProblem(steps), options));
  console.log(JSON.stringify({ solution: result, wall, cpu, mebibytes: process.resourceUsage().maxRSS / 1024 }));
  process.exit();
}

const rows: (string | number)[][] = [];
function measure(name: string, steps: number, options: SolveOptions, passes: (run: Measured) => boolean): Solution {
  const args = [...process.execArgv, fileURLToPath(import.meta.url), "--solve", JSON.stringify([steps, options])];
  const run: Measured = JSON.parse(execFileSync(process.execPath, args, { encoding: "utf8" }));
  const { bounds, grid, value } = run.solution;
  const sampled = [
    bounds.root.toFixed(5),
    plusMinus(bounds.lower, bounds.lowerStandardError, 5),
    plusMinus(bounds.upper, bounds.upperStandardError, 5),
    (bounds.upper - bounds.lower).toFixed(5),
  ];
  const sizes = [grid.states ?? "all", grid.paths ?? 0];
  const cost = [run.wall.toFixed(1), run.cpu.toFixed(1), Math.round(run.mebibytes)];
  const figures = grid.states ? sampled : [value.toFixed(12), "", "", ""];
  rows.push([name, steps, ...sizes, ...figures, ...cost, passes(run) ? "ok" : "FAILED"]);
  if (!passes(run)) process.exitCode = 1;
  return run.solution;
}

const width = ({ solution: { bounds } }: Measured): number => bounds.upper - bounds.lower;
const holds =
  (exact: Solution) =>
  ({ solution: { bounds } }: Measured): boolean =>
    bounds.root <= exact.value &&
    bounds.lower - 3 * bounds.lowerStandardError <= exact.value &&
    exact.value <= bounds.upper + 3 * bounds.upperStandardError;

const exact20 = measure("exact", 20, {}, ({ solution }) => Math.abs(solution.value - 0.94582133706369) < 1e-11);
const exact30 = measure("exact", 30, {}, (run) => !run.solution.grid.states && run.wall < 60 && run.mebibytes < 2048);
measure("cuts", 20, { grid: { states: 2000, paths: 20_000 } }, holds(exact20));
measure("cuts", 30, { grid: { states: 2000, paths: 20_000 } }, holds(exact30));
measure("default", 100, {}, (run) => width(run) <= 0.003);
measure("default", 400, {}, (run) => {
  return run.solution.bounds.lower >= 1.26 && width(run) <= 0.03 && run.wall < 60 && run.mebibytes < 1024;
});
if (process.argv.includes("--long")) {
  measure("ten minutes", 400, { maxSeconds: 600 }, (run) => {
    const { lowerStandardError, upperStandardError } = run.solution.bounds;
    return width(run) <= 0.002 && Math.max(lowerStandardError, upperStandardError) <= 0.0015 && run.wall < 600;
  });
}
const heading = ["run", "steps", "states", "paths", "root", "lower", "upper", "width", "s", "CPU s", "MiB", ""];
console.log(formatTable([heading, ...rows]));
