import { stencilAt } from "../../numerics/interpolation.js";
import type { Accrual, Axis as Feature } from "../equation.js";
import type { Coordinates, Field } from "../grid/field.js";
import type { Watcher } from "../planning/landmarks.js";
import type { Combination } from "./lanes.js";
import { Nodes } from "./nodes.js";

/** One axis of a tensor grid: an accrual's, a state's, or that of an extremum monitored on dates. */
export interface AxisPlan {
  readonly feature: Accrual | Watcher | Feature;
  readonly count: number;
  /** The nodes that a foot is interpolated from. */
  readonly width: number;
  /** The feature's value at each fractional node, at time t. */
  readonly placeAt: (t: number) => (position: number) => number;
  /** The range that a foot is kept in, at time t. */
  readonly feetAt: (t: number) => [number, number];
  readonly centreAt: (t: number) => number;
  /** Whether it is a smooth axis that closes to a sliver today, rather than a fixed set of nodes. */
  readonly closing: boolean;
  /** Whether breaks along it are smoothed, since they fall between its nodes. */
  readonly smoothed: boolean;
  /** Whether its nodes are all the values that a count of dates can take. */
  readonly counted?: boolean;
  /** For a state: the first node of each smooth piece at time t, and then the number of nodes in use. */
  readonly piecesAt?: (t: number) => readonly number[];
  /** Whether the scheme reports the slope along it. */
  readonly sloped: boolean;
}

export interface Speed {
  readonly field: Field;
  readonly shifts: Float64Array;
  /** The features during this axis's sweep, if the speed reads them. */
  readonly between?: Coordinates & { version: number };
}

export interface Axis extends AxisPlan {
  /** Lanes from one node to the next. */
  readonly inner: number;
  readonly nodes: Float64Array;
  /** The nodes before the last move, and the time that they stood at. */
  readonly sources: Float64Array;
  sourceTime: number;
  time: number;
  readonly scales: Float64Array;
  /** What is left of each node after a step, and the rate at which it fades. */
  readonly faded: Float64Array;
  readonly fading: number;
  readonly bounds: Float64Array;
  readonly block: Uint32Array;
  speed?: Speed;
  /** Whether it accrues between dates. */
  readonly flows: boolean;
  version: number;
}

export function nodesOn({ nodes, width, feetAt, piecesAt, time }: Axis): Nodes {
  const pieces = piecesAt?.(time);
  return new Nodes(nodes.slice(0, pieces?.at(-1)), width, feetAt(time), pieces);
}

/** The lanes and weights that give today's value, or its slope or curvature along one axis. */
export function readingOf(axes: readonly Axis[], sloped?: Axis, part: "slope" | "curvature" = "slope"): Combination {
  return axes.reduce<Combination>(
    (terms, axis) => {
      const { nodes, feature, count, inner, closing, width } = axis;
      if (axis.piecesAt) {
        const own = nodesOn(axis);
        own.locate(feature.initial);
        return [...own.weights.subarray(0, own.length)].flatMap((weight, k) =>
          terms.map(([lane, w]) => [lane + (own.start + k) * inner, w * weight] as const),
        );
      }
      const at = Math.min(Math.max(feature.initial, nodes[0]), nodes[count - 1]);
      // Across a sliver, the two ends give the best slope.
      const stencil = closing ? stencilAt([nodes[0], nodes[count - 1]], at, 2) : stencilAt(nodes, at, width);
      const step = closing ? (count - 1) * inner : inner;
      const weights = axis === sloped ? stencil[part] : stencil.value;
      return weights.flatMap((weight, k) =>
        weight === 0 ? [] : terms.map(([lane, w]) => [lane + (stencil.start + k) * step, w * weight] as const),
      );
    },
    [[0, 1]],
  );
}
