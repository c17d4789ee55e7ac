import type { AffineForm } from "../../problem/expression/affine.js";
import { compile } from "../../problem/expression/evaluate.js";
import type { Expression } from "../../problem/expression/tree.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import { even, strideFor, swap } from "../axes/lanes.js";
import { readsTime, stateNames } from "../equation.js";
import { Field } from "../grid/field.js";
import { baseCells, fitNodes } from "../grid/grid-scheme.js";
import { Operator } from "../grid/operator.js";
import { weigh } from "../grid/readings.js";
import { Space } from "../grid/space.js";
import { marchBack, runJob } from "../march/driver.js";
import { Recorder } from "../march/recorder.js";
import { buildTimeline } from "../march/timeline.js";
import type { Layout } from "../planning/layout.js";
import { type Cost, doubling, gentle, type Probes, type Reading, type Scheme, type Sizes } from "../scheme.js";

import { accruedWeights, addCorridor } from "./profile.js";

/**
 * For a payoff that is linear in the measure, u = ∫ α(t, x, y) o(dy) + β(t, x). Each α solves the ordinary backward
 * equation, on a lane of its own, and β solves it with the source Σ speed·α(t, x, x).
 */
export function linearScheme(layout: Layout, form: AffineForm, probes: Probes): Scheme {
  const { equation, intervals } = layout;
  const { accruals, profiles, duration } = equation;
  const baseSteps = intervals.reduce((sum, { steps }) => sum + steps, 0);
  const laneCount = (nodes = 0): number => even(accruals.length + profiles.length * nodes);
  const cost = ({ steps, nodes = 0 }: Sizes): Cost => ({
    bytes: 8 * nodes * (2 * strideFor(laneCount(nodes)) + 4 * stateNames(equation).length + 48) + 32 * steps + 65_536,
    work: (steps + 8) * nodes * (laneCount(nodes) + 20 + 4 * accruals.length),
  });
  return {
    method: "linear",
    expansion:
      profiles.length > 0 || readsTime(equation) ? { orders: [2, 3], remainder: 4 } : { orders: [2, 4], remainder: 5 },
    orders: { steps: 2, nodes: 2 },
    directions: accruals.map(({ name }) => new Map([[name, 1]])),
    keepsStart: true,
    refinement: profiles.length > 0 ? gentle : doubling,
    sizes: (refinement) => ({
      steps: Math.round(baseSteps * refinement),
      nodes: Math.round(baseCells(layout) * refinement) + 1,
    }),
    fit: ({ steps, nodes = 0 }) => ({ steps: Math.max(steps, intervals.length), nodes: fitNodes(layout, nodes) }),
    cost,
    run: (sizes, options) =>
      runJob(
        function* run(workspace) {
          const space = new Space(layout, sizes.nodes ?? 0, options.trimmed);
          const { rows, whole } = space;
          const allocate = (length: number): Float64Array => workspace.allocate(Float64Array, length);
          const none = { values: new Map(), count: 2, version: 0 };
          const field = (expression: Expression, path: string, t: number): Field => {
            const created = new Field(expression, path, space, none, 2, allocate);
            created.update(t, whole);
            return created;
          };
          const [alpha, beta] = [laneCount(rows), 2].map((count) => {
            const stride = strideFor(count);
            const operator = new Operator(workspace, space, none, stride);
            return {
              lo: 0,
              hi: rows - 1,
              fixed: 0,
              count,
              stride,
              operator,
              values: allocate(rows * stride),
              spare: allocate(rows * stride),
            };
          });
          const profileLane = (p: number, y: number): number => accruals.length + p * rows + y;
          [form.offset, ...form.coefficients.slice(0, accruals.length)].forEach((part, k) => {
            const terminal = field(part, "payoff", duration);
            const [{ values, stride }, lane] = k === 0 ? [beta, 0] : [alpha, k - 1];
            for (let row = 0; row < rows; row++) values[row * stride + lane] = terminal.at(row, 0);
          });
          profiles.forEach((profile, p) => {
            const part = form.coefficients[accruals.length + p];
            field(part, "payoff", duration);
            const coefficient = compile(part, ["x"]);
            for (let y = 0; y < rows; y++) {
              addCorridor(
                space,
                profile,
                (x) => coefficient([x]),
                y,
                (row, value) => {
                  alpha.values[row * alpha.stride + profileLane(p, y)] += value;
                },
              );
            }
          });

          const speeds = [...accruals, ...profiles].map(
            ({ name, speed }) => new Field(speed, `features.${name}`, space, none, 2, allocate),
          );
          /** β += span · speed · α(x, x), for one feature. */
          const accrue = (k: number, t: number, span: number): void => {
            const { level } = accruals[k] ?? {};
            const { x } = space.mesh;
            if (level !== undefined && (layout.frame || level <= x[0] || level >= x[rows - 1])) return;
            speeds[k].update(t, whole);
            const [first, last] = level === undefined ? [0, rows - 1] : [space.rowOf(level), space.rowOf(level)];
            const factor = level === undefined ? span : span / space.widthOf(first);
            for (let row = first; row <= last; row++) {
              const lane = k < accruals.length ? k : profileLane(k - accruals.length, row);
              beta.values[2 * row] += factor * speeds[k].at(row, 0) * alpha.values[row * alpha.stride + lane];
            }
          };
          const accrueAll = (t: number, span: number): void => {
            for (let k = 0; k < speeds.length; k++) if (!accruals[k]?.fixings) accrue(k, t, span);
          };
          const step = (from: number, to: number, implicit: boolean): void => {
            const [middle, dt] = [(from + to) / 2, implicit ? to - from : (to - from) / 2];
            const discount = beta.operator.discount(from, to);
            for (const slab of [beta, alpha]) {
              slab.operator.update(middle, whole);
              if (implicit) continue;
              slab.operator.explicit(slab, slab.spare, slab.count, dt);
              swap(slab);
              // The explicit half of the source takes α before its own step.
              if (slab === beta) accrueAll(middle, dt);
            }
            alpha.operator.implicit(alpha, undefined, alpha.count, dt, discount);
            accrueAll(middle, dt / discount);
            beta.operator.implicit(beta, undefined, 2, dt, discount);
          };

          const weights = profiles.map((profile) => accruedWeights(space, profile));
          const total = (row: number): number => {
            const line = alpha.values.subarray(row * alpha.stride);
            const spread = weights.reduce(
              (sum, nodes, p) => nodes.reduce((part, weight, y) => part + weight * line[profileLane(p, y)], sum),
              0,
            );
            return accruals.reduce((sum, { initial }, k) => sum + initial * line[k], beta.values[2 * row] + spread);
          };
          const read = (spot: number): Reading => {
            const { start, value, slope, curvature } = space.stencil(spot);
            const totals = value.map((_, k) => total(start + k));
            const [u, delta, gamma] = [value, slope, curvature].map((part) => weigh(part, totals));
            const slopes = accruals.map((_, lane) =>
              weigh(
                value,
                value.map((_, k) => alpha.values[(start + k) * alpha.stride + lane]),
              ),
            );
            return { value: u, delta, gamma, slopes };
          };
          const timeline = buildTimeline(intervals, sizes.steps, false);
          const recorder = new Recorder(probes, timeline.times);
          const remaining = accruals.map(({ fixings = [] }) => [...fixings]);
          const arrive = (level: number): void => {
            const since = timeline.times[level] - DATE_RESOLUTION * duration;
            remaining.forEach((fixings, k) => {
              for (let last = fixings.at(-1); last && last.time >= since; last = fixings.at(-1)) {
                accrue(k, last.time, last.mass);
                fixings.pop();
              }
            });
            if (recorder.wants(level)) recorder.record(level, read);
          };
          yield* marchBack(timeline, false, step, arrive);
          return { readings: recorder.results() };
        },
        cost(sizes),
        sizes.steps,
        options,
      ),
  };
}
