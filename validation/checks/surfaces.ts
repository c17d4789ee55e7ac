// Every point of a 41 × 20 surface against its own solve. They agree if their gap is within the sum of their estimates.
import { solve, surface } from "../../src/index.js";
import { formatError, formatTable } from "../../src/report/table.js";
import { keysOf, withField } from "../../src/studies/field-path.js";
import { SPOT_BY_MATURITY, SURFACE_PROBLEMS } from "../support/surfaces.js";

const rows = [];
for (const [name, problem] of Object.entries(SURFACE_PROBLEMS)) {
  const { axes, points, families } = await surface(problem, SPOT_BY_MATURITY);
  let [agreeing, widest, worst] = [0, 0, 0];
  for (const { at, value, errorEstimate } of points) {
    const own = await solve(axes.reduce((tree, { field }, k) => withField(tree, keysOf(field), at[k]), problem));
    const [gap, allowed] = [Math.abs(value - own.value), errorEstimate + own.errorEstimate];
    if (gap <= allowed) agreeing++;
    else console.error(`${name} at ${at}: ${value} ± ${errorEstimate} against ${own.value} ± ${own.errorEstimate}`);
    [widest, worst] = [Math.max(widest, gap), Math.max(worst, gap === 0 ? 0 : gap / allowed)];
  }
  const converged = points.filter((point) => point.converged).length;
  rows.push([name, points.length, families, converged, agreeing, formatError(widest), worst.toFixed(2)]);
  if (agreeing < points.length) process.exitCode = 1;
}
console.log(
  formatTable([["problem", "points", "families", "converged", "agree", "largest gap", "gap/estimates"], ...rows]),
);
