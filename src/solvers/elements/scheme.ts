import { lobatto } from "../../numerics/lobatto.js";
import { dependsOn } from "../../problem/expression/tree.js";
import { fixingOf, rulesOf } from "../equation.js";
import { followedBy, type Job, marchBack, runJob } from "../march/driver.js";
import { Recorder } from "../march/recorder.js";
import { baseStepsOf, buildTimeline } from "../march/timeline.js";
import type { Layout } from "../planning/layout.js";
import { type Cost, type Expansion, isLone, type Probes, type Scheme, type Sizes } from "../scheme.js";
import { isDividend } from "../traits.js";
import type { Carrier } from "./carriers.js";
import { breaksInside, edgesNear, gapsOf, layEdges, MANY_DATES } from "./edges.js";
import { findRepeats, KEPT_MATRICES, Propagators } from "./propagators.js";
import { ElementSpace } from "./space.js";
import { HighOrderStepper } from "./stepper.js";
import { LOWEST_DEGREE, type Span, solvesOf, spansOf, stridesAt } from "./steps.js";

/** The degree of each level. */
const DEGREES = [4, 5, 6, 7, 8, 10, 12, 14, 16];
/** Where the first of those is this much work, one more goes before it, since a loose tolerance may need no more. */
const DEAR = 2e7;
/** Nanoseconds: for a solve at a node of a pair of lanes, for each degree; for a factorisation at a node; for a date. */
const WORK = { solve: 1.5, factorise: 60, entry: 0.5, date: 3000, node: 3 };

/** Where gaps between dates differ by this ratio, the shortest leave layers that the elements resolve only late. */
const UNEVEN = 1.5;

function steadinessOf(layout: Layout, spans: readonly Span[]): Expansion["spectral"] {
  const { variance } = layout.equation;
  const changing = spans.some(({ piece }) => piece === undefined);
  const layered = dependsOn(variance, "x") && dependsOn(variance, "t");
  const restarting = spans.some(({ rough }, k) => rough && k < spans.length - 1);
  const gaps = gapsOf(layout);
  const uneven = gaps.length > MANY_DATES && gaps[gaps.length - 2] > UNEVEN * gaps[0];
  if (uneven || breaksInside(layout) || rulesOf(layout.equation).some(isDividend)) return "erratic";
  if ((layered && spans.length > 1) || (changing && restarting)) return "erratic";
  return changing || new Set(spans.map(({ piece }) => piece)).size > 1 ? "changing" : "steady";
}

/** Backward induction on spectral elements, which are refined by raising their degree. */
export function elementScheme(layout: Layout, carrier: Carrier, probes: Probes): Scheme {
  const { equation, watchers } = layout;
  const edges = layEdges(layout);
  const spans = spansOf(layout, probes.times);
  const near = isLone(probes) ? edgesNear(layout, edges.whole, probes.spots[0]) : undefined;
  // A matrix serves only slabs that have no boundary, and that do not feed one another between dates.
  const apart =
    equation.accruals.every(({ name }) => fixingOf(equation, name)) &&
    watchers.every(({ dates }) => dates) &&
    !equation.events.some(({ kind }) => kind === "exit");

  const prepare = (degree: number) => {
    const space = new ElementSpace(layout, edges.whole, lobatto(degree));
    const strides = stridesAt(spans, degree);
    const { slabs, stride } = carrier.shape(space);
    const { rows } = space;
    const repeats = apart ? findRepeats(strides, rows, degree, slabs * stride) : [];
    const matrices = new Set(repeats.filter(Boolean));
    const solve = WORK.solve * (degree + 4) * rows;
    let work = 0;
    strides.forEach((step, k) => {
      const direct = solvesOf(step) * ((slabs * stride * solve) / 2 + (step.rational ? 0 : WORK.factorise * rows));
      const product = (WORK.entry * rows * Math.min(rows, 16 * degree) * slabs * stride) / 2;
      work += WORK.date + WORK.node * rows * slabs * stride + step.steps * (repeats[k] ? product : direct);
    });
    for (const repeat of matrices) work += repeat ? (solvesOf(repeat.stride) * solve * rows) / 2 : 0;
    const kept = Math.min(matrices.size, KEPT_MATRICES);
    const numbers =
      (8 * slabs + 8) * (rows + 8) * (stride + 8) +
      4 * (degree + 4) * (degree + 4) * (6 * space.count + 3) +
      (kept > 0 ? (kept + 3) * (rows + 8) ** 2 : 0) +
      (32 + 4 * equation.accruals.length) * (rows + stride) * (1 + equation.accruals.length + equation.states.length) +
      4096;
    const sizes: Sizes = { steps: baseStepsOf(strides), nodes: rows, degree };
    const cost: Cost = { bytes: 8 * numbers + 32 * sizes.steps, work };
    return { space, strides, repeats, kept, sizes, cost };
  };
  const prepared: ReturnType<typeof prepare>[] = [];
  const at = ({ degree = LOWEST_DEGREE }: Partial<Sizes>): ReturnType<typeof prepare> => {
    prepared[degree] ??= prepare(degree);
    return prepared[degree];
  };

  const job =
    (sizes: Sizes, trimmed?: boolean): Job =>
    (workspace) => {
      const { space: whole, strides, repeats, kept } = at(sizes);
      const space = trimmed ? new ElementSpace(layout, edges.trimmed, whole.reference, true) : whole;
      const timeline = buildTimeline(strides, baseStepsOf(strides), false);
      const { terms, lanes, cross, reader, rows } = carrier.start(workspace, space, timeline);
      const propagators = kept > 0 ? new Propagators(workspace, space, repeats, lanes) : undefined;
      const recorder = new Recorder(probes, timeline.times, false);
      const steps = marchBack(
        timeline,
        new HighOrderStepper(workspace, strides, terms, propagators),
        terms,
        (level) => {
          const t = timeline.times[level];
          cross(t, timeline.dated[level] === 1);
          if (recorder.wants(level)) recorder.record(level, reader(t));
        },
      );
      return followedBy(steps, () => {
        const valueOn = near && !trimmed ? rows(probes.spots[0]) : undefined;
        const nearby = valueOn && near?.map(({ edge, weight }) => weight * valueOn(edge * space.reference.degree));
        return { readings: recorder.results(), nearby };
      });
    };
  const degrees = at({ degree: DEGREES[0] }).cost.work > DEAR ? [LOWEST_DEGREE, ...DEGREES] : DEGREES;
  return {
    method: carrier.method,
    directions: carrier.directions,
    keepsStart: carrier.keepsStart,
    expansion: {
      orders: [],
      remainder: Infinity,
      spectral: steadinessOf(layout, spans),
    },
    // The least orders, which are those of the lowest degree.
    orders: { steps: 2, nodes: LOWEST_DEGREE + 1 },
    enclosed:
      edges.trimmed.x.length === edges.whole.x.length && equation.accruals.length + equation.states.length === 0,
    levels: degrees.length,
    refinement: (level) => degrees[Math.min(level, degrees.length - 1)],
    sizes: (degree) => at({ degree }).sizes,
    fit: (sizes) => at(sizes).sizes,
    cost: (sizes) => at(sizes).cost,
    run: (sizes, options) => runJob(job(sizes, options.trimmed), at(sizes).cost, at(sizes).sizes.steps, options),
  };
}
