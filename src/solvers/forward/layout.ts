import { finerForLaw } from "../axes/axis.js";
import { coordinateOf, observedTimes } from "../equation.js";
import { BASE_STEPS } from "../planning/dates.js";
import type { Layout } from "../planning/layout.js";

/** The mass starts on a point, so it changes on the scale of the time gone by, up to the first time at which it is read. */
function withYoungSteps(layout: Layout): Layout {
  const first = Math.min(...observedTimes(layout.equation).filter((t) => t > 0));
  const finer = Math.max(1, ...layout.equation.accruals.map((accrual) => finerForLaw(layout.equation, accrual)));
  const intervals = layout.intervals.map((span) => ({
    ...span,
    steps: finer * Math.max(span.steps, Math.round((BASE_STEPS * (span.to - span.from)) / Math.max(span.to, first))),
  }));
  return { ...layout, intervals };
}

/** Enough for the widest stencil on the coarsest grid. */
const CELLS_AT_SPOT = 3;

/** In deviations. Between closer anchors, the weights that read gamma are so large that their rounding shows. */
const LEAST_ROOM = 5e-3;

const holdsSpot = ({ mesh: { anchors }, spots }: Layout, k: number): boolean =>
  anchors[k] <= spots[0] && spots[0] <= anchors[k + 1];

export function isCramped(layout: Layout): boolean {
  const { equation, mesh, envelopes } = layout;
  const width = (k: number): number =>
    coordinateOf(equation, mesh.anchors[k + 1]) - coordinateOf(equation, mesh.anchors[k]);
  return mesh.cells.every((_, k) => !holdsSpot(layout, k) || width(k) < LEAST_ROOM * envelopes.typical.deviation);
}

/** Greeks are read between two anchors. Among many strikes a stencil would widen from grid to grid, and spoil their expansion. */
function withRoomAtSpot(layout: Layout): Layout {
  const { mesh, equation } = layout;
  if (equation.observed?.kind !== "prices") return layout;
  const cells = mesh.cells.map((count, k) => (holdsSpot(layout, k) ? Math.max(count, CELLS_AT_SPOT) : count));
  return { ...layout, mesh: { ...mesh, cells } };
}

/** The planner's layout, with what a mass that starts on a point needs besides. */
export const forwardLayout = (planned: Layout): Layout => withRoomAtSpot(withYoungSteps(planned));
