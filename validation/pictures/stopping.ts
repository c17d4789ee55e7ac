// Draws docs/images/stopping-path.svg and stopping-epsilon.svg, and prints the second one's figures.
import { spotCorridorTime } from "../../src/analytic/local-time.js";
import type { Decision, StoppingPolicy } from "../../src/index.js";
import { Random } from "../../src/numerics/random.js";
import { PALETTE, type PlotSpec, renderSvg } from "../../src/report/plot.js";
import { formatTable } from "../../src/report/table.js";
import { savePicture } from "../support/pictures.js";
import { library, plusMinus, stoppingProblem } from "../support/stopping.js";

const STEPS = 400;
const PATH_SEED = 4;
const HALF_WIDTHS = [0.07, 0.1, 0.15, 0.25, 0.4, 0.6, 1];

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

async function epsilonPicture({ bounds, spacing }: StoppingPolicy): Promise<PlotSpec> {
  const american: { halfWidth: number; value: number; low: number; high: number }[] = [];
  const rows = [];
  for (const halfWidth of HALF_WIDTHS) {
    const { value, errorEstimate, converged, grid } = await library.solve(stoppingProblem("brownian", halfWidth));
    american.push({ halfWidth, value, low: value - errorEstimate, high: value + errorEstimate });
    rows.push([
      halfWidth,
      spotCorridorTime(1, halfWidth).toFixed(4),
      plusMinus(value, errorEstimate),
      grid.steps,
      String(converged),
    ]);
  }
  console.log(formatTable([["ε", "European", "American", "finest walk", "converged"], ...rows]));
  const european = between(0, 50).map((k) => ({
    halfWidth: k / 50,
    value: spotCorridorTime(1, Math.max(k / 50, 1e-6)),
  }));
  const series = <Point>(name: string, points: Point[]): { values: Point[] } => ({
    values: points.map((point) => ({ ...point, series: name })),
  });
  const y = { type: "quantitative", scale: { zero: false }, title: "value" } as const;
  const walk = [{ halfWidth: spacing / 2, value: bounds.lower }];
  return {
    title: {
      text: "The value of stopping rises as the corridor narrows",
      subtitle: "Brownian motion on [0, 1]; bars are error estimates",
    },
    encoding: {
      x: { field: "halfWidth", type: "quantitative", title: "half-width ε" },
      y: { ...y, field: "value" },
      color: {
        field: "series",
        type: "nominal",
        sort: null,
        legend: { orient: "top-right", title: null, fillColor: "white" },
      },
    },
    layer: [
      { data: series("American", american), mark: { type: "line", point: { size: 25 } } },
      {
        data: series("American", american),
        mark: "rule",
        encoding: { y: { ...y, field: "low" }, y2: { field: "high" } },
      },
      { data: series("European, closed form", european), mark: "line" },
      { data: series("400-step walk, lattice", walk), mark: "point" },
      { data: series("400-step walk, the paper", [{ ...walk[0], value: 1.2296 }]), mark: "point" },
    ],
  };
}

const { policy } = await library.solveStopping(stoppingProblem(STEPS), { grid: { states: 2000 } });
await save("stopping-path", pathPicture(policy));
await save("stopping-epsilon", await epsilonPicture(policy));
