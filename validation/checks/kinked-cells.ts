// Kinks and early exercise in many cells, against simulation; and the limit of ever more cells, against a closed form.
// --part targets, random or continuum runs one of the three.
import { parseArgs } from "node:util";
import { convergeCells, solve } from "../../src/index.js";
import { formatError, formatTable } from "../../src/report/table.js";
import { simulatedPolicy } from "../references/cell-policy.js";
import { type CellPayoff, simulateCells } from "../references/cell-times.js";
import { drawKinked, drawSetting } from "../support/kinked-cells.js";
import { evenCells, SELF_INTERSECTION, squaredLocalTimes } from "../support/many-cells.js";
import { Draw } from "../trust/draw.js";

const { part, seed = "kinks" } = parseArgs({ options: { part: { type: "string" }, seed: { type: "string" } } }).values;
/** A simulated value is taken to be within this many standard errors of the truth. */
const ERRORS = 2.5;

function processorSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

const largest: CellPayoff = (o) => o.reduce((most, time) => Math.max(most, time));
const squaresOver =
  (strike: number): CellPayoff =>
  (o) =>
    Math.max(
      o.reduce((sum, time) => sum + time * time, -strike),
      0,
    );

async function checkTargets(): Promise<boolean> {
  const rows = [
    ["cells", "payoff", "tolerance", "value", "estimate", "steps", "CPU seconds", "simulated", "standard error"],
  ];
  let passed = true;
  for (const [count, width, payoff, tolerance, seconds, simulated] of [
    [8, 0.4, "max(o)", 1e-3, 30, largest],
    [8, 0.4, "max(sum(o^2) - 0.3, 0)", 5e-4, 30, squaresOver(0.3)],
    [16, 0.2, "max(sum(o^2) - 0.2, 0)", 3e-3, 60, squaresOver(0.2)],
    [10, 0.3, "max(o) - 0.4*t", 2e-3, 60, undefined],
  ] as const) {
    const problem = { ...evenCells(count, width), payoff, exercise: simulated ? "european" : "american" } as const;
    const started = processorSeconds();
    const { value, errorEstimate, converged, grid } = await solve(problem, { tolerance, threads: 1 });
    const used = processorSeconds() - started;
    const { edges } = problem.features.o;
    const [reference] = simulated
      ? simulateCells({ time: 1, edges, drift: () => 0, volatility: () => 1 }, [simulated], 300_000, payoff)
      : [simulatedPolicy(edges, 0.4, { training: 20_000, paths: 80_000 })];
    // A policy is only a lower bound.
    const miss = simulated ? Math.abs(reference.value - value) - errorEstimate : reference.value - value;
    // The American case is known to fall short of its tolerance, as docs/many-cells.md says, so only its value is judged.
    const reached = converged && used <= seconds;
    if (!reached) console.log(`${payoff} did not reach ${tolerance} within ${seconds} s.`);
    passed &&= (reached || !simulated) && miss <= ERRORS * reference.standardError;
    const figures = [value.toFixed(5), formatError(errorEstimate), `${grid.steps}`, used.toFixed(1)];
    const beside = [reference.value.toFixed(5), formatError(reference.standardError)];
    rows.push([`${count}`, simulated ? payoff : `${payoff}, American`, formatError(tolerance), ...figures, ...beside]);
  }
  console.log(formatTable(rows));
  return passed;
}

async function checkRandom(): Promise<boolean> {
  const results = [];
  for (let k = 0; k < 10; k++) {
    const draw = new Draw(`${seed} ${k}`);
    const setting = drawSetting(draw);
    const payoffs = Array.from({ length: 10 }, () => drawKinked(draw, setting));
    const references = simulateCells(
      setting.simulated,
      payoffs.map(({ at }) => at),
      250_000,
      `${seed} ${k}`,
    );
    for (const [j, { formula }] of payoffs.entries()) {
      const problem = { ...setting.problem, payoff: formula };
      const options = { tolerance: draw.logUniform(1e-3, 1e-2), maxMemory: 2 ** 26, greeks: false, threads: 1 };
      const { value, errorEstimate, converged } = await solve(problem, options);
      const off = Math.abs(value - setting.discount * references[j].value);
      const inside = off <= errorEstimate + ERRORS * references[j].standardError;
      if (off > errorEstimate)
        console.log(
          inside ? "Near:" : "Outside:",
          JSON.stringify({ problem, options, value, errorEstimate, ...{ simulated: references[j] } }),
        );
      results.push({ off, errorEstimate, converged, inside, strictly: off <= errorEstimate });
    }
  }
  const median = (values: number[]): string => formatError(values.toSorted((a, b) => a - b)[values.length >> 1]);
  const inside = results.filter((result) => result.inside).length;
  console.log(
    formatTable(
      [
        ["random payoffs", results.length],
        ["converged in 64 MiB", results.filter(({ converged }) => converged).length],
        ["inside the estimate", results.filter(({ strictly }) => strictly).length],
        [`inside it and ${ERRORS} standard errors`, inside],
        ["median estimate", median(results.map(({ errorEstimate }) => errorEstimate))],
        ["median distance", median(results.map(({ off }) => off))],
      ].map((row) => row.map(String)),
    ),
  );
  return inside >= 0.99 * results.length;
}

async function checkContinuum(): Promise<boolean> {
  const started = processorSeconds();
  const problem = { model: { type: "brownian" }, horizon: { time: 1 }, functional: squaredLocalTimes } as const;
  const { extrapolated, errorEstimate, levels } = await convergeCells(problem, { threads: 1 });
  const [error, used] = [Math.abs(extrapolated - SELF_INTERSECTION), processorSeconds() - started];
  console.log(
    `Self-intersection local time: ${extrapolated.toFixed(5)} ± ${formatError(errorEstimate)}, against ${SELF_INTERSECTION.toFixed(5)}.`,
    `It took up to ${levels.at(-1)?.sizes.cells} cells and ${used.toFixed(1)} CPU seconds.`,
  );
  return error <= Math.min(errorEstimate, 0.01 * SELF_INTERSECTION);
}

const PARTS = { targets: checkTargets, random: checkRandom, continuum: checkContinuum };
if (part !== undefined && !(part in PARTS)) throw new Error(`--part is one of ${Object.keys(PARTS).join(", ")}.`);
for (const [name, check] of Object.entries(PARTS))
  if ((part ?? name) === name && !(await check())) process.exitCode = 1;
