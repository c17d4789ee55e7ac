// Time to 1e-3 on a snowball with a daily knock-in, on one thread: the grid against the simulator.
import { formatError, formatTable } from "../../src/report/table.js";
import { bestOf, built } from "../support/built.js";
import { readCases } from "../support/cases.js";

const TARGET = 1e-3;
const [{ problem, value }] = readCases("cases-events").filter(({ id }) => id === "snowball-1");
const grid = await bestOf(5, () => built.solve(problem, { tolerance: TARGET, greeks: false, threads: 1 }));
// A step for each date leaves no bias. The standard error falls with the root of the paths, which gives the time.
const sample = await bestOf(2, () => built.simulate(problem, { paths: 50_000, steps: 252, seed: 1, bias: false }));
const needed = sample.seconds * (sample.result.standardError / TARGET) ** 2;
const error = Math.abs(grid.result.value - value);
console.log(
  formatTable([
    ["grid's error", "its seconds", "simulator's seconds, projected", "ratio"],
    [formatError(error), grid.seconds.toFixed(3), needed.toFixed(0), (needed / grid.seconds).toFixed(0)],
  ]),
);
if (!(error <= TARGET)) process.exitCode = 1;
