import { breaksInside } from "../elements/edges.js";
import { againstElements } from "../elements/suits.js";
import { rulesOf } from "../equation.js";
import { nodesAt } from "../grid/grid-scheme.js";
import type { Layout } from "../planning/layout.js";
import type { LaneScheme } from "./lanes.js";

/** How a lattice grows from level to level. */
export interface Levels extends Pick<LaneScheme, "refinement" | "sizes"> {
  /** The steps for each unit of refinement. */
  readonly baseSteps: number;
}

// These were tuned for the work to a given accuracy on the trust families of Parisians, sojourns, arcsine laws and cells.
/** The mesh's refinement on the first level. */
const FIRST = { smooth: 3, sharp: 5 };
/** The first level has this many steps on either side of a break. With fewer, it is off the expansion. */
const CLEAR_STEPS = 5;
const MOST_FIRST_STEPS = 1024;

/** first, first + 1, … to 10, and then 12, 14, 16, 20, 24, 28, 32, 40, … */
function meshRefinement(first: number, level: number): number {
  let refinement = first;
  for (let k = 0; k < level; k++) refinement += refinement < 10 ? 1 : 2 ** Math.floor(Math.log2(refinement / 4));
  return refinement;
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
export function squareLevels(layout: Layout, unit: number, shortest?: number): Levels | undefined {
  const first = shortest === undefined ? FIRST.smooth : FIRST.sharp;
  const evenSteps = layout.intervals.length === 1 ? layout.intervals[0].steps : 4;
  const clear = Math.min(CLEAR_STEPS / (shortest ?? Infinity), MOST_FIRST_STEPS);
  const wanted = Math.max(Math.round(evenSteps / 4), Math.ceil(clear / first ** 2 - 1e-9), 1);
  if (unit > 2 * wanted || !isEvenInX(layout)) return undefined;
  const baseSteps = first * unit * Math.ceil(wanted / unit);
  return {
    baseSteps,
    refinement: (level) => meshRefinement(first, level) ** 2 / first,
    sizes: (refinement) => ({
      steps: unit * Math.max(1, Math.round((baseSteps * refinement) / unit)),
      nodes: nodesAt(layout, Math.sqrt(first * refinement)),
    }),
  };
}
