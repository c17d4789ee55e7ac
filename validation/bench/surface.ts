// A 41 × 20 surface against one solve at its longest maturity, in the built library: the best of three warm runs each.
import { formatTable } from "../../src/report/table.js";
import { SPOT_BY_MATURITY, SURFACE_PROBLEMS } from "../support/surfaces.js";

const { solve, surface }: typeof import("../../src/index.js") = await import(
  new URL("../../dist/index.js", import.meta.url).href
);

async function bestSeconds(job: () => Promise<unknown>): Promise<number> {
  let best = Infinity;
  for (let run = 0; run < 3; run++) {
    const started = performance.now();
    await job();
    best = Math.min(best, (performance.now() - started) / 1000);
  }
  return best;
}

const rows = [];
for (const [name, problem] of Object.entries(SURFACE_PROBLEMS)) {
  const { families } = await surface(problem, SPOT_BY_MATURITY);
  const one = await bestSeconds(() => solve(problem));
  const all = await bestSeconds(() => surface(problem, SPOT_BY_MATURITY));
  rows.push([name, families, one.toFixed(3), all.toFixed(3), `${(all / one).toFixed(1)}×`]);
}
console.log(formatTable([["problem", "families", "one point (s)", "820 points (s)", "ratio"], ...rows]));
