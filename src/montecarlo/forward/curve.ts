import type * as z from "zod/mini";
import { normalCdf, normalDensity } from "../../analytic/normal.js";
import { invalid, OccupiedError } from "../../problem/errors.js";
import { compile, functionOfTime } from "../../problem/expression/evaluate.js";
import type { Scope } from "../../problem/expression/parse.js";
import { constantValue, type Expression, variable } from "../../problem/expression/tree.js";
import { check, type Formula } from "../../problem/fields.js";
import { readFormula } from "../../problem/formula.js";
import { requireIncreasing } from "../../problem/schedule.js";
import { flatSurfaceSchema, tableSurfaceSchema } from "./schema.js";

/** A weight on the occupation measure: weight(x, t) on lower ≤ x < upper, in prices. */
export interface Leg {
  readonly lower: number;
  readonly upper: number;
  readonly weight: Expression;
}

/** Today's forward occupation surface. */
export interface Curve {
  readonly spot: number;
  /** The last time that it covers. */
  readonly end: number;
  forward(time: number): number;
  /** E ∫ leg(S, t) V dt between two times. */
  mass(leg: Leg, from: number, to: number): number;
}

const TIME: Scope = new Map([["t", variable("t")]]);

/** A formula in t, which must be finite wherever it is read. */
export function readTermStructure(formula: Formula, path: string): (t: number) => number {
  const evaluate = functionOfTime(readFormula(formula, TIME, path));
  return (t) => {
    const value = evaluate(t);
    if (Number.isFinite(value)) return value;
    throw new OccupiedError("not-finite", path, `it is ${value} at t = ${t}.`, "Keep it finite for t above 0.", value);
  };
}

const GAUSS = Math.sqrt(0.6) / 2;

/** Three-point Gauss–Legendre on equal pieces. It never reads the ends. */
export function integrate(f: (x: number) => number, from: number, to: number, pieces = 1): number {
  const width = (to - from) / pieces;
  let sum = 0;
  for (let k = 0; k < pieces; k++) {
    const centre = from + (k + 0.5) * width;
    sum += 5 * f(centre - GAUSS * width) + 8 * f(centre) + 5 * f(centre + GAUSS * width);
  }
  return (sum * width) / 18;
}

function flatCurve(surface: z.infer<typeof flatSurfaceSchema>, rate: number): Curve {
  const { spot, dividendYield = 0 } = surface;
  const volatility = readTermStructure(surface.volatility, "surface.volatility");
  const variance = (t: number): number => {
    const sigma = volatility(t);
    return sigma < 0 ? invalid("surface.volatility", `${sigma} is negative.`, "Give 0 or more.", sigma) : sigma * sigma;
  };
  const forward = (time: number): number => spot * Math.exp((rate - dividendYield) * time);
  const mass = ({ lower, upper, weight }: Leg, from: number, to: number): number => {
    const weigh = compile(weight, ["x", "t"]);
    const fixed = constantValue(weight);
    const density = (t: number): number => {
      const deviation = Math.sqrt(integrate(variance, 0, t, 8));
      if (deviation === 0) return 0;
      const median = forward(t) * Math.exp(-0.5 * deviation ** 2);
      const [a, b] = [lower, upper].map((level) => Math.max(-9, Math.min(9, Math.log(level / median) / deviation)));
      const term = (z: number): number => normalDensity(z) * weigh([median * Math.exp(deviation * z), t]);
      return variance(t) * (fixed === undefined ? integrate(term, a, b, 48) : fixed * (normalCdf(b) - normalCdf(a)));
    };
    // The law spreads as √t, so the integrand is smooth in that.
    return integrate((root) => 2 * root * density(root * root), Math.sqrt(from), Math.sqrt(to), 2);
  };
  return { spot, end: Infinity, forward, mass };
}

/** The most of the variance that may lie in an unbounded cell which a corridor cuts. */
const NEGLIGIBLE = 1e-3;

/** Mass is even in log price within a cell, and that of an unbounded cell sits at its edge. */
function tableCurve({ spot, times, forwards, edges, instantaneous }: z.infer<typeof tableSurfaceSchema>): Curve {
  requireIncreasing(times, "surface.times");
  requireIncreasing(edges, "surface.edges");
  const rows = [forwards, instantaneous].every(({ length }) => length === times.length && length > 0);
  if (!rows || edges.length === 0 || instantaneous.some(({ length }) => length !== edges.length + 1)) {
    const remedy = "Give one forward and one row a time, at least one edge, and one cell more than edges.";
    invalid("surface", "its times, forwards, edges and cells do not match.", remedy);
  }
  const forward = (time: number): number => {
    const k = times.findIndex((later, i) => later >= time || i === times.length - 1);
    const [start, base] = k === 0 ? [0, spot] : [times[k - 1], forwards[k - 1]];
    return base * (forwards[k] / base) ** ((time - start) / (times[k] - start));
  };
  const mass = ({ lower, upper, weight }: Leg, from: number, to: number): number => {
    const weigh = compile(weight, ["x", "t"]);
    const held = [0, ...edges].map((_, cell) =>
      times.reduce((sum, time, k) => {
        const overlap = Math.min(time, to) - Math.max(times[k - 1] ?? 0, from);
        return overlap > 0 ? sum + overlap * instantaneous[k][cell] : sum;
      }, 0),
    );
    const total = held.reduce((sum, value) => sum + value);
    const at = (x: number): number => weigh([x, 0.5 * (from + to)]);
    return held.reduce((sum, value, cell) => {
      const [left, right] = [edges[cell - 1] ?? 0, edges[cell] ?? Infinity];
      const [a, b] = [Math.max(left, lower), Math.min(right, upper)];
      if (a >= b || value === 0) return sum;
      if (left > 0 && right < Infinity) {
        return sum + (value * integrate((y) => at(Math.exp(y)), Math.log(a), Math.log(b))) / Math.log(right / left);
      }
      if ((a > left || b < right) && value > NEGLIGIBLE * total) {
        const reason = `they run from ${edges[0]} to ${edges.at(-1)}, so the surface does not say how much variance lies beyond ${a > left ? a : b}.`;
        invalid("surface.edges", reason, "Tabulate the surface with an edge at that level.");
      }
      const edge = left || right;
      return a <= edge && edge <= b ? sum + value * at(edge) : sum;
    }, 0);
  };
  return { spot, end: times[times.length - 1], forward, mass };
}

export function readSurface(surface: object, rate: number): Curve {
  return "times" in surface || "instantaneous" in surface
    ? tableCurve(check(tableSurfaceSchema, surface, "surface"))
    : flatCurve(check(flatSurfaceSchema, surface, "surface"), rate);
}
