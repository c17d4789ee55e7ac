import { cellOf } from "../../numerics/interpolation.js";
import { GAUSS_POINTS, GAUSS_WEIGHTS } from "../../numerics/quadrature.js";
import type { Leverage } from "../../problem/leverage.js";
import { splineAcross } from "../../problem/leverage-function.js";
import type { CalibrationGrid, Gain } from "./grid.js";
import { type Marched, MOST_LEVERAGE, type Step } from "./march.js";

type Slice = Leverage["slices"][number];

/** The log of x below which a step has this probability. */
export function quantileOf({ logs, law: { cumulative } }: Step, probability: number): number {
  const row = Math.max(
    cumulative.findIndex((share) => share >= probability),
    1,
  );
  const share = (probability - cumulative[row - 1]) / (cumulative[row] - cumulative[row - 1]);
  return logs[row - 1] + Math.min(Math.max(share || 0, 0), 1) * (logs[row] - logs[row - 1]);
}

/** The probability beyond x, on its own side of the median. */
function tailAt({ logs, law: { cumulative } }: Step, x: number): number {
  const row = cellOf(logs, Math.log(x));
  return Math.max(Math.min(cumulative[row + 1], 1 - cumulative[row]), 0);
}

// These were tuned on validation/checks/calibration.ts. Errors are in the log of the leverage.
/** Levels start at this spacing in asinh(deviations), and a gap is halved at most this often. */
const LEVELS = { spacing: 0.35, halvings: 3, most: 200 };
/** An error counts in full where this probability lies beyond it, and less further out. */
const BODY = 1e-2;
/** In tolerances: what the spline may miss between levels, the cubic in time, and a term that is left out of the cubic. */
const ALLOWED = { inX: 0.5, misfit: 2, term: 0.1 };
const MOST_SPLITS = 5;
/** Where the target vanishes, the leverage is this. */
const LEAST_LEVERAGE = 1e-6;
/** The two sides of a break are read this share of the price from it. */
const BESIDE = 1e-7;
const DIGITS = 7;

/** Legendre's polynomials on [0, 1]. */
const LEGENDRE = [
  (_: number): number => 1,
  (s: number): number => 2 * s - 1,
  (s: number): number => 6 * s * (s - 1) + 1,
  (s: number): number => (2 * s - 1) * (10 * s * (s - 1) + 1),
];
const polynomial = (terms: readonly number[], share: number): number =>
  terms.reduce((sum, term, k) => sum + term * LEGENDRE[k](share), 0);
const rounded = (value: number): number => Number(value.toPrecision(DIGITS));

/** The log of the leverage at one level, over a slice. */
interface Column {
  readonly level: number;
  /** Legendre coefficients in time. */
  readonly terms: readonly number[];
  /** What the cubic misses in the middle of the slice. */
  readonly misfit: number;
  /** How much an error counts here, from 0 to 1. */
  readonly weight: number;
}

/** Turns a gain into the slices of a table, with as many levels, rows and slices as a relative error asks for. */
class Tabulator {
  constructor(
    private readonly grid: CalibrationGrid,
    private readonly gain: Gain,
    private readonly tolerance: number,
  ) {}

  private logLeverage(x: number, t: number): number {
    const leverage = this.grid.target(x, t) * Math.exp(this.gain(x, t));
    return Math.log(Math.min(Math.max(leverage, LEAST_LEVERAGE), MOST_LEVERAGE));
  }

  private columnAt(level: number, side: number, from: number, to: number, law: Step): Column {
    const x = level * (1 + side * BESIDE);
    const values = GAUSS_POINTS.map((share) => this.logLeverage(x, from + share * (to - from)));
    const terms = LEGENDRE.map(
      (basis, k) =>
        (2 * k + 1) * values.reduce((sum, value, i) => sum + GAUSS_WEIGHTS[i] * value * basis(GAUSS_POINTS[i]), 0),
    );
    const misfit = Math.abs(polynomial(terms, 0.5) - this.logLeverage(x, (from + to) / 2));
    return { level, terms, misfit, weight: Math.min(Math.sqrt(tailAt(law, x) / BODY), 1) };
  }

  /** The columns from one break to the next. A gap is halved where the spline misses its middle. */
  private piece(low: number, high: number, from: number, to: number, law: Step): Column[] {
    const centre = quantileOf(law, 0.5);
    const spread = Math.max((quantileOf(law, 0.84) - quantileOf(law, 0.16)) / 2, 1e-4 * Math.log(high / low));
    const [first, last] = [low, high].map((level) => Math.asinh((Math.log(level) - centre) / spread));
    const gaps = Math.max(Math.ceil((last - first) / LEVELS.spacing), 2);
    const between = (log: number): Column => this.columnAt(Number(Math.exp(log).toPrecision(12)), 0, from, to, law);
    let columns = [
      this.columnAt(low, 1, from, to, law),
      ...Array.from({ length: gaps - 1 }, (_, k) =>
        between(centre + spread * Math.sinh(first + ((last - first) * (k + 1)) / gaps)),
      ),
      this.columnAt(high, -1, from, to, law),
    ];
    for (let round = 0; round < LEVELS.halvings && columns.length < LEVELS.most / 2; round++) {
      const levels = columns.map(({ level }) => level);
      const mean = splineAcross(
        levels.map(Math.log),
        columns.map(({ terms }) => terms[0]),
      );
      const refined = columns.flatMap((column, k) => {
        if (k === 0) return [column];
        const middle = between(Math.log(levels[k - 1] * levels[k]) / 2);
        const miss = middle.weight * Math.abs(mean(Math.log(middle.level)) - middle.terms[0]);
        return miss > ALLOWED.inX * this.tolerance ? [middle, column] : [column];
      });
      if (refined.length === columns.length) break;
      columns = refined;
    }
    return columns;
  }

  /** `steps` are those of the interval that holds the slice. */
  slices(from: number, to: number, steps: readonly Step[], splits = 0): Slice[] {
    const law = steps.findLast(({ time }) => time < to) ?? steps[0];
    const { logs } = law;
    const edges = [rounded(Math.exp(logs[0])), ...this.grid.breaks, rounded(Math.exp(logs[logs.length - 1]))];
    const columns = edges.slice(1).flatMap((high, k) => this.piece(edges[k], high, from, to, law));
    // An error with no mean over the slice moves an expiry within it by the slice's share of the time gone by.
    const matters = (part: (column: Column) => number, allowed: number): boolean =>
      columns.some(
        (column) => column.weight ** 4 * Math.abs(part(column)) * (1 - from / to) > allowed * this.tolerance,
      );
    const resolved = from > 0 && splits < MOST_SPLITS && steps.length >> splits >= 4;
    if (resolved && matters(({ misfit }) => misfit, ALLOWED.misfit)) {
      const middle = (from + to) / 2;
      return [...this.slices(from, middle, steps, splits + 1), ...this.slices(middle, to, steps, splits + 1)];
    }
    const degree = LEGENDRE.findLastIndex((_, k) => k === 0 || matters(({ terms }) => terms[k], ALLOWED.term));
    const leverage = Array.from({ length: degree + 1 }, (_, row) =>
      columns.map(({ terms }) => rounded(Math.exp(polynomial(terms.slice(0, degree + 1), row / (degree || 1))))),
    );
    return [{ time: to, levels: columns.map(({ level }) => level), leverage, calibrated: trustedRange(law) }];
  }
}

/** The prices around the median between which the gain comes mostly from the rows' own masses. */
function trustedRange(step: Step): number[] {
  const { logs, law } = step;
  const median = cellOf(logs, quantileOf(step, 0.5));
  return [-1, 1].map((side) => {
    let row = median;
    while (law.trust[row + side] >= 0.5) row += side;
    return rounded(Math.exp(logs[row]));
  });
}

/** `tolerance` is a share of the volatility. The laws of `finest` say where the table needs its levels. */
export function tabulate(grid: CalibrationGrid, gain: Gain, finest: Marched, tolerance: number): Slice[] {
  const tabulator = new Tabulator(grid, gain, tolerance);
  return grid.features.intervals.flatMap(({ from, to }, i) => tabulator.slices(from, to, finest.steps[i]));
}
