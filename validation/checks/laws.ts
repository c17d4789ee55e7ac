// The forward pass's laws against closed forms, and the audit of samples on right and wrong engines.
import { formatError, formatTable } from "../../src/report/table.js";
import { edgesFor } from "../../src/studies/audit-samples.js";
import { distribution, distributionWith } from "../../src/studies/distribution.js";
import { testLaw } from "../../src/studies/law-tests.js";
import { KNOWN_LAWS, MONTHLY_AVERAGE, sampleAverages } from "../support/laws.js";

const rows = [];
for (const [name, { problem, of, cumulative }] of Object.entries(KNOWN_LAWS)) {
  const before = process.cpuUsage();
  const law = await distribution(problem, { of, tolerance: 1e-4, threads: 1 });
  const errors = law.values.map((value, k) => Math.abs(law.cumulative[k] - cumulative(value)));
  const inside = errors.filter((error, k) => error <= law.cumulativeErrors[k]).length;
  const seconds = process.cpuUsage(before).user / 1e6;
  rows.push([
    name,
    formatError(Math.max(...errors)),
    formatError(law.errorEstimate),
    `${inside} of ${errors.length}`,
    seconds.toFixed(1),
  ]);
  if (Math.max(...errors) > 1e-4 || inside < errors.length) process.exitCode = 1;
}
console.log(formatTable([["law", "largest error", "largest estimate", "inside", "CPU seconds"], ...rows]));

/** How many of some audits fail. They share one grid, as they would each get the same. */
async function failures(audits: number, paths: number, significance: number, drops?: number): Promise<number> {
  const request = { of: "mean", probabilities: [], tolerance: 0.05 / Math.sqrt(paths) };
  const law = await distributionWith(MONTHLY_AVERAGE, request, edgesFor(paths));
  const samples = (k: number): Float64Array => sampleAverages(`${paths}/${drops}/${k}`, paths, drops).sort();
  return Array.from({ length: audits }, (_, k) => testLaw(law, samples(k), significance)).filter(
    ({ pValue }) => pValue < significance,
  ).length;
}

const [AUDITS, SIGNIFICANCE] = [2000, 0.05];
const alarms = await failures(AUDITS, 5000, SIGNIFICANCE);
console.log(
  `\nA right engine with 5,000 paths fails ${alarms} of ${AUDITS} audits at a significance of ${SIGNIFICANCE}.`,
);
if (alarms > SIGNIFICANCE * AUDITS + 3 * Math.sqrt(SIGNIFICANCE * AUDITS)) process.exitCode = 1;
for (const [month, paths] of [
  [1, 20_000],
  [12, 100_000],
  [6, 100_000],
  [6, 1_000_000],
]) {
  const flagged = await failures(10, paths, 0.001, month);
  console.log(`One that drops month ${month} fails ${flagged} of 10 with ${paths} paths, at 0.001.`);
  if (month !== 6 && flagged < 9) process.exitCode = 1;
}
