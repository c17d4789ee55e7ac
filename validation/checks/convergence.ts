// Whether a convergence study's own estimate covers its error, on the reference cases that a mesh solves.
import { converge } from "../../src/index.js";
import { formatError, formatTable } from "../../src/report/table.js";
import { readCases } from "../support/cases.js";
import { groupBy } from "../support/summary.js";

/** Cases a family. */
const MOST = process.argv.includes("--all") ? Infinity : 2;

const rows: (string | number)[][] = [];
for (const [family, cases] of groupBy(readCases(), ({ family }) => family)) {
  if (cases[0].problem.model.type === "trinomial-walk" || family === "edge") continue;
  let [studies, asymptotic, covered, worst] = [0, 0, 0, 0];
  for (const { id, problem, value, uncertainty } of cases.slice(0, MOST)) {
    const study = await converge(problem);
    const error = Math.abs(study.extrapolated - value);
    studies++;
    if (study.asymptotic) asymptotic++;
    if (error <= study.errorEstimate + uncertainty) covered++;
    else
      console.error(`${id}: the error is ${formatError(error)} and its estimate ${formatError(study.errorEstimate)}`);
    worst = Math.max(worst, error);
  }
  rows.push([family, studies, asymptotic, covered, formatError(worst)]);
  if (covered < studies) process.exitCode = 1;
}
const totals = [1, 2, 3].map((column) => rows.reduce((sum, row) => sum + Number(row[column]), 0));
console.log(
  formatTable([["family", "studies", "asymptotic", "covered", "largest error"], ...rows, ["all", ...totals]]),
);
