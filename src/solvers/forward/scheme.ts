import { unsupported } from "../../problem/errors.js";
import { dependsOn, variablesOf } from "../../problem/expression/tree.js";
import type { Observed } from "../../problem/observed.js";
import { type LaneScheme, strideFor } from "../axes/lanes.js";
import { MAX_AXES, tensorLaneScheme } from "../axes/tensor.js";
import { exerciseOf, exitOf, FACTOR, hasChoice, observedIn, observedTimes, rulesOf } from "../equation.js";
import { hasRulesToday } from "../events/replay.js";
import { gridScheme, timelineFor } from "../grid/grid-scheme.js";
import { countSheets } from "../grid/sheets.js";
import { Space } from "../grid/space.js";
import { type Job, runJob } from "../march/driver.js";
import { DAMPED_STEPS } from "../march/timeline.js";
import type { Layout } from "../planning/layout.js";
import { type Cost, type Expansion, gentle, type Scheme, type Sizes } from "../scheme.js";
import { forwardLayout, isCramped } from "./layout.js";
import { ForwardPass, type PassGrid } from "./pass.js";
import { readCashFlows } from "./readers/cash-flows.js";
import { choosesAmongEvents, readLaw } from "./readers/law.js";
import { readPrices } from "./readers/prices.js";
import { measuresFor } from "./start.js";

/** A point mass rings until some steps are damped. Those before a rough date or the horizon are, but a pass may be read sooner. */
function passGrid(layout: Layout, features: LaneScheme, sizes: Sizes, trimmed = false): PassGrid {
  const timeline = timelineFor(layout, features, sizes.steps);
  const early = observedTimes(layout.equation).some((t) => t < layout.equation.duration);
  if (early && !layout.intervals[0].rough) timeline.damped.fill(1, 0, DAMPED_STEPS);
  return { space: new Space(layout, sizes.nodes ?? 0, trimmed), features, timeline, sizes };
}

/** Copies of the grid for each measure, and for a pass whatever it carries; and bytes a step on the tape. */
const COPIES = { measure: 4, withFactor: 8, pass: 4, factorTable: 12, tapeBytes: 1500 };
/** A transposed step costs about this many backward ones; and reading an item, this many nanoseconds a node and in all. */
const WORK = { step: 1.5, withFactor: 3, itemNode: 6, searchedNode: 80, item: 4e4 };

/** What a pass costs, from what the backward march does on the same sizes. */
export function passCost(layout: Layout, features: LaneScheme, sizes: Sizes, backward: Cost, measures: number): Cost {
  const { equation, intervals } = layout;
  const space = new Space(layout, Math.min(sizes.nodes ?? 0, 100_000));
  const nodes =
    ((countSheets(space).rows + space.rows) * strideFor(features.cost(sizes, space).lanes) * (sizes.nodes ?? 0)) /
    space.rows;
  const copies =
    measures * COPIES[equation.factor ? "withFactor" : "measure"] +
    COPIES.pass +
    (equation.factor ? COPIES.factorTable : 0);
  // In bytes a node: the solution wherever a rule is chosen, twice a date at most, and a mark a step for American exercise.
  const sampled = layout.watching.sampled.length > 0;
  const policy = hasChoice(equation)
    ? 8 * (sampled ? sizes.steps : 2 * intervals.length) + (exerciseOf(equation) === "american" ? sizes.steps : 0)
    : 0;
  // A break that may lie anywhere in x is looked for on every sheet and lane.
  const searched =
    rulesOf(equation).length > 0 ||
    observedIn(equation).some((part) => dependsOn(part, "x") && variablesOf(part).size > 1);
  const items = equation.observed?.kind === "cash-flows" ? 0 : (equation.observed?.items.length ?? 0);
  return {
    divisible: backward.divisible,
    bytes: 2 * backward.bytes + nodes * (8 * copies + policy) + COPIES.tapeBytes * sizes.steps,
    work:
      backward.work * (measures * WORK[equation.factor ? "withFactor" : "step"] + +hasChoice(equation)) +
      items * (WORK.item + WORK[searched ? "searchedNode" : "itemNode"] * nodes),
  };
}

/** A policy's boundary falls between nodes. The value does not feel that to first order, but a probability does. */
const ERRATIC: Record<"first" | "second", Expansion> = {
  first: { orders: [1], remainder: 1 },
  second: { orders: [2], remainder: 2 },
};

/** Paths that stop are read node by node, so a break along a smooth axis is not smoothed for them. */
function stopsOffNodes({ equation, watching, states }: Layout, observed: Observed): boolean {
  const read = variablesOf(...observedIn(equation));
  const smooth = [
    ...equation.accruals,
    ...states.filter(({ kind }) => kind === "smooth" || kind === "spot"),
    ...(equation.factor ? [{ name: FACTOR }] : []),
  ];
  const slanted = read.size > 1 || watching.sampled.length > 0;
  const [time] = observedTimes(equation);
  const stops =
    exitOf(equation) || equation.cap !== undefined || hasChoice(equation) || rulesOf(equation).some(({ stop }) => stop);
  return (
    observed.kind === "law" &&
    Boolean(stops) &&
    (slanted || smooth.some(({ name }) => read.has(name)) || choosesAmongEvents(equation, time))
  );
}

function expansionOf(layout: Layout, observed: Observed, backward: Expansion): Expansion {
  const { equation } = layout;
  const slow =
    backward.orders[0] < 1
      ? { ...backward, orders: backward.orders.slice(0, 1), remainder: backward.orders[0] }
      : ERRATIC.first;
  if (observed.kind === "prices") return backward;
  if (stopsOffNodes(layout, observed) || exerciseOf(equation) === "american") return { ...slow, from: backward.from };
  if (hasChoice(equation)) return backward.orders[0] < 2 ? slow : { ...ERRATIC.second, from: backward.from };
  return backward;
}

/** With a cell or more between so many levels, even the coarsest mesh is fine, and dear to refine. */
const MANY_ANCHORS = 24;

/** Runs the equation forward from one spot. Its readings are those that the equation's `observed` asks for. */
export function forwardScheme(planned: Layout, observed: Observed, axes: number): Scheme {
  const { equation, spots } = planned;
  const [crowded] = [...equation.profiles, ...(axes > MAX_AXES ? equation.accruals : [])];
  if (crowded || axes > MAX_AXES) {
    const reason = `the forward pass carries up to ${MAX_AXES} feature axes, and no occupation at the spot.`;
    unsupported(
      crowded ? `features.${crowded.name}` : "features",
      reason,
      "Read fewer features, or solve for one payoff at a time.",
    );
  }
  const layout = forwardLayout(planned);
  const features = tensorLaneScheme(layout);
  const backward = gridScheme(layout, features, { spots, times: [0] });
  const greeks = observed.kind === "prices" && observed.greeks;
  if (greeks && hasRulesToday(layout))
    unsupported("greeks", "the forward pass gives none through an event of today.", "Ask for no Greeks.");
  if (greeks && isCramped(layout))
    unsupported("greeks", "the payoffs' breaks leave no room beside the spot to read them.", "Ask for no Greeks.");
  const measures = greeks ? measuresFor(layout, backward.directions.length) : 1;
  const cost = (sizes: Sizes): Cost => passCost(layout, features, sizes, backward.cost(sizes), measures);
  const job = (sizes: Sizes, trimmed?: boolean): Job =>
    function* run(workspace) {
      const grid = passGrid(layout, features, sizes, trimmed);
      const pass = new ForwardPass(workspace, grid, { discounted: observed.kind === "prices", measures });
      const recording = hasChoice(equation) ? 0.5 : 0;
      for (const share of pass.record()) yield recording * share;
      const reading =
        observed.kind === "prices"
          ? readPrices(pass, observed, spots[0])
          : observed.kind === "law"
            ? readLaw(pass, observed, spots[0])
            : readCashFlows(pass, observed, spots[0]);
      for (let next = reading.next(); ; next = reading.next()) {
        if (next.done) return next.value;
        yield recording + ((1 - recording) * next.value) / sizes.steps;
      }
    };
  return {
    ...backward,
    directions: greeks ? backward.directions : [],
    expansion: expansionOf(layout, observed, backward.expansion),
    refinement: layout.mesh.anchors.length > MANY_ANCHORS ? (level) => gentle(level - 1) : backward.refinement,
    keepsStart: false,
    cost,
    run: (sizes, options) => runJob(job(sizes, options.trimmed), cost(sizes), sizes.steps, options),
  };
}
