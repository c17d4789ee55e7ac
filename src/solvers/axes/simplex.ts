import { isComparison } from "../../problem/expression/switches.js";
import { nodesOf } from "../../problem/expression/tree.js";
import { coordinateOf, exerciseOf, payoffsOf } from "../equation.js";
import { gridScheme } from "../grid/grid-scheme.js";
import type { Layout } from "../planning/layout.js";
import { creeping, type Expansion, gentle, type Probes, type Scheme } from "../scheme.js";
import { breakShares, type Cells, hasCusp, isIdle, isKinked, mayBeBumpy, saturation } from "./cells.js";
import type { LaneScheme } from "./lanes.js";
import { roughCellsScheme } from "./rough-cells.js";
import { costOfLanes, SimplexLanes, type SimplexShape } from "./simplex-lanes.js";
import { squareLevels } from "./simplex-levels.js";

/** The fewest even steps that put every date on a step. */
export function commonSteps({ intervals, equation }: Layout): number | undefined {
  const onStep = (position: number): boolean => Math.abs(position - Math.round(position)) < 1e-8;
  for (let steps = intervals.length; steps <= Math.max(64, 2 * intervals.length); steps++) {
    if (intervals.every(({ to }) => onStep((to * steps) / equation.duration))) return steps;
  }
  return undefined;
}

/** A simplex lattice as it would run for a smooth payoff. */
export interface Lattice {
  readonly layout: Layout;
  readonly cells: Cells;
  /** Every number of steps is a multiple of this. */
  readonly unit: number;
  readonly lanes: LaneScheme;
  readonly shapeFor: (steps: number) => SimplexShape;
}

/** Beyond this many cells there are too few steps to smooth a payoff's breaks, or to resolve them. */
const FEW_CELLS = 4;
/** Smoothing needs this many steps on either side of a break. */
const CLEARANCE = 3.5;
/** A probe whose time left is nearer than this to a break, as a share of the horizon, does not set the steps for all. */
const NEAREST_END = 0.05;

function expansionOf(shape: {
  many: boolean;
  kinked: boolean;
  early: boolean;
  touches: boolean;
  cramped: boolean;
}): Expansion {
  if (shape.touches) return { orders: [0.5, 1, 1.5, 2], remainder: 2.5 };
  if (shape.early || shape.cramped) return { orders: [1, 2], remainder: 2 };
  if (!shape.many) return { orders: [1, 2, 3, 4], remainder: 5, smooth: !shape.kinked };
  return { orders: [1, 2, 3, 4, 5, 6, 7], remainder: 8, smooth: true };
}

/** The simplex lattice. Implicit Euler shifts every count exactly, and its error expands in whole powers of the step. */
export function simplexScheme(layout: Layout, cells: Cells, unit: number, probes: Probes): Scheme {
  const { equation } = layout;
  const { accruals, duration } = equation;
  const dimension = cells.speeds.length - 1;
  // All the time can be spent in a cell only from a start strictly inside it.
  const startsInside = (cell: number): boolean =>
    layout.spots.some((spot) =>
      [-1, 1].every((side) => cells.cellAt(spot + side * 1e-12 * (Math.abs(spot) || 1)) === cell),
    );
  const open = dimension === 1 ? [!startsInside(1), !startsInside(0)] : [];
  const everyShare = (dimension < FEW_CELLS ? breakShares(layout, cells) : []).filter(
    (share) => !(open[0] && share <= 1e-12) && !(open[1] && share >= 1 - 1e-12),
  );
  const saturated = saturation(equation, cells, everyShare);
  const later = probes.times.filter((t) => t > 0);
  if (saturated && Math.min(...everyShare) > 0.9 && later.length === 0) {
    // The breaks come at a short time in the other cell, so it is cheaper to count that one. No lane then keeps the start.
    const swapped = { speeds: cells.speeds.toReversed(), cellAt: (x: number): number => 1 - cells.cellAt(x) };
    if (saturation(equation, swapped, breakShares(layout, swapped)))
      return simplexScheme(layout, swapped, unit, probes);
  }
  const shares = everyShare.filter((share) => share > 1e-12 && share < 1 - 1e-12);
  const kinked = shares.length > 0 || isKinked(layout, cells);
  const many = dimension >= FEW_CELLS || (dimension === FEW_CELLS - 1 && !kinked);
  const sharp = kinked || mayBeBumpy(equation);
  const early = exerciseOf(equation) !== "european";
  // A jump at the very end of a time's range asks whether a cell was ever entered, which the steps see to order ½.
  const touches =
    everyShare.length > shares.length && payoffsOf(equation).some((payoff) => nodesOf(payoff).some(isComparison));

  // In four cells a kink runs into corners where the lines are too short to smooth it.
  const cramped = kinked && dimension === FEW_CELLS - 1;

  // A later probe has less time left, so the end of its range is nearer to a break.
  const fromEnds = (share: number): number[] =>
    later.map((t) => Math.max(Math.abs(1 - t / duration - share), NEAREST_END));
  const shortest = Math.min(1, ...shares.map((share) => Math.min(share, 1 - share, ...fromEnds(share))));
  const evenSteps = layout.intervals.length === 1 ? layout.intervals[0].steps : 4;
  const usual = evenSteps * (dimension === 1 ? (early ? 4 : 2) : 1 / (dimension - 1));
  const wanted = many ? 1 : Math.max(usual, Math.min(CLEARANCE / (3 * shortest), dimension === 1 ? 256 : 8));
  // In three cells a kink meets the sides of the simplex, which leaves a noise that close levels would magnify.
  const regular = !many && !early && !touches && (dimension === 1 || !sharp) && !hasCusp(equation);
  const squares = regular ? squareLevels(layout, probes, unit, sharp ? shortest : undefined) : undefined;
  const baseSteps = squares?.baseSteps ?? unit * Math.ceil(wanted / unit);
  const reference = cells.speeds[dimension];
  // With early exercise a break cannot be smoothed, so the lattice is moved to put it midway between two nodes.
  const aligning = early && isIdle(reference) && dimension === 1 && shares.length > 0;
  const shapeFor = (steps: number): SimplexShape => ({
    steps,
    aligned: aligning ? shares[0] * steps : undefined,
    most: saturated === undefined ? Infinity : Math.floor(saturated * steps) + 6,
    smoothed: sharp && !many && !early,
    open,
    lean: many && steps > 1 && equation.events.every(({ kind }) => kind === "exercise"),
  });
  const onUnit = (steps: number): number => unit * Math.max(1, Math.round(steps / unit));

  const lanes: LaneScheme = {
    method: "simplex-lattice",
    expansion: {
      ...expansionOf({ many, kinked, early, touches, cramped }),
      from: many ? 0 : CLEARANCE / (shortest * baseSteps),
    },
    orders: { steps: 1, nodes: 2 },
    directions: cells.speeds
      .slice(0, -1)
      .map((speeds) => new Map(accruals.map(({ name }, a) => [name, speeds[a] - reference[a]]))),
    refinement: squares?.refinement ?? (many ? creeping : gentle),
    keepsStart: isIdle(reference),
    // A break at a short time is felt only within that time's diffusion of the cells' edges.
    advise: () => {
      const spacing = 1.5 * layout.envelopes.typical.deviation * Math.sqrt(shortest);
      const edges = layout.mesh.anchors.filter((x, k, all) => k > 0 && cells.cellAt(x) !== cells.cellAt(all[k - 1]));
      return many || shortest > 0.07
        ? []
        : edges.map((x) => ({ at: coordinateOf(equation, x), spacing, scale: 2 * spacing }));
    },
    order: 1,
    inPlace: true,
    intervals: layout.intervals.map((span) => ({
      ...span,
      steps: Math.round(((span.to - span.from) * unit) / duration),
    })),
    sizes: squares?.sizes ?? ((refinement) => ({ steps: onUnit(baseSteps * refinement) })),
    fit: ({ steps, nodes }) => ({ steps: onUnit(steps), nodes }),
    cost: ({ steps }, space) => costOfLanes(space, dimension, shapeFor(steps)),
    create: (workspace, space, timeline) => new SimplexLanes(workspace, space, cells, shapeFor(timeline.damped.length)),
  };
  return many && (kinked || early)
    ? roughCellsScheme({ layout, cells, unit, lanes, shapeFor }, probes)
    : gridScheme(layout, lanes, probes);
}
