import { forEachPoint, simplexSize } from "../../numerics/simplex.js";
import { unsupported } from "../../problem/errors.js";
import { expressionsOf } from "../../problem/events.js";
import { switchesOf } from "../../problem/expression/switches.js";
import { dependsOn } from "../../problem/expression/tree.js";
import { dynamicsOf, levelAt, rulesOf } from "../equation.js";
import { gridScheme } from "../grid/grid-scheme.js";
import { evenScan } from "../planning/breaks.js";
import { finalPayoffs, irregularities } from "../planning/landmarks.js";
import type { Layout } from "../planning/layout.js";
import { sampleStates } from "../planning/samples.js";
import { blendReadings, creeping, type Probes, type Reading, type Scheme, type Sizes } from "../scheme.js";
import { type Accepts, declined } from "../traits.js";
import { AccrualAxis } from "./axis.js";
import { type AxisPlanner, tensorLaneScheme } from "./tensor.js";

const MAX_SPARSE_AXES = 6;
const MAX_DEGREE = 16;

/**
 * One polynomial through all of an axis's nodes, which shifts exactly. They are Chebyshev's, on the range that the
 * feature reaches within √(1.5·count) standard deviations, which is about where Gauss's would lie.
 */
const collocationAxis: AxisPlanner = (axis, layout, index, count) => {
  const { duration, accruals } = layout.equation;
  const final = axis.shapeAt(duration);
  const [usual, outer] = [layout.envelopes.typical, layout.envelopes.outer].map((envelope) =>
    axis.bounds(envelope, duration),
  );
  const share = Math.min(Math.log(1.5 * count) / Math.log(49), 1);
  const [below, above] = [0, 1].map((end) => {
    const [near, far] = [usual[end], outer[end]].map((bound) => Math.abs(bound - final.centre) + axis.slack);
    return Math.max(near, far / 50) ** (1 - share) * far ** share;
  });
  const offsets = Array.from({ length: count }, (_, j) =>
    count === 1 ? 0 : (above - below) / 2 - ((above + below) / 2) * Math.cos((Math.PI * (j + 0.5)) / count),
  );
  return {
    feature: accruals[index],
    count,
    width: count,
    placeAt: (t) => {
      const { centre, scale } = axis.shapeAt(t);
      // Nodes that closed to a sliver would make the polynomial all rounding.
      const opening = Math.min(Math.max(scale / final.scale, 0.5), 1);
      return (position) => centre + opening * offsets[position];
    },
    feetAt: () => [-Infinity, Infinity],
    centreAt: (t) => axis.shapeAt(t).centre,
    closing: false,
    smoothed: false,
    sloped: true,
  };
};

const SPARSE: Accepts = {
  factor: false,
  accrual: true,
  extremum: true,
  extremumWindow: true,
  fixing: true,
  exit: true,
  dividend: true,
  payment: true,
  localTime: false,
  profile: false,
  state: false,
  cap: false,
  exercise: false,
  reflection: false,
  choice: false,
  assignment: false,
  continuousRule: false,
};

function requireSmooth(layout: Layout): void {
  const { equation, envelopes, watchers } = layout;
  const { accruals, duration } = equation;
  const refuse = (reason: string): never =>
    unsupported(
      "features",
      `a sparse grid is needed for more than three feature axes, and ${reason}.`,
      "Use fewer features, or only time and cells features, or simulate the problem.",
    );
  if (accruals.length > MAX_SPARSE_AXES) refuse(`it takes at most ${MAX_SPARSE_AXES}`);
  const refused = declined(SPARSE, equation);
  if (refused) refuse(`it does not take ${refused.what} (${refused.path})`);
  if (watchers.some(({ thresholds }) => !thresholds)) refuse("it takes no extremum");
  const expressions = [...finalPayoffs(equation), ...dynamicsOf(equation), ...rulesOf(equation).flatMap(expressionsOf)];
  const { low, high } = envelopes.typical.spot;
  const spots = [low, envelopes.typical.centre, high].map((series) => levelAt(equation, series[series.length - 1]));
  const states = sampleStates(equation, envelopes.typical, [0.1, 0.5, 0.9]).map((state, k) => state.with(0, spots[k]));
  accruals.forEach(({ name }, index) => {
    const [from, to] = new AccrualAxis(layout, index).bounds(envelopes.inner, duration);
    const visible = expressions.flatMap(switchesOf).some((condition) => dependsOn(condition, name));
    if (
      visible ||
      (to > from && irregularities(equation, expressions, evenScan(name, from, to), states).breaks.length > 0)
    ) {
      refuse(`it needs a payoff and a model that are smooth in ${name}`);
    }
  });
}

/**
 * Smolyak's combination of small feature grids. With degree q, it is Σ (−1)^k C(d − 1, k) over the grids whose degrees
 * sum to q − k, and is exact for polynomials of that total degree in the features.
 */
export function sparseGridScheme(layout: Layout, probes: Probes): Scheme {
  requireSmooth(layout);
  const names = layout.equation.accruals.map(({ name }) => name);
  const component = gridScheme(layout, tensorLaneScheme(layout, collocationAxis), probes);
  const withCounts = ({ steps, nodes }: Sizes, count: (k: number) => number): Sizes => ({
    steps,
    nodes,
    featureNodes: Object.fromEntries(names.map((name, k) => [name, count(k)])),
  });
  const degreeOf = ({ featureNodes = {} }: Sizes): number =>
    Math.min(Math.max(...Object.values(featureNodes), 2) - 1, MAX_DEGREE);
  const withDegree = (sizes: Sizes, degree: number): Sizes => withCounts(sizes, () => degree + 1);
  return {
    ...component,
    method: "sparse-grid",
    expansion: { orders: [2, 3], remainder: 4 },
    orders: { steps: 2, nodes: 2 },
    refinement: creeping,
    sizes: (refinement) =>
      withDegree(
        component.sizes(refinement),
        Math.min(Math.round(refinement) + (names.length > 4 ? 0 : 1), MAX_DEGREE),
      ),
    fit: (sizes) => withDegree(component.fit(sizes), degreeOf(sizes)),
    cost: (sizes) => {
      const degree = degreeOf(sizes);
      const largest = component.cost(withCounts(sizes, (k) => 1 + Math.floor((degree + k) / names.length)));
      const longest = component.cost(withCounts(sizes, (k) => (k === 0 ? degree + 1 : 1)));
      const [grids, lanes] = [simplexSize(names.length, degree), simplexSize(2 * names.length, degree)];
      const work = sizes.steps * (sizes.nodes ?? 0) * (25 * lanes + 150 * grids);
      return { bytes: Math.max(largest.bytes, longest.bytes), work };
    },
    run: async (sizes, options) => {
      const degree = degreeOf(sizes);
      const terms: { sizes: Sizes; weight: number }[] = [];
      forEachPoint(names.length, degree, (degrees) => {
        const k = degrees.reduce((left, part) => left - part, degree);
        if (k >= names.length) return;
        terms.push({
          sizes: withCounts(sizes, (axis) => degrees[axis] + 1),
          weight: (-1) ** k * simplexSize(k, names.length - 1 - k),
        });
      });
      const runs: (readonly Reading[])[] = [];
      for (const term of terms) {
        const run = await component.run(term.sizes, options);
        if (options.budget.due) await options.budget.pause(options.stage, runs.length / terms.length);
        if (run === undefined || (options.optional && options.budget.secondsLeft < 0)) return undefined;
        runs.push(run.readings);
      }
      return {
        readings: runs[0].map((_, probe) =>
          blendReadings(
            runs.map((readings) => readings[probe]),
            terms.map(({ weight }) => weight),
          ),
        ),
      };
    },
  };
}
