// Solves three files of grids/ and prints each beside the case of cases.jsonl that poses the same problem.
import { fileURLToPath } from "node:url";
import { isDeepStrictEqual } from "node:util";
import { readProblem } from "../src/io/problem-file.js";
import { parseProblem } from "../src/parse.js";
import { formatError, formatTable } from "../src/report/table.js";
import { solve } from "../src/solve.js";
import { readCases } from "./support/cases.js";

const FILES = ["grids/asian.yaml", "grids/cumulative-parisian.yaml", "grids/spot-local-time.yaml"];

const cases = readCases();
const rows = [["file", "value", "error estimate", "reference", "difference", "ms", "source of the reference"]];
for (const file of FILES) {
  const input = await readProblem(fileURLToPath(new URL(`../${file}`, import.meta.url)));
  const { problem } = parseProblem(input);
  const known = cases.find((item) => isDeepStrictEqual(parseProblem(item.problem).problem, problem));
  const started = performance.now();
  const { value, errorEstimate, tolerance, converged } = await solve(input, { kernel: "simd" });
  const milliseconds = (performance.now() - started).toFixed(0);
  const beside = known ? [known.value.toFixed(8), formatError(value - known.value)] : ["", ""];
  rows.push([file, value.toFixed(8), formatError(errorEstimate), ...beside, milliseconds, known?.source ?? "none"]);
  if (!known || !converged || Math.abs(value - known.value) > tolerance + known.uncertainty) process.exitCode = 1;
}
console.log(formatTable(rows));
