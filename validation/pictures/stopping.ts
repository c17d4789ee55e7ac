// Draws docs/images/stopping-path.svg and stopping-epsilon.svg, and prints the second one's figures.
import { spotCorridorTime } from "../../src/analytic/local-time.js";
import type { Bounds, Decision, Solution, StoppingPolicy } from "../../src/index.js";
import { Random } from "../../src/numerics/random.js";
import { PALETTE, type PlotSpec, renderSvg } from "../../src/report/plot.js";
import { formatTable } from "../../src/report/table.js";
import { savePicture } from "../support/pictures.js";
import { library, plusMinus, stoppingProblem, timed } from "../support/stopping.js";

const STEPS = 400;
const PATH_SEED = 4;
const HALF_WIDTHS = [0, 0.003, 0.02, 0.1, 0.25, 0.6];

async function save(name: string, spec: PlotSpec): Promise<void> {
  savePicture(name, await renderSvg(spec));
}

/** What the policy would do at a step if the spot were at `node`, after these visits. */
function decideAt(policy: StoppingPolicy, nodes: readonly number[], step: number, node: number): Decision {
  const visits = new Float64Array(4 * STEPS + 1);
  for (let n = 1; n <= step; n++) visits[2 * STEPS + nodes[n] - node]++;
  return policy.decide({ step, visits });
}

function between(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, k) => first + k);
}

function pathPicture(policy: StoppingPolicy): PlotSpec {
  const random = new Random(PATH_SEED);
  const nodes = [0];
  while (nodes.length <= STEPS) nodes.push(nodes[nodes.length - 1] + random.trinomial());
  const stop = nodes.findIndex((node, step) => decideAt(policy, nodes, step, node).stop);
  const { spacing, timeStep } = policy;
  const support = between(Math.min(...nodes), Math.max(...nodes));
  const band = (node: number): object => ({ low: (node - 0.5) * spacing, high: (node + 0.5) * spacing });
  const regionOf = (step: number, node: number): string =>
    decideAt(policy, nodes, step, node).stop ? "stop" : "continue";

  const runs = support.flatMap((node) => {
    const found: { region: string; from: number; to: number }[] = [];
    for (let step = nodes.indexOf(node); step < STEPS; step++) {
      const region = regionOf(step, node);
      if (found.at(-1)?.region !== region) found.push({ ...band(node), region, from: step * timeStep, to: 0 });
      found[found.length - 1].to = (step + 1) * timeStep;
    }
    return found;
  });
  const path = nodes.map((node, step) => ({ t: step * timeStep, x: node * spacing, after: step > stop }));
  const profile = support.map((node) => ({
    ...band(node),
    ...decideAt(policy, nodes, stop, node),
    x: node * spacing,
    region: regionOf(stop, node),
  }));

  const domain = [(support[0] - 1) * spacing, (support[support.length - 1] + 1) * spacing];
  const level = { type: "quantitative", scale: { domain, nice: false }, title: "level x" } as const;
  const time = { type: "quantitative", title: "time t", axis: { grid: false } } as const;
  const amount = { type: "quantitative", title: "local time" } as const;
  const scale = { domain: ["stop", "continue"], range: [PALETTE[1], "#cfe5f3"] };
  const color = { field: "region", scale, legend: { orient: "bottom", title: null } } as const;
  const bands = { y: { ...level, field: "low" }, y2: { field: "high" }, color } as const;
  const along = { x: { ...time, field: "t" }, y: { ...level, field: "x" } } as const;
  const line = { type: "line", interpolate: "step-after", color: "#1f2328", strokeWidth: 1.3 } as const;
  return {
    hconcat: [
      {
        title: {
          text: "Where to stop, given the path so far",
          subtitle: "The dot marks the stop, on first entering orange",
        },
        width: 480,
        layer: [
          {
            data: { values: runs },
            mark: "rect",
            encoding: { ...bands, x: { ...time, field: "from" }, x2: { field: "to" } },
          },
          { data: { values: path.slice(0, stop + 1) }, mark: line, encoding: along },
          { data: { values: path.slice(stop) }, mark: { ...line, opacity: 0.35 }, encoding: along },
          {
            data: { values: [path[stop]] },
            mark: { type: "point", size: 90, color: "#1f2328", stroke: "white" },
            encoding: along,
          },
        ],
      },
      {
        title: {
          text: `The profile at t = ${(stop * timeStep).toFixed(2)}`,
          subtitle: "The line is the value of going on",
        },
        width: 220,
        data: { values: profile },
        layer: [
          {
            mark: { type: "rect", stroke: "white" },
            encoding: { ...bands, x: { ...amount, field: "reward" }, x2: { datum: 0 } },
          },
          {
            mark: { type: "line", color: "#1f2328" },
            encoding: { x: { ...amount, field: "continuation" }, y: { ...level, field: "x" }, order: { field: "x" } },
          },
        ],
      },
    ],
  };
}

const ends = ({ lower, upper }: Bounds): object => ({ low: lower, high: upper });
const NAMES = {
  bounds: "Brownian bounds",
  estimate: "Brownian estimate ± its error",
  walks: ["the paper's walk", "a walk that moves more"],
  paper: "the paper's lower bound",
  european: "European, closed form",
};

/** Both panels run along the root of the width that is resolved, in which the value is nearly straight. */
function limitPicture(solutions: readonly Solution[]): PlotSpec {
  const domain = [NAMES.bounds, NAMES.estimate, ...NAMES.walks, NAMES.paper, NAMES.european];
  const range = ["#b9d9ec", PALETTE[0], PALETTE[2], PALETTE[4], PALETTE[3], PALETTE[1]];
  const legend = { orient: "bottom", title: null, columns: 3, labelLimit: 300, symbolOpacity: 1 } as const;
  const color = { field: "series", scale: { domain, range }, legend } as const;
  const scale = { domain: [0.5, 2.1], nice: false };
  const y = { type: "quantitative", scale, title: "value" } as const;
  const data = (series: string, points: object[]): { values: object[] } => ({
    values: points.map((point) => ({ ...point, series })),
  });
  const span = { y: { ...y, field: "low" }, y2: { field: "high" } } as const;
  const brownian = (count: number) => {
    const shown = solutions.slice(0, count).map((solution, k) => ({ ...solution, at: Math.sqrt(HALF_WIDTHS[k]) }));
    const bounds = shown.map(({ at, bounds }) => ({ at, ...ends(bounds as Bounds) }));
    const estimates = shown.map(({ at, value, errorEstimate: e }) => ({ at, value, low: value - e, high: value + e }));
    return [
      { data: data(NAMES.bounds, bounds), mark: { type: "rule", strokeWidth: 11 }, encoding: span },
      { data: data(NAMES.estimate, estimates), mark: { type: "rule", strokeWidth: 1.5 }, encoding: span },
      { data: data(NAMES.estimate, estimates), mark: { type: "line", point: { size: 30 } } },
    ] as const;
  };
  const panel = (title: string, text: string, ticks: number[], labelExpr: string, top: number) => ({
    title: { text, subtitle: "Brownian motion on [0, 1]" },
    width: 360,
    encoding: {
      x: {
        field: "at",
        type: "quantitative",
        title,
        scale: { domain: [-0.025 * top, top], nice: false },
        axis: { values: ticks, labelExpr, labelOverlap: false, labelFlush: false },
      },
      y: { ...y, field: "value" },
      color,
    } as const,
  });

  const sequences = (solutions[0].sequences ?? []).flatMap(({ value, walks }, k) => {
    const points = walks.map(({ steps, value }) => ({ at: steps ** -0.25, value }));
    const onward = [points[points.length - 1], { at: 0, value }];
    return [
      { data: data(NAMES.walks[k], points), mark: { type: "line", point: { size: 25 } } } as const,
      { data: data(NAMES.walks[k], onward), mark: { type: "line" as const, strokeDash: [3, 3], strokeWidth: 1.2 } },
    ];
  });
  const european = between(0, 40).map((k) => ({ at: k / 50, value: spotCorridorTime(1, (k / 50) ** 2 || 1e-6) }));
  const steps = [Infinity, 6400, 400, 100, 25, 6].map((count) => count ** -0.25);
  return {
    hconcat: [
      {
        ...panel(
          "steps N, along 1 / ⁴√N",
          "As the walk is refined",
          steps,
          "datum.value ? round(pow(datum.value, -4)) : '∞'",
          0.68,
        ),
        layer: [
          ...brownian(1),
          ...sequences,
          { data: data(NAMES.paper, [{ at: STEPS ** -0.25, value: 1.2296 }]), mark: "point" },
        ],
      },
      {
        ...panel(
          "half-width ε, along √ε",
          "As the corridor narrows",
          [0, 0.01, 0.04, 0.1, 0.25, 0.6].map(Math.sqrt),
          "format(pow(datum.value, 2), '.2~f')",
          0.8,
        ),
        layer: [...brownian(solutions.length), { data: data(NAMES.european, european), mark: "line" }],
      },
    ],
  } as PlotSpec;
}

const { policy } = await library.solveStopping(stoppingProblem(STEPS), {
  grid: { states: 2000, paths: 2 },
  threads: 1,
});
await save("stopping-path", pathPicture(policy));

const solutions: Solution[] = [];
const rows: (string | number)[][] = [];
for (const halfWidth of HALF_WIDTHS) {
  const problem = stoppingProblem("brownian", halfWidth || undefined);
  const { result, cpu } = await timed(() => library.solve(problem, { grid: { states: 500 }, threads: 1 }));
  const { lower, lowerStandardError, upper, upperStandardError } = result.bounds as Bounds;
  solutions.push(result);
  rows.push([
    halfWidth,
    spotCorridorTime(1, halfWidth || 1e-6).toFixed(4),
    plusMinus(lower, lowerStandardError),
    plusMinus(result.value, result.errorEstimate),
    plusMinus(upper, upperStandardError),
    String(result.converged),
    cpu.toFixed(0),
  ]);
}
console.log(formatTable([["ε", "European", "lower bound", "estimate", "upper bound", "converged", "CPU s"], ...rows]));
await save("stopping-epsilon", limitPicture(solutions));
