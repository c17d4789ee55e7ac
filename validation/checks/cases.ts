// Every case of cases*.jsonl, or the families and ids named as arguments.

import { formatError, formatTable } from "../../src/report/table.js";
import { solve } from "../../src/solve.js";
import { type Case, readCases } from "../support/cases.js";
import { groupBy, median } from "../support/summary.js";

const LONGEST_MS = 30_000;

interface Result extends Case {
  readonly error: number;
  readonly estimate: number;
  readonly milliseconds: number;
  readonly passed: boolean;
  readonly covered: boolean;
}

async function run(item: Case): Promise<Result> {
  const { problem, tolerance, uncertainty } = item;
  const started = performance.now();
  const solution = await solve(problem, { tolerance }).catch((error: unknown) => {
    console.log(`${item.id}: ${error}`);
    return { value: Number.NaN, errorEstimate: Number.NaN, converged: false };
  });
  const milliseconds = performance.now() - started;
  const [error, estimate] = [Math.abs(solution.value - item.value), solution.errorEstimate];
  const passed = error <= tolerance + uncertainty && solution.converged && milliseconds <= LONGEST_MS;
  return { ...item, error, estimate, milliseconds, passed, covered: error <= estimate + uncertainty };
}

const wanted = process.argv.slice(2);
const cases = ["cases", "cases-events", "cases-edges", "cases-factors"]
  .flatMap((name) => readCases(name))
  .filter(({ id, family }) => wanted.length === 0 || wanted.includes(id) || wanted.includes(family));
const results: Result[] = [];
for (const item of cases) {
  const result = await run(item);
  results.push(result);
  const { id, error, estimate, tolerance, milliseconds, passed, covered } = result;
  if (passed && covered) continue;
  const figures = `error ${formatError(error)}, estimate ${formatError(estimate)}, tolerance ${formatError(tolerance)}`;
  console.log(
    `${id} ${passed ? "passes, but beyond its estimate" : "FAILS"}: ${figures}, ${milliseconds.toFixed(0)} ms`,
  );
}

function summarise([name, group]: [string, Result[]]): (string | number)[] {
  const worst = (measure: (result: Result) => number): number => Math.max(...group.map(measure));
  return [
    name,
    group.length,
    group.filter(({ passed }) => passed).length,
    group.filter(({ covered }) => covered).length,
    formatError(worst(({ error }) => error)),
    formatError(worst(({ estimate }) => estimate)),
    median(group.map(({ milliseconds }) => milliseconds)).toFixed(1),
    worst(({ milliseconds }) => milliseconds).toFixed(1),
  ];
}

console.log(
  formatTable([
    ["family", "cases", "pass", "covered", "worst error", "worst estimate", "median ms", "worst ms"],
    ...groupBy(results, ({ family }) => family).map(summarise),
    summarise(["all", results]),
  ]),
);
if (results.length === 0 || results.some(({ passed }) => !passed)) process.exitCode = 1;
