import TinyQueue from "tinyqueue";
import { ExactSum } from "../numerics/exact-sum.js";
import { intervalOf } from "../numerics/spline.js";
import { invalid, quote } from "../problem/errors.js";
import { type OccupationMeasure, piecesOf, requireAlike } from "./measure.js";
import { COORDINATES } from "./path.js";

/** A signed measure as atoms at sorted points, and a constant density from each point to the next. */
interface Profile {
  readonly points: Float64Array;
  readonly atoms: Float64Array;
  readonly densities: Float64Array;
}

/** One measure on `points`, which hold the ends of all its pieces. */
function spread(runs: readonly Float64Array[], points: Float64Array): Omit<Profile, "points"> {
  const indexOf = (y: number): number => (y === points[points.length - 1] ? points.length - 1 : intervalOf(points, y));
  const atoms = new Float64Array(points.length);
  // Each point's changes in density, as a linked list, so that they are summed one by one and cancel exactly.
  const first = new Int32Array(points.length).fill(-1);
  const [changes, next]: number[][] = [[], []];
  const change = (i: number, by: number): void => {
    next.push(first[i]);
    first[i] = changes.push(by) - 1;
  };
  for (const run of runs) {
    for (let k = 0; k < run.length; k += 3) {
      const density = run[k + 2] / (run[k + 1] - run[k]);
      if (!Number.isFinite(density)) atoms[indexOf(run[k])] += run[k + 2];
      else {
        change(indexOf(run[k]), density);
        change(indexOf(run[k + 1]), -density);
      }
    }
  }
  const density = new ExactSum();
  const densities = points.map((_, i) => {
    for (let link = first[i]; link >= 0; link = next[link]) density.add(changes[link]);
    return i + 1 < points.length ? density.value : 0;
  });
  return { atoms, densities };
}

/** one − other, in the scale's coordinate. What is only rounding of either is taken as 0. */
function difference(one: OccupationMeasure, other: OccupationMeasure): Profile {
  const { of } = COORDINATES[requireAlike(one, other).scale];
  const both = [one, other].map((measure) =>
    piecesOf(measure).map((run) => run.map((value, k) => (k % 3 === 2 ? value : of(value)))),
  );
  const ends = Float64Array.from(both.flat().flatMap((run) => [...run.filter((_, k) => k % 3 < 2)])).sort();
  const points = ends.filter((y, k) => y !== ends[k - 1]);
  const [a, b] = both.map((runs) => spread(runs, points));
  const less = (x: Float64Array, y: Float64Array): Float64Array =>
    x.map((value, i) => (Math.abs(value - y[i]) <= 1e-14 * Math.abs(value) ? 0 : value - y[i]));
  return { points, atoms: less(a.atoms, b.atoms), densities: less(a.densities, b.densities) };
}

/**
 * mₚ: the Lᵖ norm of the difference of the local times, for p from 1 to Infinity.
 * m₁ is the total variation. For p above 1, measures that differ by an atom are infinitely far apart.
 */
export function localTimeDistance(one: OccupationMeasure, other: OccupationMeasure, p = 1): number {
  if (typeof p !== "number" || !(p >= 1))
    invalid("p", `${quote(p)} is not 1 or more.`, "Give p from 1 to Infinity.", p);
  const { points, atoms, densities } = difference(one, other);
  const atomic = atoms.reduce((sum, atom) => sum + Math.abs(atom), 0);
  if (p > 1 && atomic > 0) return Infinity;
  const peak = densities.reduce((most, density) => Math.max(most, Math.abs(density)), 0);
  if (p === Infinity || peak === 0) return peak + atomic;
  let sum = 0;
  for (let i = 0; i < points.length - 1; i++) sum += Math.abs(densities[i] / peak) ** p * (points[i + 1] - points[i]);
  return peak * sum ** (1 / p) + atomic;
}

/** A density is replaced by atoms at most this share of the support's length, or of 2, apart. */
const RESOLUTION = 2 ** -12;
const MOST_POINTS = 2 ** 20;

/** The same integral of every function that is linear between the returned points. */
function asAtoms({ points, atoms, densities }: Profile): { levels: number[]; weights: number[] } {
  const covered = densities.reduce((sum, density, i) => (density === 0 ? sum : sum + points[i + 1] - points[i]), 0);
  const finest = Math.max(RESOLUTION * Math.min(covered, 2), covered / MOST_POINTS);
  const [levels, weights] = [[points[0]], [atoms[0]]];
  for (let i = 0; i < points.length - 1; i++) {
    const width = points[i + 1] - points[i];
    const parts = densities[i] === 0 ? 1 : Math.ceil(width / finest);
    const half = (densities[i] * width) / (2 * parts);
    for (let part = 1; part <= parts; part++) {
      weights[weights.length - 1] += half;
      levels.push(part === parts ? points[i + 1] : points[i] + (width * part) / parts);
      weights.push(part === parts ? half + atoms[i + 1] : half);
    }
  }
  return { levels, weights };
}

/**
 * sup ∫ φ d(one − other) over |φ| ≤ 1 with slope at most 1, in log price on the price scale. Exact for atoms.
 *
 * The best integral up to a point is concave and piecewise linear in φ there. An atom tilts it; a gap of width d
 * inserts a level stretch 2d long at its peak, and |φ| ≤ 1 then trims d from each end.
 */
export function boundedLipschitzDistance(one: OccupationMeasure, other: OccupationMeasure): number {
  const { levels, weights } = asAtoms(difference(one, other));
  // A stretch's slope is `tilt` less its value when the stretch was inserted.
  const stretches = [{ inserted: 0, length: 2 }];
  const steepest = new TinyQueue([...stretches], (a, b) => a.inserted - b.inserted);
  const shallowest = new TinyQueue([...stretches], (a, b) => b.inserted - a.inserted);
  let tilt = 0;
  /** Takes `width` off one end, and returns the rise over what it took. */
  const trim = (end: typeof steepest, width: number): number => {
    let rise = 0;
    for (let left = width, stretch = end.peek(); left > 0 && stretch !== undefined; stretch = end.peek()) {
      const taken = Math.min(left, stretch.length);
      rise += taken * (tilt - stretch.inserted);
      left -= taken;
      stretch.length -= taken;
      if (stretch.length === 0) end.pop();
    }
    return rise;
  };
  let atLowest = 0;
  weights.forEach((weight, i) => {
    if (i > 0) {
      const gap = Math.min(levels[i] - levels[i - 1], 2);
      const stretch = { inserted: tilt, length: 2 * gap };
      stretches.push(stretch);
      steepest.push(stretch);
      shallowest.push(stretch);
      atLowest += trim(steepest, gap);
      trim(shallowest, gap);
    }
    tilt += weight;
    atLowest -= weight;
  });
  const best = stretches.reduce((sum, { inserted, length }) => sum + length * Math.max(tilt - inserted, 0), atLowest);
  return Math.max(best, 0);
}
