// The simulator's CPU time for one step of one path, as the built library runs it. Run `npm run build` first.
import type { ProblemInput } from "../../src/index.js";
import { formatTable } from "../../src/report/table.js";
import { built } from "../support/built.js";

const { simulate } = built;

const model = { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05 } as const;
const call = { right: "call", strike: 100, maturity: 1 } as const;
const CONTRACTS: Record<string, ProblemInput["contract"]> = {
  vanilla: { type: "vanilla", ...call },
  Asian: { type: "asian", ...call },
  barrier: { type: "barrier", ...call, lower: 90, knock: "out" },
  "cumulative Parisian": {
    type: "cumulative-parisian",
    ...call,
    barrier: 110,
    direction: "up",
    knock: "out",
    window: 0.25,
  },
  "American put": { type: "vanilla", ...call, right: "put", exercise: "american" },
};

const rows: string[][] = [["contract", "ns a step", "with the bias run"]];
for (const [name, contract] of Object.entries(CONTRACTS)) {
  await simulate({ model, contract }, { paths: 5000 });
  const costs: string[] = [];
  for (const bias of [false, true]) {
    const started = process.cpuUsage();
    const { paths, steps } = await simulate({ model, contract }, { bias });
    costs.push(((1000 * process.cpuUsage(started).user) / (paths * steps)).toFixed(0));
  }
  rows.push([name, ...costs]);
}
console.log(formatTable(rows));
