import { cellOf, stencilAt } from "../lattice/interpolation.js";
import { GAUSS_POINTS, GAUSS_WEIGHTS } from "../lattice/quadrature.js";
import { buildTimeline } from "../lattice/timeline.js";
import { type AffineForm, affineForm } from "../problem/expression/affine.js";
import { compile } from "../problem/expression/evaluate.js";
import { hidesBreaks } from "../problem/expression/switches.js";
import { type Expression, operation, substitute, variablesOf } from "../problem/expression/tree.js";
import { DATE_RESOLUTION } from "../problem/schedule.js";
import { dynamicsOf, type Equation, initialState, type Profile, readsTime, stateNames } from "./equation.js";
import { marchBack, runJob } from "./grid/driver.js";
import { Field } from "./grid/field.js";
import { baseCells, fitNodes } from "./grid/grid-scheme.js";
import { even, strideFor } from "./grid/lanes.js";
import { Operator } from "./grid/operator.js";
import { weigh } from "./grid/readings.js";
import { Recorder } from "./grid/recorder.js";
import { Space } from "./grid/space.js";
import { distinct } from "./planning/breaks.js";
import type { Layout } from "./planning/layout.js";
import { doubling, gentle, type Probes, type Reading, type Scheme, type Sizes } from "./scheme.js";

/** A callback has no formula to read, so its affine form is taken at 0 and 1 and then tried at other states. */
function probedForm(equation: Equation, payoff: Expression, features: readonly string[]): AffineForm | undefined {
  const at = (unit: string): Expression =>
    substitute(payoff, new Map(features.map((name) => [name, +(name === unit)])));
  const form = { offset: at(""), coefficients: features.map((name) => operation("-", at(name), at(""))) };
  const names = stateNames(equation);
  const [whole, offset, ...coefficients] = [payoff, form.offset, ...form.coefficients].map((part) =>
    compile(part, names),
  );
  for (let trial = 1; trial <= 200; trial++) {
    const draw = (k: number): number => (trial * Math.sqrt(2 + k * 1.37)) % 1;
    const state = initialState(equation).map((_, k) => 10 ** (8 * draw(k) - 6));
    state[0] = equation.scale === "price" ? equation.start * 4 ** (draw(0) - 0.5) : equation.start + 6 * draw(0) - 3;
    const terms = [offset(state), ...coefficients.map((part, k) => part(state) * state[2 + k]), -whole(state)];
    if (!(Math.abs(terms.reduce((sum, term) => sum + term)) <= 1e-11 * Math.max(...terms.map(Math.abs))))
      return undefined;
  }
  return form;
}

/** The payoff as an affine form in the features, if the equation is linear in the occupation measure. */
export function linearForm(equation: Equation): AffineForm | undefined {
  const features = stateNames(equation).slice(2);
  const read = variablesOf(...dynamicsOf(equation));
  const plain =
    equation.exercise.style === "european" &&
    !equation.exit &&
    equation.cap === undefined &&
    equation.extrema.length === 0;
  if (!plain || features.length === 0 || features.some((name) => read.has(name))) return undefined;
  const payoff = substitute(equation.payoff, new Map([["t", equation.duration]]));
  const onlyWay = equation.profiles.some(({ name }) => hidesBreaks(payoff, name));
  return onlyWay ? probedForm(equation, payoff, features) : affineForm(payoff, features);
}

/**
 * Writes α(T, x, y) for the cell at node y: the coefficient times the corridor around y, weighed against the
 * interpolation weights on either side of y. The kink of the Green's function at y then costs no accuracy, and the
 * corridor may be narrower than a cell.
 */
function addCorridor(
  space: Space,
  { halfWidth }: Profile,
  coefficient: (x: number) => number,
  y: number,
  add: (row: number, value: number) => void,
): void {
  const { x } = space.mesh;
  const { logarithmic } = space.layout.mesh;
  const width = (row: number): number => space.widthOf(row) * (logarithmic ? x[row] : 1);
  if (halfWidth === 0) {
    const [below, above] = [-1, 1].map((side) => coefficient(space.shares[y] > 0 ? space.beside(x[y], side) : x[y]));
    add(y, (above + space.shares[y] * (below - above)) / space.widthOf(y));
    return;
  }
  const [low, high] = [-halfWidth, halfWidth].map((shift) => (logarithmic ? x[y] * Math.exp(shift) : x[y] + shift));
  for (let cell = cellOf(x, low); cell < space.rows - 1 && x[cell] < high; cell++) {
    const [first, last] = space.segmentOf(cell);
    const [from, to] = [Math.max(x[cell], low), Math.min(x[cell + 1], high)];
    for (let g = 0; g < 4; g++) {
      const at = from + GAUSS_POINTS[g] * (to - from);
      const { start, value } = stencilAt(
        x,
        at,
        4,
        cell < y ? first : Math.max(first, y),
        cell < y ? Math.min(last, y) : last,
      );
      const mass = (GAUSS_WEIGHTS[g] * (to - from) * coefficient(at)) / (2 * halfWidth);
      for (let k = 0; k < value.length; k++) add(start + k, (mass * value[k]) / width(start + k));
    }
  }
}

/** The weight of each node y in ∫ α(y) o(dy), for the occupation accrued before today. */
function accruedWeights(space: Space, { accrued }: Profile): Float64Array {
  const { x } = space.mesh;
  const weights = new Float64Array(space.rows);
  const add = (level: number, mass: number): void => {
    if (level < x[0] || level > x[space.rows - 1]) return;
    const { start, value } = space.stencil(level);
    for (let k = 0; k < value.length; k++) weights[start + k] += mass * value[k];
  };
  for (const { from, to, mass } of accrued) {
    if (from === to) add(from, mass);
    const knots = distinct([from, ...x.filter((node) => node > from && node < to), to]);
    const density = (level: number): number =>
      mass / (space.layout.mesh.logarithmic ? level * Math.log(to / from) : to - from);
    for (let k = 1; k < knots.length; k++) {
      const width = knots[k] - knots[k - 1];
      for (let g = 0; g < 4; g++) {
        const at = knots[k - 1] + GAUSS_POINTS[g] * width;
        add(at, GAUSS_WEIGHTS[g] * width * density(at));
      }
    }
  }
  return weights;
}

/**
 * For a payoff that is linear in the measure, u = ∫ α(t, x, y) o(dy) + β(t, x). Each α solves the ordinary backward
 * equation, on a lane of its own, and β solves it with the source Σ speed·α(t, x, x).
 */
export function linearScheme(layout: Layout, form: AffineForm, probes: Probes): Scheme {
  const { equation, intervals } = layout;
  const { accruals, profiles, duration } = equation;
  const baseSteps = intervals.reduce((sum, { steps }) => sum + steps, 0);
  const laneCount = (nodes = 0): number => even(accruals.length + profiles.length * nodes);
  const cost = ({ steps, nodes = 0 }: Sizes): { bytes: number; work: number } => ({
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
              if (slab === beta) [beta.values, beta.spare] = [beta.spare, beta.values];
              if (slab === beta) accrueAll(middle, dt);
              else [alpha.values, alpha.spare] = [alpha.spare, alpha.values];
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
            const [u, delta, gamma] = [value, slope, curvature].map((part) => weigh(part, (k) => totals[k]));
            const slopes = accruals.map((_, lane) =>
              weigh(value, (k) => alpha.values[(start + k) * alpha.stride + lane]),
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
            recorder.record(level, read);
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
