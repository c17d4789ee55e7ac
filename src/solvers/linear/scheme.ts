import type { AffineForm } from "../../problem/expression/affine.js";
import { strideFor } from "../axes/lanes.js";
import { readsTime, stateNames } from "../equation.js";
import { fitNodes, nodesAt } from "../grid/grid-scheme.js";
import { Space } from "../grid/space.js";
import { crankNicolson } from "../march/crank-nicolson.js";
import { type Job, marchBack, runJob } from "../march/driver.js";
import { Recorder } from "../march/recorder.js";
import { baseStepsOf, buildTimeline } from "../march/timeline.js";
import type { Layout } from "../planning/layout.js";
import { type Cost, doubling, gentle, type Probes, type Scheme, type Sizes } from "../scheme.js";
import { LinearMarch, laneCount } from "./march.js";

/** The scheme for a payoff that is linear in the measure, whose features then need no axes. */
export function linearScheme(layout: Layout, form: AffineForm, probes: Probes): Scheme {
  const { equation, intervals } = layout;
  const { accruals, profiles } = equation;
  const cost = ({ steps, nodes = 0 }: Sizes): Cost => ({
    bytes:
      8 * nodes * (2 * strideFor(laneCount(equation, nodes)) + 4 * stateNames(equation).length + 48) +
      32 * steps +
      65_536,
    work: (steps + 8) * nodes * (laneCount(equation, nodes) + 20 + 4 * accruals.length),
  });
  const job = ({ steps, nodes = 0 }: Sizes, trimmed?: boolean): Job =>
    function* run(workspace) {
      const march = new LinearMarch(workspace, new Space(layout, nodes, trimmed), form);
      const timeline = buildTimeline(intervals, steps, false);
      const recorder = new Recorder(probes, timeline.times);
      yield* marchBack(timeline, crankNicolson, march, (level) => {
        if (timeline.dated[level]) march.cross(timeline.times[level]);
        if (recorder.wants(level)) recorder.record(level, (spot) => march.read(spot));
      });
      return { readings: recorder.results() };
    };
  const uneven = profiles.length > 0 || readsTime(equation) || layout.ends.some(Boolean);
  return {
    method: "linear",
    expansion: layout.offNodes
      ? { orders: [2], remainder: 3 }
      : uneven
        ? { orders: [2, 3], remainder: 4 }
        : { orders: [2, 4], remainder: 5 },
    orders: { steps: 2, nodes: 2 },
    directions: accruals.map(({ name }) => new Map([[name, 1]])),
    keepsStart: true,
    refinement: profiles.length > 0 ? gentle : doubling,
    sizes: (refinement) => ({
      steps: Math.round(baseStepsOf(intervals) * refinement),
      nodes: nodesAt(layout, refinement),
    }),
    fit: ({ steps, nodes = 0 }) => ({ steps: Math.max(steps, intervals.length), nodes: fitNodes(layout, nodes) }),
    cost,
    run: (sizes, options) => runJob(job(sizes, options.trimmed), cost(sizes), sizes.steps, options),
  };
}
