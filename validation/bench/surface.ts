// A 41 × 20 surface against one solve at its longest maturity, in the built library: the better of two runs each.
import { formatTable } from "../../src/report/table.js";
import { bestOf, built } from "../support/built.js";
import { SPOT_BY_MATURITY, SURFACE_PROBLEMS } from "../support/surfaces.js";

const { solve, surface } = built;

const bestSeconds = async (job: () => Promise<unknown>): Promise<number> => (await bestOf(2, job)).seconds;

const rows = [];
for (const [name, problem] of Object.entries(SURFACE_PROBLEMS)) {
  for (const tolerance of [undefined, 1e-3]) {
    const one = await bestSeconds(() => solve(problem, { tolerance }));
    const all = await bestSeconds(() => surface(problem, SPOT_BY_MATURITY, { tolerance }));
    rows.push([name, tolerance ?? "default", one.toFixed(3), all.toFixed(3), `${(all / one).toFixed(1)}×`]);
  }
}
console.log(formatTable([["problem", "tolerance", "one point (s)", "820 points (s)", "ratio"], ...rows]));
