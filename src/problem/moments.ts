import { invalid } from "./errors.js";
import { compile } from "./expression/evaluate.js";
import { constantValue, substitute, variable, variablesOf } from "./expression/tree.js";
import type { Model, Problem } from "./problem.js";
import { overRootOfFactor, squareRootProcessOf } from "./square-root.js";

/** A payoff is read at 1, 2 and 4 times these distances from the spot in log price: the first at which it is finite. */
const DISTANCES = [30, 10, 3];

/** The moment E xᵖ that a payoff needs, and the time from which it is infinite. */
export interface Explosion {
  readonly power: number;
  readonly time: number;
}

/** When E xᵖ becomes infinite under Heston's model (Andersen and Piterbarg, 2007). For any other model, ∞. */
export function explosionTime({ scale, drift, volatility, factor }: Model, p: number): number {
  const process = factor && scale === "price" && squareRootProcessOf(factor);
  if (!process || [...variablesOf(drift)].some((name) => name !== "t")) return Infinity;
  const leverage = overRootOfFactor(volatility);
  const xi = process.volatility * ((leverage && constantValue(leverage)) ?? 0);
  const source = xi * xi * p * (p - 1);
  if (!(source > 0) || factor.start + process.inflow === 0) return Infinity;
  // The variance's coefficient in log E xᵖ obeys B′ = ξ²B²/2 + χB + p(p − 1)/2.
  const chi = factor.correlation * xi * p - process.reversion;
  const discriminant = chi * chi - source;
  const root = Math.sqrt(Math.abs(discriminant));
  if (discriminant < 0) return (2 * Math.atan2(root, chi)) / root;
  if (chi < 0) return Infinity;
  return root === 0 ? 2 / chi : (2 * Math.atanh(root / chi)) / root;
}

/** The final payment as a function of x on one side (1 or −1), where a running extremum goes with x. Else NaN. */
function payoffAlongX({ payoff, features, horizon }: Problem, side: number): (x: number) => number {
  const kind = side > 0 ? "max" : "min";
  const following = features.filter((feature) => feature.kind === kind && !feature.dates && !feature.window);
  const names = following.map(({ name }) => name);
  const known = new Set(["x", "t", ...names]);
  const narrowed = (payoff.kind === "opaque" && payoff.restrict?.(known, (name) => new Error(name))) || payoff;
  if ([...variablesOf(narrowed)].some((name) => !known.has(name))) return () => Number.NaN;
  const evaluate = compile(substitute(narrowed, new Map(names.map((name) => [name, variable("x")]))), ["x", "t"]);
  return (x) => {
    try {
      return evaluate([x, horizon.time]);
    } catch {
      return Number.NaN;
    }
  };
}

/** The p of a payoff that goes like xᵖ on one side, to two decimals. Two slopes remove any power of log x. */
function growthOf(problem: Problem, side: number): number {
  const payoff = payoffAlongX(problem, side);
  // A holder who can exercise early need not wait for an unbounded loss.
  const size = (value: number): number => (problem.exercise.style === "european" ? Math.abs(value) : value);
  for (const distance of DISTANCES) {
    const logs = [1, 2, 4].map((k) => Math.log(size(payoff(problem.model.start * Math.exp(side * k * distance)))));
    if (logs.includes(Infinity)) continue;
    const power = (logs[2] - 2 * logs[1] + logs[0]) / (side * distance);
    return side * power > 0 ? Math.round(100 * power) / 100 : 0;
  }
  return 0;
}

/** What makes the mean of |payoff|^`order` infinite, if the payoff reads the price alone and nothing ends it sooner. */
export function explosionOf(problem: Problem, order = 1): Explosion | undefined {
  const { model, horizon, exit, rules } = problem;
  if (!model.factor || horizon.variance < Infinity || rules.length > 0) return undefined;
  if (explosionTime(model, 1e6) === Infinity && explosionTime(model, -1e6) === Infinity) return undefined;
  return [1, -1]
    .filter((side) => !exit || !Number.isFinite(side > 0 ? exit.upper : exit.lower))
    .map((side) => order * growthOf(problem, side))
    .map((power) => ({ power, time: explosionTime(model, power) }))
    .find(({ time }) => time <= horizon.time);
}

export function describeExplosion({ power, time }: Explosion): string {
  return `under this model the mean of x^${power} is infinite from t = ${Number(time.toPrecision(4))} on`;
}

export function requireFiniteMean(problem: Problem): void {
  const explosion = explosionOf(problem);
  if (explosion === undefined) return;
  const reason = `it has no finite mean: it grows like x^${explosion.power}, and ${describeExplosion(explosion)}.`;
  invalid("payoff", reason, "Cap it, shorten the horizon, or lower the volatility of variance.");
}
