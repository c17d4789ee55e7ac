import { lagrange } from "../numerics/interpolation.js";

/** A point of a distribution function. An atom has two, of which the first is `open`. */
export interface Knot {
  readonly value: number;
  readonly probability: number;
  readonly error: number;
  readonly open?: boolean;
}

export interface Quantile {
  probability: number;
  value: number;
  errorEstimate: number;
}

/** Interpolation uses this many knots, no two closer than a share of the widest gap beside the quantile. */
const STENCIL = { width: 5, spacing: 0.15 };
const SAFETY = 3;
const MARGIN = 0.01;

/** The knots nearest to the cell after knot k, with no atom among them and a density between any two. */
function stencilAround(knots: readonly Knot[], k: number, p: number): Knot[] {
  const rises = (j: number): boolean =>
    j >= 0 &&
    j + 1 < knots.length &&
    !knots[j].open &&
    knots[j + 1].probability - knots[j].probability > knots[j].error + knots[j + 1].error;
  let [first, last] = [k, k + 1];
  while (first > k - STENCIL.width && rises(first - 1)) first--;
  while (last <= k + STENCIL.width && rises(last)) last++;
  const widest = Math.max(
    ...[k - 1, k, k + 1].filter((j) => j >= first && j < last).map((j) => knots[j + 1].value - knots[j].value),
  );
  const chosen: Knot[] = [];
  for (const knot of knots
    .slice(first, last + 1)
    .sort((a, b) => Math.abs(a.probability - p) - Math.abs(b.probability - p)))
    if (chosen.every(({ value }) => Math.abs(value - knot.value) >= STENCIL.spacing * widest)) chosen.push(knot);
  return chosen.slice(0, STENCIL.width);
}

/**
 * The least value at which the distribution function reaches p, from sorted knots. It lies between the last knot that is
 * surely below p and the first that is surely above. Where the law has a density, interpolation narrows that.
 */
export function quantileOf(knots: readonly Knot[], p: number): Quantile {
  const low = knots.findLast(({ probability, error }) => probability + error < p)?.value ?? -Infinity;
  const high = knots.find(({ probability, error }) => probability - error >= p)?.value ?? Infinity;
  const above = knots.findIndex(({ probability }) => probability >= p);
  const bracketed = (value: number, error = Infinity): Quantile => ({
    probability: p,
    value,
    errorEstimate: Math.min(error, Math.max(value - low, high - value)),
  });
  if (above <= 0) return bracketed((knots[above] ?? knots[knots.length - 1]).value);
  const [from, to] = [knots[above - 1], knots[above]];
  const straight =
    from.value + ((to.value - from.value) * (p - from.probability)) / (to.probability - from.probability);
  const stencil = from.open ? [] : stencilAround(knots, above - 1, p);
  if (stencil.length < 4) return bracketed(straight);
  // The log of the odds is nearer to a line than the probability is. The margin keeps it finite at 0 and 1.
  const margin = MARGIN * Math.min(p, 1 - p);
  const odds = (probability: number): number => Math.log((probability + margin) / (1 + margin - probability));
  const nodes = stencil.map(({ probability }) => odds(probability));
  const [linear, coarser, value] = [2, stencil.length - 2, stencil.length].map((width) =>
    lagrange(nodes, 0, width, odds(p)).value.reduce((sum, weight, j) => sum + weight * stencil[j].value, 0),
  );
  if (!(value >= from.value && value <= to.value)) return bracketed(straight);
  const slope = Math.max(
    ...stencil
      .slice(1, 3)
      .map((knot) => Math.abs((knot.value - stencil[0].value) / (knot.probability - stencil[0].probability))),
  );
  const carried = 2 * slope * Math.max(...stencil.slice(0, 3).map(({ error }) => error));
  return bracketed(value, carried + Math.max(SAFETY * Math.abs(value - coarser), Math.abs(value - linear)));
}
