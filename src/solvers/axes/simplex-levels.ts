import { breaksInside } from "../elements/edges.js";
import { againstElements } from "../elements/suits.js";
import { rulesOf } from "../equation.js";
import { nodesAt } from "../grid/grid-scheme.js";
import type { Layout } from "../planning/layout.js";
import { isLone, type Probes } from "../scheme.js";
import type { LaneScheme } from "./lanes.js";

/** How a lattice grows from level to level. */
export interface Levels extends Pick<LaneScheme, "refinement" | "sizes"> {
  /** The steps for each unit of refinement. */
  readonly baseSteps: number;
}

/** Level k has `nodes`·rₖ cells for each base cell, and steps in proportion to rₖ². */
interface Pace {
  readonly first: number;
  /** How many levels it takes for r to double. */
  readonly perDoubling: number;
  readonly nodes: number;
}

// These were tuned for the work to a given accuracy on the trust families of Parisians, sojourns, arcsine laws and cells.
const SMOOTH: Pace = { first: 3, perDoubling: 5, nodes: 1 };
const SHARP: Pace = { first: 5, perDoubling: 5, nodes: 1 };
/** Reading between nodes and between steps leaves a noise, which close levels would magnify. */
const MANY_PROBES: Pace = { first: 5, perDoubling: 3, nodes: 2 };
/** The first level has this many steps on either side of a break. With fewer, it is off the expansion. */
const CLEAR_STEPS = 5;
const MOST_FIRST_STEPS = 1024;

/** With five levels a doubling: 5, 6, … 10, 12, … 20, 24, … */
function rootAt({ first, perDoubling }: Pace, level: number): number {
  let root = first;
  for (let k = 0; k < level; k++) root += 2 ** Math.max(Math.floor(Math.log2(root / perDoubling)), 0);
  return root;
}

/** Whether the error in x has only even powers of the cell's width, as it has if every break is on a node. */
const isEvenInX = (layout: Layout): boolean =>
  againstElements(layout) === undefined &&
  !breaksInside(layout) &&
  rulesOf(layout.equation).every(({ set }) => set.length === 0);

/**
 * Levels whose steps grow as the square of their nodes. Second order in x is then first order in the step, so the error
 * still expands in whole powers of the step, on far fewer nodes. `shortest` is the least share of the time between a break
 * and an end of its range, if there may be one. Returns nothing if odd powers would spoil that, or dates force too many steps.
 */
export function squareLevels(layout: Layout, probes: Probes, unit: number, shortest?: number): Levels | undefined {
  const pace = !isLone(probes) ? MANY_PROBES : shortest === undefined ? SMOOTH : SHARP;
  const { first } = pace;
  const evenSteps = layout.intervals.length === 1 ? layout.intervals[0].steps : 4;
  const clear = Math.min(CLEAR_STEPS / (shortest ?? Infinity), MOST_FIRST_STEPS);
  const wanted = Math.max(Math.round(evenSteps / 4), Math.ceil(clear / first ** 2 - 1e-9), 1);
  if (unit > 2 * wanted || !isEvenInX(layout)) return undefined;
  const baseSteps = first * unit * Math.ceil(wanted / unit);
  return {
    baseSteps,
    refinement: (level) => rootAt(pace, level) ** 2 / first,
    sizes: (refinement) => ({
      steps: unit * Math.max(1, Math.round((baseSteps * refinement) / unit)),
      nodes: nodesAt(layout, pace.nodes * Math.sqrt(first * refinement)),
    }),
  };
}
