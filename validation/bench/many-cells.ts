// Time to an error of 1e-4 on the sum of squared times in 12 cells, on one thread: the lattice against the simulator.
import { formatError, formatTable } from "../../src/report/table.js";
import { bestOf, built } from "../support/built.js";
import { SQUARED_TIMES } from "../support/many-cells.js";

const TARGET = 1e-4;
const lattice = await bestOf(3, () => built.solve(SQUARED_TIMES, { tolerance: TARGET, greeks: false, threads: 1 }));
const rows = [
  ["lattice", lattice.result.value, formatError(lattice.result.errorEstimate), "", lattice.seconds.toFixed(2), "1.0"],
];
// So few steps favour the simulator: they leave a bias of over ten times the target.
const steps = 50;
const run = (paths: number): ReturnType<typeof built.simulate> =>
  built.simulate(SQUARED_TIMES, { paths, steps, seed: 1, bias: false });
const paths = 2 * Math.ceil(10_000 * ((await run(20_000)).standardError / TARGET) ** 2);
const { seconds, result } = await bestOf(1, () => run(paths));
const off = formatError(Math.abs(result.value - lattice.result.value));
rows.push([
  `simulator, ${steps} steps`,
  result.value,
  formatError(result.standardError),
  off,
  seconds.toFixed(2),
  (seconds / lattice.seconds).toFixed(1),
]);
console.log(formatTable([["method", "value", "error estimate", "off the lattice", "seconds", "ratio"], ...rows]));
