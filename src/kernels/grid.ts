import { binaries } from "./generated/grid.js";
import { bandTwin } from "./grid-twin/bands.js";
import { diffusionTwin } from "./grid-twin/diffusion.js";
import { elementTwin } from "./grid-twin/elements.js";
import { factorTwin } from "./grid-twin/factor.js";
import { obstacleTwin } from "./grid-twin/obstacle.js";
import { stackTwin } from "./grid-twin/stack.js";
import { transportTwin } from "./grid-twin/transport.js";
import { transposedTwin } from "./grid-twin/transposed.js";
import type { KernelSet } from "./workspace.js";

export { AXIS, FACTOR, OBSTACLE_STEP, OPERATOR, WEIGHTS } from "./layouts.js";

/**
 * The kernels of the finite-difference solvers. Values are stored a row (a node in x) at a time, with the occupation
 * nodes, or lanes, innermost. Pointers and strides are in bytes, and an array's pointer is that of its row 0 even if
 * only rows `lo` to `hi` exist. Lane counts are even. `fixed` has bit 1 set if row `lo` holds a given value, and
 * bit 2 if row `hi` does.
 *
 * A *field* is three 32-bit words: a pointer, a row step, and a lane step of 1, or 0 for one value stored twice.
 * `layouts.ts` says where everything is in an *operator*, in a row of its weights, and in an *axis*.
 */
export interface GridKernels
  extends DiffusionKernels,
    StackKernels,
    ObstacleKernels,
    BandKernels,
    TransportKernels,
    FactorKernels,
    TransposedKernels,
    ElementKernels {}

export interface DiffusionKernels {
  /** target ← (1 + dt·L) source, on the lanes from `from`. */
  explicitStep(
    operator: number,
    source: number,
    target: number,
    stride: number,
    lo: number,
    hi: number,
    fixed: number,
    dt: number,
    from: number,
    to: number,
  ): void;
  /**
   * Eliminates 1 − dt·L for coefficients that all lanes share, into three numbers a row. Every solve carries the
   * excess of the pivot over the upper coupling, so that nothing cancels however small a cell is.
   */
  factorise(operator: number, factors: number, lo: number, hi: number, fixed: number, dt: number): void;
  /** u ← (1 − dt·L)⁻¹ scale·u, on the lanes from `from`. */
  solveFactorised(
    factors: number,
    u: number,
    stride: number,
    lo: number,
    hi: number,
    scale: number,
    from: number,
    to: number,
  ): void;
  /** The same for coefficients that differ by lane. `work` is shaped like `u`, and finite. */
  solveVarying(
    operator: number,
    u: number,
    work: number,
    stride: number,
    lo: number,
    hi: number,
    fixed: number,
    dt: number,
    scale: number,
    from: number,
    to: number,
  ): void;
}

export interface ObstacleKernels {
  /**
   * Solves min((1 − dt·L) v − scale·u, v − obstacle) = 0 into `u` by policy iteration, for any number of exercise
   * boundaries. `stopped` holds 1 or 0 a node: the first guess going in, the policy coming out. With lifting, the last
   * stopped node before a smooth boundary holds its lift instead of 1 (see `grid-twin/edge.ts`). `how` has the bits of
   * `OBSTACLE_STEP`. `work` has 128 bytes a row, and one row more, for every `block` lanes.
   */
  solveObstacle(
    operator: number,
    u: number,
    stopped: number,
    work: number,
    block: number,
    stride: number,
    lo: number,
    hi: number,
    fixed: number,
    dt: number,
    scale: number,
    how: number,
    from: number,
    to: number,
  ): void;
}

export interface StackKernels {
  /**
   * values ← (1 − implicit·L)⁻¹ scale·(1 + explicit·L) values, for `count` lanes that start on row `first` and run towards
   * `side`. Lane k has `rows − k` rows, and on its last it takes the value of lane k − 1. `start` points at a given first
   * row and `end` at a given last value of lane 0, or is 0. `work` has a number for each lane and each row.
   */
  stepStack(
    operator: number,
    values: number,
    work: number,
    count: number,
    first: number,
    rows: number,
    side: number,
    start: number,
    end: number,
    explicit: number,
    implicit: number,
    scale: number,
  ): void;
}

/**
 * u ← (1 + dt·L) u and then its transport along some axes, on the band of rows from `lo + from`. Each row is finished while
 * it is in the cache. `work` is shaped like `u`, and `lanes` may be odd.
 */
export interface BandKernels {
  /** Starts the band's two outer rows, which read other bands. Every band must be opened before any is carried. */
  openBand(
    operator: number,
    u: number,
    work: number,
    stride: number,
    lanes: number,
    lo: number,
    hi: number,
    fixed: number,
    dt: number,
    from: number,
    to: number,
  ): void;
  /** `axes` points at the axes' addresses, as 32-bit words that end with a 0. */
  carryBand(axes: number, ...band: Parameters<BandKernels["openBand"]>): void;
}

export interface TransportKernels {
  /** scales[m·count + start] ← 1 / Π (node m − other node), for each stencil of `width` nodes. */
  prepareAxis(nodes: number, count: number, width: number, scales: number): void;
  /** target at each target node ← source interpolated at that node plus its shift. `from` and `to` count nodes, line after line. */
  transport(
    axis: number,
    source: number,
    target: number,
    stride: number,
    lo: number,
    hi: number,
    from: number,
    to: number,
  ): void;
  /**
   * u[lane] ← u[table[lane]] on the rows from `lo + from`. A row has a table (0 for none) for the cell below it and
   * one for the cell above, mixed by the share of the first.
   */
  advanceCounts(
    tables: number,
    shares: number,
    u: number,
    stride: number,
    lanes: number,
    lo: number,
    from: number,
    to: number,
  ): void;
}

/** These work on the rows from `lo + from`. The factor has `count` nodes, `inner` lanes apart, and a table a row. */
export interface FactorKernels {
  /**
   * target ← ofBase·base + along·(A₁ + A₂) source + across·A₀ source, for the terms in x and in y and the mixed term.
   * `source` must be finite for two nodes of y beyond both its ends.
   */
  factorTerms(
    operator: number,
    table: number,
    tableStep: number,
    inner: number,
    source: number,
    base: number,
    target: number,
    stride: number,
    lanes: number,
    lo: number,
    hi: number,
    fixed: number,
    ofBase: number,
    along: number,
    across: number,
    from: number,
    to: number,
  ): void;
  /** target ← (1 − dt·A₂)⁻¹ (growth·source − start), with the dt that the table was eliminated for. */
  solveFactor(
    table: number,
    tableStep: number,
    inner: number,
    count: number,
    source: number,
    start: number,
    target: number,
    stride: number,
    growth: number,
    lo: number,
    from: number,
    to: number,
  ): void;
  /** target ← a·first + b·second. */
  combine(
    target: number,
    first: number,
    second: number,
    stride: number,
    a: number,
    b: number,
    lo: number,
    from: number,
    to: number,
  ): void;
}

/** These carry mass forward in time. */
export interface TransposedKernels {
  /** target ← (1 + dt·L)ᵀ source. */
  explicitTransposed: DiffusionKernels["explicitStep"];
  /** u ← (1 − dt·L)⁻ᵀ u. `work` is shaped like `u`. */
  solveTransposed(
    operator: number,
    u: number,
    work: number,
    stride: number,
    lo: number,
    hi: number,
    fixed: number,
    dt: number,
    from: number,
    to: number,
  ): void;
  /** The transpose of `transport`, on the first `lanes` lanes of the rows from `lo + from`. */
  scatter(
    axis: number,
    source: number,
    target: number,
    stride: number,
    lanes: number,
    lo: number,
    from: number,
    to: number,
  ): void;
}

/** Spectral elements. Element e has the rows from e·degree to (e + 1)·degree, and those from `first` up to `end` count. */
export interface ElementKernels {
  /**
   * Eliminates 1 − dt·L into a square block an element. `reference` holds the second and then the first derivative on
   * [−1, 1]. `terms` has four numbers for each node of each element: the factors on those two, the rate, and the 1.
   */
  factoriseElements(
    reference: number,
    terms: number,
    factors: number,
    degree: number,
    first: number,
    end: number,
    fixed: number,
    dt: number,
  ): void;
  /** u ← (1 − dt·L)⁻¹ u. */
  solveElements(
    factors: number,
    degree: number,
    u: number,
    stride: number,
    first: number,
    end: number,
    lanes: number,
  ): void;
  /**
   * One term of a series in Tₖ(2R − 1), where `u` holds R times the `newer` term, or the start for term 0. The new term
   * replaces `u` and the `older` one, and is added to `sum` by its weight.
   */
  addChebyshevTerm(
    u: number,
    older: number,
    newer: number,
    sum: number,
    count: number,
    term: number,
    weight: number,
  ): void;
  /**
   * target ← matrix·source, where the matrix's rows are `line` apart. It works on four rows at a time, and the last
   * four may overlap those before. `bands` holds the first column and the end for each four, as 32-bit words.
   * `lanes` is even, or else 1, and then the lane that fills its pair gets the same values.
   */
  multiplyBanded(
    matrix: number,
    line: number,
    bands: number,
    source: number,
    target: number,
    stride: number,
    rows: number,
    lanes: number,
  ): void;
}

export const GRID_KERNELS: KernelSet<GridKernels> = {
  binaries,
  twin: (buffer) => ({
    ...diffusionTwin(buffer),
    ...stackTwin(buffer),
    ...obstacleTwin(buffer),
    ...bandTwin(buffer),
    ...transportTwin(buffer),
    ...factorTwin(buffer),
    ...transposedTwin(buffer),
    ...elementTwin(buffer),
  }),
};
