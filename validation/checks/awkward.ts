// Problems chosen to break a grid solver. Arguments are words that a problem's name must hold.
// A problem may end unconverged, but a value outside its own estimate, or an error, fails the check.
import { formatError, formatTable } from "../../src/report/table.js";
import { solve } from "../../src/solve.js";
import { AWKWARD } from "../support/awkward.js";
import { groupBy } from "../support/summary.js";

const words = process.argv.slice(2);
const rows: string[][] = [];
for (const { name, problem, tolerance, answer } of AWKWARD) {
  if (!words.every((word) => name.includes(word))) continue;
  const expected = answer();
  const started = performance.now();
  try {
    const { value, errorEstimate, converged } = await solve(problem, { tolerance, maxSeconds: 3, threads: 1 });
    const error = Math.abs(value - expected);
    const verdict = error <= errorEstimate + tolerance / 1000 ? (converged ? "right" : "unconverged") : "UNCOVERED";
    const figures = [error, errorEstimate, tolerance].map(formatError);
    rows.push([name, verdict, expected.toPrecision(9), ...figures, (performance.now() - started).toFixed(0)]);
  } catch (error) {
    console.log(`${name}: ${error}`);
    rows.push([name, "THROWN"]);
  }
}
console.log(formatTable([["problem", "verdict", "right value", "error", "estimate", "tolerance", "ms"], ...rows]));
const verdicts = groupBy(rows, ([, verdict]) => verdict);
console.log(verdicts.map(([verdict, { length }]) => `${length} ${verdict}`).join(", "));
if (rows.length === 0 || verdicts.some(([verdict]) => /^[A-Z]/.test(verdict))) process.exitCode = 1;
