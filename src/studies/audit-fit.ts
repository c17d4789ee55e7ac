import { fitLine } from "../numerics/least-squares.js";

/** An engine's mean error at one step count, and that error's standard deviation. */
export interface Level {
  readonly steps: number;
  readonly error: number;
  readonly noise: number;
}

/** The exponent p of error = c · steps^−p, with its 95% interval. */
export interface WeakOrder {
  value: number;
  lower: number;
  upper: number;
}

interface Fit {
  readonly order: number;
  readonly chiSquare: number;
  /** The error with infinitely many steps, and at the largest step count. */
  readonly limit: number;
  readonly finest: number;
}

/** The orders searched, and the least that counts as converging at all. */
const ORDERS = Array.from({ length: 1001 }, (_, k) => (k - 200) / 200);
export const SLOWEST_ORDER = 0.25;
/** The normal score that a sound fit exceeds one time in ten. */
const POOR_FIT = 1.28;
const WIDEST_INTERVAL = 0.3;

/** Weighted least squares for error = limit + c · steps^−order, with limit 0 unless `free`. */
function fitAt(levels: readonly Level[], order: number, free: boolean): Fit {
  const most = Math.max(...levels.map(({ steps }) => steps));
  const points = levels.map(({ steps, error, noise }) => ({
    x: (most / steps) ** order,
    y: error,
    weight: noise ** -2,
  }));
  const { slope, intercept: limit } = fitLine(points, free ? {} : { intercept: 0 });
  const chiSquare = points.reduce((sum, { x, y, weight }) => sum + weight * (y - limit - slope * x) ** 2, 0);
  return { order, chiSquare, limit, finest: limit + slope };
}

const best = (fits: readonly Fit[]): Fit => fits.reduce((a, b) => (b.chiSquare < a.chiSquare ? b : a));

export interface Decay {
  /** Its interval ends at 4 where the errors sink into the noise too soon to bound it. */
  readonly order: WeakOrder;
  readonly resolved: boolean;
  /** The fitted bias at the largest step count. */
  readonly finest: number;
  /** The error that more steps would leave, if the levels show one beyond `threshold` standard errors. */
  readonly limit?: number;
}

/** A χ² as a standard normal, by Wilson and Hilferty's cube root. */
export function normalScore(chiSquare: number, freedom: number): number {
  if (freedom <= 0) return 0;
  const variance = 2 / (9 * freedom);
  return (Math.cbrt(chiSquare / freedom) - 1 + variance) / Math.sqrt(variance);
}

/** The limit that the errors level off at, if a power of the step plus a constant fits and the power alone does not. */
function stallOf(levels: readonly Level[], fits: readonly Fit[], threshold: number): number | undefined {
  if (levels.length < 3) return undefined;
  const converging = best(fits.filter(({ order }) => order >= SLOWEST_ORDER));
  const offset = best(ORDERS.filter((order) => order >= SLOWEST_ORDER).map((order) => fitAt(levels, order, true)));
  const better = converging.chiSquare - offset.chiSquare > threshold ** 2;
  const fitsWell = normalScore(offset.chiSquare, levels.length - 3) < threshold;
  // A second power of the step also spoils the fit, but its offset is small beside the finest error, or of the other sign.
  return better && fitsWell && offset.limit / offset.finest > 0.5 ? offset.limit : undefined;
}

/**
 * Fits the errors themselves rather than their logarithms, so that a level lost in the noise counts for what it is worth.
 * The interval is the profile likelihood's, widened where one power fits badly. The coarsest level is left out while
 * the fit is poor and the others can still measure the order, since higher powers of the step show there first.
 */
export function fitDecay(levels: readonly Level[], threshold: number): Decay {
  const fits = ORDERS.map((order) => fitAt(levels, order, false));
  const { order, chiSquare, finest } = best(fits);
  const freedom = levels.length - 2;
  const misfit = freedom > 0 ? Math.max(1, chiSquare / freedom) : 1;
  const plausible = fits.filter((fit) => fit.chiSquare <= chiSquare + 3.84 * misfit);
  const [lower, upper] = [plausible[0].order, plausible[plausible.length - 1].order];
  const decay = { order: { value: order, lower, upper }, resolved: upper < ORDERS[ORDERS.length - 1], finest };
  const limit = stallOf(levels, fits, threshold);
  if (limit !== undefined) return { ...decay, limit };
  if (normalScore(chiSquare, freedom) < POOR_FIT) return decay;
  const finer = fitDecay(levels.slice(1), threshold);
  return finer.limit !== undefined || finer.order.upper - finer.order.lower < WIDEST_INTERVAL ? finer : decay;
}
