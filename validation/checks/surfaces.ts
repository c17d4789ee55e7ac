// Points of a 41 × 20 surface against their own solves. They agree if their gap is within the sum of their estimates.
import { type ProblemInput, solve, surface } from "../../src/index.js";
import { formatError, formatTable } from "../../src/report/table.js";
import { keysOf, withField } from "../../src/studies/field-path.js";
import { SPOT_BY_MATURITY, SURFACE_PROBLEMS } from "../support/surfaces.js";

/** At the default tolerance one solve can take seconds, so only every 13th point is compared, unless with --all. */
const STRIDE = process.argv.includes("--all") ? 1 : 13;

async function compare(name: string, problem: ProblemInput, tolerance?: number): Promise<(string | number)[]> {
  const { axes, points } = await surface(problem, SPOT_BY_MATURITY, { tolerance });
  const compared = points.filter((_, k) => tolerance !== undefined || k % STRIDE === 0);
  let [agreeing, worst] = [0, 0];
  for (const { at, value, errorEstimate } of compared) {
    const alone = axes.reduce((tree, { field }, k) => withField(tree, keysOf(field), at[k]), problem);
    const own = await solve(alone, { tolerance, threads: 1 });
    const [gap, allowed] = [Math.abs(value - own.value), errorEstimate + own.errorEstimate];
    if (gap <= allowed) agreeing++;
    else console.error(`${name} at ${at}: ${value} ± ${errorEstimate} against ${own.value} ± ${own.errorEstimate}`);
    worst = Math.max(worst, gap === 0 ? 0 : gap / allowed);
  }
  if (agreeing < compared.length) process.exitCode = 1;
  const converged = points.filter((point) => point.converged).length;
  return [name, tolerance ? formatError(tolerance) : "default", converged, compared.length, agreeing, worst.toFixed(2)];
}

const rows = [];
for (const [name, problem] of Object.entries(SURFACE_PROBLEMS)) {
  for (const tolerance of [1e-3, undefined]) rows.push(await compare(name, problem, tolerance));
}
console.log(formatTable([["problem", "tolerance", "converged", "compared", "agree", "worst gap/estimates"], ...rows]));
