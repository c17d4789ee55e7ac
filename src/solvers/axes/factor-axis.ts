import { compile } from "../../problem/expression/evaluate.js";
import { dependsOn } from "../../problem/expression/tree.js";
import { claimsOf, coefficientsOf, FACTOR, type Factor, initialState, stateNames } from "../equation.js";
import { factorEnvelope, marginalOf } from "../planning/envelope.js";
import { bandOf } from "../planning/factor.js";
import type { Layout } from "../planning/layout.js";
import { type AxisShape, axisValue } from "./axis.js";
import type { AxisPlan } from "./tensor-axis.js";

const READING_WIDTH = 8;
/** The step in ξ of a base cell, if only the coefficients read y and if a payment does. Tuned on the Heston check. */
const BASE_CELL = { model: 0.75, paid: 0.45 };
const CORE = 1.5;
/** Where typical paths come this near the floor, the nodes gather there, on this share of their range. */
const GATHERED = { below: 0.1, scale: 0.3 };
/** The tails of a variance carry little of a price, so its axis reaches this many deviations less than x's. */
const SHORTER_REACH = 1;
/** With little noise, the axis still extends this share of the drift's travel, and of the level, beyond the path. */
const ROOM = { travel: 0.5, level: 0.01 };

/** The axis of the second factor. Nodes are even in a sinh stretching of y, of its root, or of its logarithm. */
export class FactorAxis {
  readonly baseCells: number;
  private readonly shape: AxisShape;
  /** The range of the stretched coordinate on which truncation is measured. */
  private readonly trim: readonly number[];
  private readonly toY: (at: number) => number;
  /** Whether a coefficient is infinite on the lowest level, so that the first node stands above it. */
  private readonly singular: boolean;

  constructor(
    { equation, reach }: Layout,
    private readonly factor: Factor,
  ) {
    const marginal = marginalOf(equation, factor);
    const { floor, origin } = marginal;
    const logarithmic = marginal.equation.scale === "price";
    const fromY = (y: number): number =>
      logarithmic ? Math.log(y - origin) : floor === undefined ? y : Math.sqrt(Math.max(y - floor, 0));
    this.toY = (at) => (logarithmic ? origin + Math.exp(at) : floor === undefined ? at : floor + at * at);
    const rangeAt = (z: number): number[] => {
      const { low, high } = bandOf(marginal, factorEnvelope(marginal, z));
      return [fromY(Math.min(...low)), fromY(Math.max(...high))];
    };
    const [low, high] = rangeAt(1);
    const room = ROOM.travel * (high - low) + ROOM.level * (logarithmic ? 1 : Math.abs(high) || 1);
    const [ceiling = Infinity] =
      marginal.equation.ends?.slice(1).flatMap((end) => (end ? [fromY(end.level)] : [])) ?? [];
    const widened = (z: number, share: number): number[] => {
      const [least, most] = rangeAt(z);
      return [
        Math.max(Math.min(least, low - share * room), floor === undefined ? -Infinity : 0),
        Math.min(Math.max(most, high + share * room), ceiling),
      ];
    };
    const gathers = floor !== undefined && low < GATHERED.below * high;
    const [centre, scale] = gathers
      ? [0, GATHERED.scale * high]
      : [(low + high) / 2, CORE * Math.max((high - low) / 2, room / 4)];
    const stretched = (at: number): number => Math.asinh((at - centre) / scale);
    const outer = widened(reach - SHORTER_REACH, reach / 7);
    const [from, to] = outer.map(stretched);
    this.shape = { centre, scale, from, to };
    this.trim = widened(reach - SHORTER_REACH - 1, (0.7 * reach) / 7).map((at, b) =>
      at === outer[b] || (b === 0 && floor !== undefined && outer[0] === 0) ? (2 * b - 1) * Infinity : stretched(at),
    );
    const paid = claimsOf(equation).some((part) => dependsOn(part, FACTOR));
    this.baseCells = Math.max(3, Math.round((to - from) / BASE_CELL[paid ? "paid" : "model"]));
    const names = stateNames(equation);
    const lowest = initialState(equation).with(names.indexOf(FACTOR), this.toY(outer[0]));
    this.singular = coefficientsOf(equation).some((part) => !Number.isFinite(compile(part, names)(lowest)));
  }

  plan(nodes: number, trimmed: boolean): AxisPlan {
    const { shape, trim } = this;
    const positionOf = (at: number): number => ((at - shape.from) / (shape.to - shape.from)) * (nodes - 1);
    const first = trimmed && trim[0] > -Infinity ? Math.max(Math.floor(positionOf(trim[0])), 1) : 0;
    const last = trimmed && trim[1] < Infinity ? Math.min(Math.ceil(positionOf(trim[1])), nodes - 2) : nodes - 1;
    const place = (position: number): number => {
      const at = axisValue(shape, nodes, first + position === 0 && this.singular ? 0.5 : first + position);
      // The lowest level comes back exactly, since a root of it may be taken.
      return this.toY(Math.abs(at) < 1e-13 * shape.scale ? 0 : at);
    };
    const count = last - first + 1;
    return {
      feature: { name: FACTOR, initial: this.factor.start },
      count,
      width: Math.min(READING_WIDTH, count),
      placeAt: () => place,
      feetAt: () => [place(0), place(count - 1)],
      centreAt: () => this.factor.start,
      closing: false,
      smoothed: true,
      sloped: false,
    };
  }
}
