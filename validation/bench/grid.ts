// The grid's speed and memory: SIMD against its twin, two threads against one, and how both grow with the grid.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import type { GridSizes, ProblemInput, SolveOptions } from "../../src/index.js";
import { formatTable } from "../../src/report/table.js";
import { solveOnGrid } from "../../src/solve.js";
import { bestOf, built } from "../support/built.js";

const model = { type: "black-scholes", spot: 100, volatility: 0.3, rate: 0.05 } as const;
const call = { right: "call", strike: 100, maturity: 1 } as const;
const occupied = {
  model: { ...model, type: "occupied-volatility", volatility: "0.3 - 0.15*above" },
  features: { above: { type: "time", lower: 105 } },
} as const;
const PROBLEMS = {
  Asian: { model, contract: { type: "asian", ...call } },
  "American Asian": { model, contract: { type: "asian", ...call, exercise: "american" } },
  "Asian, occupied volatility": { ...occupied, contract: { type: "asian", ...call } },
  "American Asian, occupied volatility": { ...occupied, contract: { type: "asian", ...call, exercise: "american" } },
  arcsine: {
    model: { type: "brownian" },
    horizon: { time: 1 },
    features: { a: { type: "time", lower: 0 } },
    payoff: "max(a - 0.5, 0)",
  },
} satisfies Record<string, ProblemInput>;
type Name = keyof typeof PROBLEMS;

/** Runs in a process of its own, so that the peak memory is this grid's. */
async function measureHere(name: Name, options: SolveOptions): Promise<void> {
  await solveOnGrid(PROBLEMS[name], { ...options, grid: { steps: 32, nodes: 81 } });
  const before = process.resourceUsage().maxRSS;
  const first = await bestOf(1, () => solveOnGrid(PROBLEMS[name], options));
  const mebibytes = (process.resourceUsage().maxRSS - before) / 1024;
  const { seconds } = first.seconds > 2 ? first : await bestOf(2, () => solveOnGrid(PROBLEMS[name], options));
  console.log(JSON.stringify({ seconds: Math.min(seconds, first.seconds), mebibytes }));
}

const rows: (string | number)[][] = [];
function measure(name: Name, grid: GridSizes, options: SolveOptions = {}): { seconds: number; mebibytes: number } {
  const all = { threads: 1, symmetry: false, ...options, grid };
  const args = [...process.execArgv, fileURLToPath(import.meta.url), "--alone", name, JSON.stringify(all)];
  const result = JSON.parse(execFileSync(process.execPath, args, { encoding: "utf8" }));
  const { steps = 0, nodes = 0, featureNodes = steps / 2 } = grid;
  const axes = typeof featureNodes === "number" ? [featureNodes] : Object.values(featureNodes);
  const perNode = (1e9 * result.seconds) / axes.reduce((product, count) => product * count, steps * nodes);
  const sizes = [steps, nodes, ...(grid.featureNodes ? axes : [])].join(" × ");
  rows.push([
    name,
    sizes,
    all.kernel ?? "simd",
    all.threads,
    result.seconds.toFixed(3),
    perNode.toFixed(2),
    result.mebibytes.toFixed(1),
  ]);
  return result;
}

async function main(): Promise<void> {
  const whole = async (options: SolveOptions): Promise<number> =>
    (
      await bestOf(options.symmetry ? 200 : 5, () =>
        built.solve(PROBLEMS.Asian, { threads: 1, tolerance: 1e-5, ...options }),
      )
    ).seconds;
  const speedUp = async (symmetry: boolean): Promise<number> =>
    (await whole({ symmetry, kernel: "typescript" })) / (await whole({ symmetry }));
  const ratios: [string, number][] = [
    ["twin / SIMD, a whole Asian solve to 1e-5 in x and the average", await speedUp(false)],
    ["twin / SIMD, the same on the one axis that its symmetry leaves", await speedUp(true)],
  ];
  const small = { steps: 32, nodes: 1001, featureNodes: 1001 };
  measure("Asian", small, { kernel: "typescript" });
  const base = measure("Asian", small);
  const larger = measure("Asian", { steps: 32, nodes: 3165, featureNodes: 3165 });
  const longer = measure("Asian", { ...small, steps: 320 });
  ratios.push(
    ["time, ten times the nodes", larger.seconds / base.seconds],
    ["memory, ten times the nodes", larger.mebibytes / base.mebibytes],
    ["memory, ten times the steps", longer.mebibytes / base.mebibytes],
    ["one thread / two, Asian", longer.seconds / measure("Asian", { ...small, steps: 320 }, { threads: 2 }).seconds],
  );
  for (const [name, grid] of [
    ["American Asian", { steps: 96, nodes: 201, featureNodes: 4001 }],
    ["Asian, occupied volatility", { steps: 96, nodes: 265, featureNodes: { above: 49, total: 193 } }],
    ["American Asian, occupied volatility", { steps: 96, nodes: 177, featureNodes: { above: 49, total: 145 } }],
  ] as const) {
    ratios.push([
      `one thread / two, ${name}`,
      measure(name, grid).seconds / measure(name, grid, { threads: 2 }).seconds,
    ]);
  }
  measure("arcsine", { steps: 1280, nodes: 1001 });
  console.log(
    formatTable([
      ["problem", "steps × nodes", "kernel", "threads", "seconds", "ns a node and step", "peak MiB added"],
      ...rows,
    ]),
  );
  console.log(`\n${formatTable([["ratio", ""], ...ratios.map(([name, ratio]) => [name, ratio.toFixed(2)])])}`);
}

const [flag, name, options] = process.argv.slice(2);
await (flag === "--alone" ? measureHere(name as Name, JSON.parse(options)) : main());
