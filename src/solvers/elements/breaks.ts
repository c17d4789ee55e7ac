import { fillBasis, lobatto } from "../../numerics/lobatto.js";
import { findBreaks } from "../events/chain.js";
import type { Column } from "../events/column.js";
import type { Outcomes, Sink } from "../events/outcomes.js";
import type { March } from "../grid/march.js";
import type { ElementSpace } from "./space.js";

/** A break is found to this share of its cell. */
const FOUND = 1e-11;

/**
 * Projects a piece of an element, from one place in it to another: `add` is given each point of a quadrature that is exact
 * for products of the polynomials, with what a unit value there adds to each node.
 */
function project(
  space: ElementSpace,
  element: number,
  [from, to]: readonly number[],
  add: (place: number, basis: Float64Array, shares: Float64Array) => void,
): void {
  const { reference } = space;
  const { degree } = reference;
  const { nodes, weights } = lobatto(degree + 1);
  for (let q = 0; q <= degree + 1; q++) {
    const place = q === 0 ? from : q > degree ? to : from + ((to - from) * (1 + nodes[q])) / 2;
    fillBasis(reference, place, BASIS);
    const weight = (weights[q] * (to - from)) / 2;
    for (let i = 0; i <= degree; i++)
      SHARES[i] = (weight * BASIS[i] * space.nodeShares[element * (degree + 1) + i]) / reference.weights[i];
    add(place, BASIS, SHARES);
  }
}
const [BASIS, SHARES, GAINS] = [0, 1, 2].map(() => new Float64Array(32));

/** Where some rules break inside an element, its nodes give up their own outcomes for the projection of the pieces. */
export function projectBreaks(
  outcomes: Outcomes,
  space: ElementSpace,
  { origin, stride }: Column,
  cells: readonly number[],
  map: Sink,
): void {
  const { degree } = space.reference;
  const { x } = space.mesh;
  for (const element of new Set(cells.map((cell) => Math.floor(cell / degree)))) {
    const first = element * degree;
    const levelOf = (row: number): number =>
      outcomes.levelOf(x[row], space.shares[row] > 0 ? (row === first ? 1 : -1) : 0);
    for (let row = first; row <= first + degree; row++) {
      outcomes.at(levelOf(row), row);
      outcomes.record(map, origin + row * stride, -space.shareOf(element, row - first));
    }
    const breaks = cells
      .filter((cell) => cell >= first && cell < first + degree)
      .flatMap((cell) =>
        findBreaks((at) => outcomes.at(at, -1), levelOf(cell), levelOf(cell + 1), FOUND * (x[cell + 1] - x[cell])),
      );
    for (let k = 0; k <= breaks.length; k++) {
      const [low, high] = [breaks[k - 1]?.above ?? levelOf(first), breaks[k]?.below ?? levelOf(first + degree)];
      const piece = [
        k === 0 ? -1 : space.placeIn(element, low),
        k === breaks.length ? 1 : space.placeIn(element, high),
      ];
      project(space, element, piece, (place, _, shares) => {
        outcomes.at(place === piece[0] ? low : place === piece[1] ? high : space.levelIn(element, place), -1);
        for (let i = 0; i <= degree; i++) outcomes.record(map, origin + (first + i) * stride, shares[i]);
      });
    }
  }
}

/** The place between two nodes at which a polynomial changes sign, by false position in the Illinois form. */
function crossing(space: ElementSpace, values: Float64Array, i: number): number {
  const { reference } = space;
  let [a, b, atA, atB] = [reference.nodes[i], reference.nodes[i + 1], values[i], values[i + 1]];
  for (let round = 0; round < 30 && Math.abs(b - a) > 1e-7 && atB !== 0; round++) {
    const place = b - (atB * (b - a)) / (atB - atA);
    fillBasis(reference, place, BASIS);
    const value = sumOf(BASIS, values);
    if (value * atB < 0) [a, atA] = [b, atB];
    else atA /= 2;
    [b, atB] = [place, value];
  }
  return b;
}

function sumOf(basis: Float64Array, values: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += basis[i] * values[i];
  return sum;
}

/** Adds to an element's nodes the projection of the positive part of a polynomial that changes sign in it. */
function addPositivePart(
  space: ElementSpace,
  element: number,
  gains: Float64Array,
  values: Float64Array,
  stride: number,
): void {
  const { degree } = space.reference;
  const add = (_: number, basis: Float64Array, shares: Float64Array): void => {
    const gain = sumOf(basis, gains);
    for (let j = 0; j <= degree; j++) values[j * stride] += gain * shares[j];
  };
  for (let i = 0, from = -1; i <= degree; i++) {
    if (i < degree && gains[i] > 0 === gains[i + 1] > 0) continue;
    const to = i < degree ? crossing(space, gains, i) : 1;
    if (gains[i] > 0) project(space, element, [from, to], add);
    from = to;
  }
}

/** Exercise on a date. What it gains is a polynomial on each element, and the positive part of that is projected. */
export function exerciseOnElements(march: March, space: ElementSpace, t: number): void {
  const { stride } = march.lanes;
  const count = march.usedLanes;
  const { degree } = space.reference;
  const gains = GAINS.subarray(0, degree + 1);
  for (let s = 0; s < march.sheets.length; s++) {
    const { values, region, lo, hi } = march.sheets[s];
    const obstacle = march.obstacleAt(t, region);
    const { data, rowStep, laneStep } = obstacle;
    for (let lane = 0; lane < count; lane++) {
      // An edge's value from before its lower element added to it.
      let edge = values[lane];
      for (let first = lo, element = lo / degree; first < hi; first += degree, element++) {
        const node = (first - lo) * stride + lane;
        gains[0] = obstacle.beside(first, lane, 1) - edge;
        gains[degree] = obstacle.beside(first + degree, lane, -1) - values[node + degree * stride];
        let least = Math.min(gains[0], gains[degree]);
        let most = Math.max(gains[0], gains[degree]);
        for (let i = 1; i < degree; i++) {
          const gain = data[(first + i) * rowStep + lane * laneStep] - values[node + i * stride];
          gains[i] = gain;
          if (gain < least) least = gain;
          if (gain > most) most = gain;
        }
        edge = values[node + degree * stride];
        if (most <= 0) continue;
        if (least >= 0) {
          for (let i = 0; i <= degree; i++)
            values[node + i * stride] += space.nodeShares[first + element + i] * gains[i];
          continue;
        }
        addPositivePart(space, element, gains, values.subarray(node), stride);
      }
    }
    march.fillSpareLane(s);
  }
}
