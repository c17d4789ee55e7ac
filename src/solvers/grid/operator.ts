import { type GridKernels, OBSTACLE_STEP, OPERATOR, WEIGHTS } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import { constant, variablesOf } from "../../problem/expression/tree.js";
import { coefficientsOf } from "../equation.js";
import { integralOverTime, readsOnlyTime } from "../planning/breaks.js";
import { type Allocate, type Coordinates, Field } from "./field.js";
import type { Region, Space } from "./space.js";
import { meshWeights } from "./weights.js";

/** Values on the rows `lo` to `hi`. `fixed` has bit 1 if row `lo` is given rather than solved for, and 2 for `hi`. */
export interface Slab {
  readonly lo: number;
  readonly hi: number;
  readonly fixed: number;
  values: Float64Array;
}

const SLOTS = [OPERATOR.variance, OPERATOR.drift, OPERATOR.rate];
/** Sheets take turns, and two barriers make this many. */
const KEPT_ELIMINATIONS = 4;
/** A thread takes about this many nodes at a time. */
const CHUNK_NODES = 8192;
/** Threads share out the lanes in multiples of this, which are whole cache lines. */
export const LANE_UNIT = 16;

/** The address that row 0 would have, for values that start at row `lo`. */
export const rowZero = (values: Float64Array, lo: number, stride: number): number =>
  values.byteOffset - 8 * stride * lo;

/** How many rows a thread should take at a time. */
export const rowChunk = (lanes: number): number => Math.ceil(CHUNK_NODES / lanes);

/** The factors of 1 − dt·L on a slab's rows, at one version of the coefficients. */
interface Elimination extends Omit<Slab, "values"> {
  readonly dt: number;
  readonly version: number;
  readonly factors: Float64Array;
}

/** The most eliminations that the sheets of a running maximum share, one for each row on which some start. */
export function sharedEliminations({ layout: { equation, watchers }, rows }: Space): number {
  const read = variablesOf(...coefficientsOf(equation));
  const running = watchers.some(({ side, thresholds, dates }) => side === 1 && !thresholds && !dates);
  if (!running || watchers.some(({ name }) => read.has(name))) return 0;
  return watchers.some(({ side }) => side === -1) ? rows + 1 : 2;
}

/** L = drift·∂ₓ + ½ variance·∂ₓₓ − rate on the mesh, by central differences in x itself, and the steps made of it. */
export class Operator {
  protected readonly fields: Field[];
  private readonly block: Uint32Array;
  private readonly eliminations: Elimination[] = [];
  /** The same by first row, where a maximum has a sheet for each of its values. */
  private readonly fromStart?: Pick<Elimination, "dt" | "version" | "factors">[];
  private policyWork?: Float64Array;
  /** The rows of L that are in that work space, and the obstacle that the block names. */
  private coupled?: Omit<Slab, "values"> & { readonly version: number; readonly lanes: number };
  private obstacle?: Field;
  /** A rate in t alone is left out of L and applied exactly. */
  private readonly interest?: (t: number) => number;
  /** The coefficients with zeros on the nodes that are held, and what they were made from. */
  private readonly masked?: Float64Array[];
  protected masking?: { mask: Uint8Array; version: number };
  /** The weights of each row of the mesh. */
  readonly weights: Float64Array;
  /** Whether the coefficients differ from lane to lane. */
  readonly varies: boolean;

  /** Without `differences`, a subclass discretises L in its own way, rate and all. */
  constructor(
    protected readonly workspace: Workspace<GridKernels>,
    protected readonly space: Space,
    lanes: Coordinates,
    readonly stride: number,
    maskable = false,
    rate = space.layout.equation.rate,
    differences = true,
  ) {
    const { equation, frame } = space.layout;
    const allocate: Allocate = (length) => workspace.allocate(Float64Array, length);
    if (differences && readsOnlyTime(rate)) this.interest = integralOverTime(rate, equation.duration);
    this.fields = [
      new Field(equation.variance, "model.volatility", space, lanes, stride, allocate),
      new Field(frame ? constant(0) : equation.drift, "model.drift", space, lanes, stride, allocate),
      new Field(this.interest ? constant(0) : rate, "model.rate", space, lanes, stride, allocate),
    ];
    this.varies = this.fields.some(({ laneStep }) => laneStep === 1);
    if (sharedEliminations(space) > 0) this.fromStart = [];
    this.block = workspace.allocate(Uint32Array, OPERATOR.words);
    this.weights = differences ? meshWeights(space, allocate).subarray(WEIGHTS.perRow) : allocate(0);
    this.block[OPERATOR.weights] = this.weights.byteOffset;
    for (const [k, field] of this.fields.entries()) field.describe(this.block, SLOTS[k]);
    if (maskable) this.masked = this.fields.slice(0, this.interest ? 2 : 3).map(() => allocate(space.rows * stride));
  }

  discount(from: number, to: number): number {
    return this.interest ? Math.exp(this.interest(from) - this.interest(to)) : 1;
  }

  /** Where the kernels find it. */
  get address(): number {
    return this.block.byteOffset;
  }

  protected get version(): number {
    return this.fields[0].version + this.fields[1].version + this.fields[2].version;
  }

  /** `mask` marks the nodes of the region that keep their values, from its first row on. */
  update(t: number, region: Region, mask?: Uint8Array): void {
    const { fields, masked, masking, block, stride } = this;
    for (let k = 0; k < fields.length; k++) fields[k].update(t, region);
    if (masked === undefined) return;
    if (masking?.mask === mask && (!masking || masking.version === this.version)) return;
    this.masking = mask && { mask, version: this.version };
    for (const [k, values] of masked.entries()) {
      if (mask) block.set([values.byteOffset, 8 * stride, 1], SLOTS[k]);
      else fields[k].describe(block, SLOTS[k]);
      const { data, rowStep, laneStep } = fields[k];
      for (let row = region.from, node = 0; mask && row <= region.to; row++) {
        for (let lane = 0; lane < stride; lane++, node++)
          values[row * stride + lane] = mask[node] ? 0 : data[row * rowStep + lane * laneStep];
      }
    }
  }

  /** target ← (1 + dt·L) slab. */
  explicit(slab: Slab, target: Float64Array, lanes: number, dt: number): void {
    const { lo, hi, fixed } = slab;
    const source = rowZero(slab.values, lo, this.stride);
    const out = rowZero(target, lo, this.stride);
    const { byteOffset } = this.block;
    this.workspace.split("explicitStep", lanes, LANE_UNIT, byteOffset, source, out, 8 * this.stride, lo, hi, fixed, dt);
  }

  /** slab ← (1 − dt·L)⁻¹ scale·slab. `work`, shaped like the slab, is needed if the coefficients vary. */
  implicit(slab: Slab, work: Float64Array | undefined, lanes: number, dt: number, scale: number): void {
    const { workspace, block } = this;
    const { lo, hi, fixed } = slab;
    const u = rowZero(slab.values, lo, this.stride);

    if ((this.varies || this.masking) && work) {
      const spare = rowZero(work, lo, this.stride);
      workspace.split(
        "solveVarying",
        lanes,
        LANE_UNIT,
        block.byteOffset,
        u,
        spare,
        8 * this.stride,
        lo,
        hi,
        fixed,
        dt,
        scale,
      );
      return;
    }
    const shared = this.fromStart !== undefined && (fixed & 2) !== 0;
    const factors = shared ? this.sharedFactors(slab, dt) : this.factorsFor(slab, dt);
    const inverse = factors[3 * hi];
    const lower = factors[3 * hi + 1];
    if (shared) {
      factors[3 * hi] = 1;
      factors[3 * hi + 1] = 0;
    }
    workspace.split("solveFactorised", lanes, LANE_UNIT, factors.byteOffset, u, 8 * this.stride, lo, hi, scale);
    factors[3 * hi] = inverse;
    factors[3 * hi + 1] = lower;
  }

  /** An elimination runs upwards, so one over all the rows from `lo` serves every slab that starts there, but for its last row. */
  private sharedFactors({ lo, fixed }: Slab, dt: number): Float64Array {
    const { fromStart = [], version, space } = this;
    const key = 2 * lo + (fixed & 1);
    const known = fromStart[key];
    if (known?.version === version && Math.abs(known.dt - dt) < 1e-13 * dt) return known.factors;
    const factors = known?.factors ?? this.workspace.allocate(Float64Array, this.factorCount);
    this.workspace.kernels.factorise(this.block.byteOffset, factors.byteOffset, lo, space.rows - 1, fixed, dt);
    fromStart[key] = { dt, version, factors };
    return factors;
  }

  protected get factorCount(): number {
    return 3 * this.space.rows;
  }

  protected factorise(factors: Float64Array, { lo, hi, fixed }: Slab, dt: number): void {
    this.workspace.kernels.factorise(this.block.byteOffset, factors.byteOffset, lo, hi, fixed, dt);
  }

  protected factorsFor(slab: Slab, dt: number): Float64Array {
    const { lo, hi, fixed } = slab;
    const { workspace, eliminations, version } = this;
    let slot = eliminations.findIndex((known) => known.lo === lo && known.hi === hi && known.fixed === fixed);
    const known = eliminations[slot];
    // Even steps differ in their last bits.
    if (known?.version === version && Math.abs(known.dt - dt) < 1e-13 * dt) return known.factors;
    if (slot < 0) slot = Math.min(eliminations.length, KEPT_ELIMINATIONS - 1);
    const factors = eliminations[slot]?.factors ?? workspace.allocate(Float64Array, this.factorCount);
    this.factorise(factors, slab, dt);
    eliminations[slot] = { lo, hi, fixed, dt, version, factors };
    return factors;
  }

  /**
   * The same step with the slab kept above an obstacle. `stopped`, shaped like the slab, marks where they touch. With
   * `lifting`, each boundary is placed within its cell.
   */
  constrained(
    slab: Slab,
    stopped: Float64Array,
    obstacle: Field,
    lanes: number,
    dt: number,
    scale: number,
    lifting = false,
  ): void {
    const { workspace, block, stride, version, masking, coupled } = this;
    const { lo, hi, fixed } = slab;
    if (this.policyWork === undefined) {
      const parts = Math.min(Math.ceil(stride / LANE_UNIT), workspace.threads);
      this.policyWork = workspace.allocate(Float64Array, 16 * (this.space.rows + 1) * parts);
    }
    const same =
      coupled?.lo === lo &&
      coupled.hi === hi &&
      coupled.fixed === fixed &&
      coupled.version === version &&
      coupled.lanes === lanes &&
      !masking;
    if (!same) this.coupled = masking ? undefined : { lo, hi, fixed, version, lanes };
    if (obstacle !== this.obstacle) obstacle.describe(block, OPERATOR.obstacle);
    this.obstacle = obstacle;
    workspace.split(
      "solveObstacle",
      lanes,
      LANE_UNIT,
      block.byteOffset,
      rowZero(slab.values, lo, stride),
      rowZero(stopped, lo, stride),
      this.policyWork.byteOffset,
      workspace.partOf(lanes, LANE_UNIT),
      8 * stride,
      lo,
      hi,
      fixed,
      dt,
      scale,
      (same ? OBSTACLE_STEP.sameRows : 0) | (lifting ? OBSTACLE_STEP.lifting : 0),
    );
  }
}
