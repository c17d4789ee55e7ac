import { DATE_RESOLUTION } from "../../problem/schedule.js";
import type { Space } from "../grid/space.js";
import type { Layout } from "../planning/layout.js";
import type { Epoch, StatePlan } from "../planning/states.js";
import { type AxisShape, axisValue, BASE_CELL } from "./axis.js";
import type { AxisPlan } from "./tensor-axis.js";

const WIDTH = 6;
/** The core of the axis is this many deviations wide on each side, and at least this share of the range. */
const CORE = { deviations: 1.5, share: 1e-3, unseen: 0.1 };

/** The nodes of one epoch. A break has a node of its own, and one just beside it on each side. */
interface Placed {
  readonly place: (position: number) => number;
  readonly pieces: readonly number[];
}

/** A stretch between two breaks. */
interface Piece extends AxisShape {
  readonly low: number;
  readonly high: number;
  readonly cells: number;
}

/** The breaks of an epoch that lie in its range, and the smooth stretches between them. */
function piecesOf({ outer: [low, high], levels, centre, deviation }: Epoch, sliver: number): (Piece | number)[] {
  if (!(high - low > 8 * sliver)) return [low];
  const breaks = levels.filter(
    (level, k) => level > low - sliver && level < high + sliver && !(level - levels[k - 1] < 4 * sliver),
  );
  const scale = Math.max(
    CORE.deviations * deviation || CORE.unseen * (high - low),
    CORE.share * Math.min(high - low, 1e3 * deviation || Infinity),
  );
  const between = (from: number, to: number): Piece[] => {
    const [first, last] = [from, to].map((value) => Math.asinh((value - centre) / scale));
    const cells = Math.max(breaks.length > 0 ? 1 : 2, Math.round((last - first) / BASE_CELL));
    return to - from > sliver ? [{ low: from, high: to, centre, scale, from: first, to: last, cells }] : [];
  };
  return [
    ...breaks.flatMap((level, k) => [...between(k > 0 ? breaks[k - 1] + sliver : low, level - sliver), level]),
    ...between(breaks.length > 0 ? breaks[breaks.length - 1] + sliver : low, high),
  ];
}

function listed(groups: readonly (readonly number[])[]): Placed {
  const values = groups.flat();
  const pieces = [0];
  for (const { length } of groups) pieces.push(pieces[pieces.length - 1] + length);
  return { place: (position) => values[Math.min(position, values.length - 1)], pieces };
}

/** The axis of a feature that only rules change. Its nodes stay put from one of their dates to the next. */
export class StateAxis {
  /** Of the epoch with the most. Only a smooth state has any, and so a size of its own. */
  readonly baseCells: number;
  private readonly pieces: (Piece | number)[][];

  constructor(
    private readonly state: StatePlan,
    private readonly layout: Layout,
  ) {
    const { kind, epochs } = state;
    const size = epochs.reduce(
      (most, { centre, deviation, outer }) =>
        Math.max(most, Math.abs(centre) + (deviation || 1e-3 * (outer[1] - outer[0]))),
      0,
    );
    this.pieces = kind === "smooth" || kind === "spot" ? epochs.map((epoch) => piecesOf(epoch, 1e-9 * size)) : [];
    const cellsOf = (pieces: (Piece | number)[]): number =>
      pieces.reduce<number>((sum, piece) => sum + (typeof piece === "number" ? 0 : piece.cells), 0);
    this.baseCells = kind === "smooth" ? this.pieces.reduce((most, pieces) => Math.max(most, cellsOf(pieces)), 1) : 0;
  }

  /** `nodes` is the size of a smooth state's axis. */
  plan(nodes: number, space: Space): AxisPlan {
    const { state, layout } = this;
    const { kind, epochs, tracked } = state;
    const gap = DATE_RESOLUTION * layout.equation.duration;
    const epochAt = (t: number): number => epochs.findLastIndex(({ from }) => from <= t + gap);
    const refinement = (nodes - 1) / this.baseCells;
    const placed: Placed[] = [];
    const placedAt = (t: number): Placed => {
      const e = epochAt(t);
      placed[e] ??= this.place(e, refinement, space);
      return placed[e];
    };
    return {
      feature: state,
      count: epochs.reduce((most, _, e) => Math.max(most, this.countOf(e, refinement, space)), 1),
      width: kind === "finite" ? 1 : kind === "linear" ? 2 : WIDTH,
      placeAt: (t) => placedAt(t).place,
      piecesAt: (t) => placedAt(t).pieces,
      feetAt: (t) =>
        kind === "linear" || kind === "finite"
          ? [-Infinity, Infinity]
          : [...epochs[epochAt(t)][space.trimmed ? "inner" : "outer"]],
      centreAt: (t) => epochs[epochAt(t)].centre,
      closing: false,
      smoothed: kind === "smooth" && !tracked,
      sloped: false,
    };
  }

  private countOf(e: number, refinement: number, space: Space): number {
    const { kind, epochs } = this.state;
    if (kind === "linear" || kind === "finite") return kind === "linear" ? 2 : epochs[e].levels.length;
    const count = (piece: Piece): number =>
      kind === "spot" ? space.rowOf(piece.high) - space.rowOf(piece.low) + 3 : nodesOn(piece, refinement);
    return this.pieces[e].reduce<number>((sum, piece) => sum + (typeof piece === "number" ? 1 : count(piece)), 0);
  }

  private place(e: number, refinement: number, space: Space): Placed {
    const { kind, epochs, initial } = this.state;
    if (kind === "finite") return listed([epochs[e].levels]);
    if (kind === "linear") return listed([[initial, initial + (Math.abs(initial) || 1)]]);
    const [only, ...others] = this.pieces[e];
    if (kind === "smooth" && others.length === 0 && typeof only !== "number") {
      const count = nodesOn(only, refinement);
      return {
        place: (position) => (position === 0 ? only.low : axisValue(only, count, Math.min(position, count - 1))),
        pieces: [0, count],
      };
    }
    return listed(
      this.pieces[e].map((piece) =>
        typeof piece === "number" ? [piece] : kind === "spot" ? meshNodes(piece, space) : ownNodes(piece, refinement),
      ),
    );
  }
}

const nodesOn = ({ cells }: Piece, refinement: number): number => Math.max(2, Math.round(cells * refinement)) + 1;

function ownNodes(piece: Piece, refinement: number): number[] {
  const count = nodesOn(piece, refinement);
  return Array.from({ length: count }, (_, j) =>
    j === 0 ? piece.low : j === count - 1 ? piece.high : axisValue(piece, count, j),
  );
}

/** An earlier x is only ever set to a node of the mesh, so those are its own nodes, and setting it interpolates nothing. */
function meshNodes({ low, high }: Piece, space: Space): number[] {
  const { x } = space.mesh;
  return [low, ...x.subarray(space.rowOf(low) + 1, space.rowOf(high)), high];
}
