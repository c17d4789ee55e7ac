import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import type { AffineForm } from "../../problem/expression/affine.js";
import { type LaneScheme, strideFor } from "../axes/lanes.js";
import { fixingOf } from "../equation.js";
import { Replay } from "../events/replay.js";
import { March } from "../grid/march.js";
import { rowReader, slopedWatchers, spotReader } from "../grid/readings.js";
import { countSheets } from "../grid/sheets.js";
import { LinearMarch, laneCount } from "../linear/march.js";
import type { Timeline } from "../march/timeline.js";
import type { Layout } from "../planning/layout.js";
import type { Reading, Scheme } from "../scheme.js";
import type { ElementSpace } from "./space.js";
import type { LinearTerms } from "./stepper.js";

/** The features, as a march on elements carries them. */
export interface Carrier extends Pick<Scheme, "method" | "directions" | "keepsStart"> {
  /** The slabs, and the length of a row in the widest. */
  shape(space: ElementSpace): { slabs: number; stride: number };
  start(workspace: Workspace<GridKernels>, space: ElementSpace, timeline: Timeline): Marching;
}

interface Marching {
  readonly terms: LinearTerms;
  /** The lanes in use, if every slab has the same. */
  readonly lanes?: number;
  /** Takes the march back across time t. */
  cross(t: number, dated: boolean): void;
  reader(t: number): (spot: number) => Reading;
  /** The values on the rows, with the features as they are for a spot today. A row that it cannot be on gives 0. */
  rows(spot: number): (row: number) => number;
}

export function linearCarrier({ equation }: Layout, form: AffineForm): Carrier {
  return {
    method: "linear",
    directions: equation.accruals.map(({ name }) => new Map([[name, 1]])),
    keepsStart: true,
    shape: () => ({ slabs: 2, stride: strideFor(laneCount(equation, 0)) }),
    start(workspace, space) {
      const march = new LinearMarch(workspace, space, form);
      return {
        terms: march,
        cross: (t, dated) => dated && march.cross(t),
        reader: () => (spot) => march.read(spot),
        rows: () => (row) => march.valueOn(row),
      };
    },
  };
}

/** Returns nothing unless the lanes are exact, since an axis that has to be refined would spoil the convergence. */
export function laneCarrier(layout: Layout, features: LaneScheme): Carrier | undefined {
  const { equation, states } = layout;
  const sizes = features.sizes(1);
  const flows = equation.accruals.some(({ name }) => !fixingOf(equation, name));
  if (flows || sizes.featureNodes || states.some(({ kind }) => kind === "spot")) return undefined;
  const directions = [...features.directions, ...slopedWatchers(layout).map(({ name }) => new Map([[name, 1]]))];
  return {
    method: features.method,
    directions,
    keepsStart: features.keepsStart,
    shape: (space) => ({ slabs: countSheets(space).sheets, stride: strideFor(features.cost(sizes, space).lanes) }),
    start(workspace, space, timeline) {
      const march = new March(workspace, space, features.create(workspace, space, timeline, sizes), true);
      const replay = new Replay(march);
      return {
        terms: march,
        lanes: march.usedLanes === 1 ? 1 : march.lanes.count,
        cross: (t, dated) => replay.at(t, dated, () => {}),
        reader: (t) => spotReader(march, t, directions.length),
        rows: (spot) => rowReader(march, spot),
      };
    },
  };
}
