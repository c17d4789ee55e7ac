import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import type { Fixing, Monitoring } from "../../problem/events.js";
import type { Repeats } from "../../problem/expression/rows.js";
import type { Coordinates } from "../grid/field.js";
import type { Operator, Slab } from "../grid/operator.js";
import type { SheetPlan } from "../grid/sheets.js";
import type { Region, Space } from "../grid/space.js";
import type { Timeline } from "../march/timeline.js";
import type { Layout } from "../planning/layout.js";
import type { Scheme, Sizes } from "../scheme.js";
import type { Nodes } from "./nodes.js";

/** A sheet with its memory. A step that cannot work in place writes to `spare`, and the two change places. */
export interface Sheet extends SheetPlan, Slab {
  spare: Float64Array;
  /** 1 where it is best to stop, or the lift of a node beside an exercise boundary. 0 elsewhere. */
  readonly stopped?: Float64Array;
}

export function swap(sheet: Pick<Sheet, "values" | "spare">): void {
  const { values } = sheet;
  sheet.values = sheet.spare;
  sheet.spare = values;
}

/** A weighted sum of lanes. */
export type Combination = readonly (readonly [lane: number, weight: number])[];

/** Lanes in a row along one direction of the features. */
export interface Line {
  readonly lanes: readonly number[];
  /** Moves a state, which holds the first lane's features, to a fractional position along the line. */
  readonly move: (state: number[], position: number) => void;
}

/** Weights on the lanes for the value at the initial state, and for its derivatives there. */
export interface Probe {
  readonly value: Combination;
  readonly slopes?: Combination[];
  readonly factor?: { readonly slope: Combination; readonly curvature: Combination };
}

/** One direction of the lanes, as it stands now. */
export interface LaneAxis {
  /** The features that vary along it. */
  readonly names: readonly string[];
  /** Lanes from one node to the next; its nodes; and how many of those are in use. */
  readonly inner: number;
  readonly count: number;
  readonly used: number;
  /** Changes whenever the nodes do. */
  readonly version: number;
  /** Whether its nodes change only on dates. */
  readonly stepped: boolean;
  /** A copy of the nodes, if a value can be looked up among them. */
  readonly nodes?: () => Nodes;
  /** The value at each fractional node, if breaks along it are smoothed. */
  readonly place?: () => (position: number) => number;
}

/** The occupation nodes of one run. They start at the horizon and move back in time. */
export interface Lanes extends Coordinates {
  readonly stride: number;
  /** Splits a sheet's region into the parts on which the final payoff is taken, placing the features for each. */
  finalRegions?(whole: Region): Iterable<Region>;
  /** Moves the nodes back to time t. */
  retreat(t: number): void;
  /** Carries a sheet from the nodes before the last retreat to those after it, over the times `from` to `to`. */
  transport(sheet: Sheet, from: number, to: number): void;
  /** The same, after the explicit half with an operator that is ready for the sheet. Absent if no feature flows. */
  readonly carry?: (sheet: Sheet, from: number, to: number, operator: Operator, dt: number) => void;
  axes(): readonly LaneAxis[];
  /** Moves a feature's nodes to just before date t. */
  precede(name: string, t: number): void;
  /** The same, taking the sheets back through the feature's own event of that date. */
  undo(event: Fixing | Monitoring, sheets: readonly Sheet[], t: number): void;
  /** For each direction along which a payoff may be smoothed, its lines. */
  lines(): (() => Iterable<Line>)[];
  /** The initial features, and the slopes there along the scheme's directions, if the present nodes give them. */
  probe(): Probe;
  /** The lane nearest to the features' central path. */
  centralLane(): number;
}

/** A way to discretise the features. */
export interface LaneScheme
  extends Pick<Scheme, "method" | "expansion" | "orders" | "directions" | "refinement" | "keepsStart" | "advise"> {
  /** The order of its time steps. */
  readonly order: 1 | 2;
  /** Whether a step needs no second copy of the grid. */
  readonly inPlace: boolean;
  readonly intervals: Layout["intervals"];
  /** Nodes that it leaves out are in proportion to the refinement. */
  sizes(refinement: number): Sizes;
  fit(sizes: Sizes): Sizes;
  /** Lanes at the horizon and on average; numbers of work space; nanoseconds a node and step to carry them. */
  cost(sizes: Sizes, space: Space): { lanes: number; meanLanes: number; numbers: number; work: number };
  create(workspace: Workspace<GridKernels>, space: Space, timeline: Timeline, sizes: Sizes): Lanes;
}

export const even = (count: number): number => count + (count % 2);

/** Rounds a row up to whole cache lines, unless it is a single pair. */
export const strideFor = (lanes: number): number => (lanes <= 2 ? 2 : 8 * Math.ceil(lanes / 8));

/** How `size` lanes repeat for an expression that reads only some axes, unless there is little to save. */
export function repeatsAlong(axes: readonly Pick<LaneAxis, "inner" | "count">[], size: number): Repeats | undefined {
  const picks = new Int32Array(axes.reduce((product, { count }) => product * count, 1));
  if (4 * picks.length > size) return undefined;
  const indices = new Int32Array(even(size)).map((_, place) => {
    const lane = Math.min(place, size - 1);
    const index = axes.reduce((sum, { inner, count }) => sum * count + (Math.floor(lane / inner) % count), 0);
    picks[index] = lane;
    return index;
  });
  return { picks, indices };
}
