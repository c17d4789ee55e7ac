import { compile } from "../../problem/expression/evaluate.js";
import { constant, dependsOn, operation } from "../../problem/expression/tree.js";
import type { SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import { initialState, stateNames } from "../equation.js";
import { inCalendarTime } from "../planning/simplify.js";
import type { Reading } from "../scheme.js";
import type { Greeks } from "../solution.js";

/** The change in value when the problem is replaced by a slightly different one, on a frozen grid. */
export type Bump = (changed: Problem) => Promise<number>;

const BUMP = 1e-6;

export function wantedGreeks({ greeks }: SolveOptions): ReadonlySet<keyof Greeks> {
  const usual = ["delta", "gamma", "theta", "occupation"] as const;
  if (typeof greeks === "object") return new Set([...usual, ...greeks]);
  return new Set(greeks === false ? [] : greeks ? [...usual, "vega", "rho"] : usual);
}

/** ∂ₒu = rate·u − drift·∂ₓu − ½σ²∂ₓₓu by the equation itself; where one stops at once, ∂ₒ of the payoff. */
function thetaOf(problem: Problem, spot: number, { value, delta, gamma, stopped }: Reading): number {
  const equation = inCalendarTime(problem);
  const names = stateNames(equation);
  const state = initialState(equation).with(0, spot);
  if (stopped) {
    const dt = 1e-7 * Math.min(equation.duration, 1);
    const speeds = equation.accruals.map(({ speed, fixings, level }) =>
      fixings || level !== undefined ? 0 : compile(speed, names)(state),
    );
    const payoff = compile(equation.payoff, names);
    return (payoff(state.map((now, k) => now + dt * (k === 1 ? 1 : (speeds[k - 2] ?? 0)))) - payoff(state)) / dt;
  }
  const unit = equation.scale === "price" ? spot : 1;
  const [rate, drift, variance] = [equation.rate, equation.drift, equation.variance].map((part) =>
    compile(part, names)(state),
  );
  return rate * value - drift * unit * delta - (variance * unit * unit * gamma) / 2;
}

/** The problem with its fixings at time 0 already accrued, if it has any. */
export function afterTodaysFixings(problem: Problem): Problem | undefined {
  const features = problem.features.map((feature) => {
    if (feature.kind !== "integral" || feature.fixings?.[0]?.time !== 0) return feature;
    const { start } = problem.model;
    const weight =
      start >= feature.lower && start < feature.upper ? compile(feature.weight, ["x", "t"])([start, 0]) : 0;
    const mass = feature.fixings.reduce((sum, fixing) => (fixing.time === 0 ? sum + fixing.mass : sum), 0);
    return {
      ...feature,
      initial: feature.initial + mass * weight,
      fixings: feature.fixings.filter(({ time }) => time > 0),
    };
  });
  return features.some((feature, k) => feature !== problem.features[k]) ? { ...problem, features } : undefined;
}

/** Solves directions·gradient = slopes by elimination, asking `measure` for each component that they leave open. */
async function gradientFrom(
  names: readonly string[],
  directions: readonly ReadonlyMap<string, number>[],
  slopes: readonly number[],
  measure: (name: string) => Promise<number>,
): Promise<number[]> {
  const pivots = new Map<number, number[]>();
  for (const [d, direction] of directions.entries()) {
    let row = [...names.map((name) => direction.get(name) ?? 0), slopes[d]];
    const size = Math.max(...row.slice(0, -1).map(Math.abs));
    for (const [k, pivot] of pivots) row = row.map((entry, j, old) => entry - (old[k] / pivot[k]) * pivot[j]);
    const lead = names.findIndex((_, k) => Math.abs(row[k]) > 1e-9 * size);
    if (lead >= 0) pivots.set(lead, row);
  }
  const gradient = names.map(() => 0);
  for (const [k, name] of names.entries()) if (!pivots.has(k)) gradient[k] = await measure(name);
  for (const [k, row] of [...pivots].reverse()) {
    gradient[k] = gradient.reduce((rest, known, j) => rest - row[j] * known, row[names.length]) / row[k];
  }
  return gradient;
}

async function occupationOf(
  problem: Problem,
  directions: readonly ReadonlyMap<string, number>[],
  slopes: readonly number[],
  bump: Bump,
): Promise<Greeks["occupation"]> {
  const { model, features, payoff, exit } = problem;
  const names = features.filter(({ kind }) => kind !== "spot-local-time").map(({ name }) => name);
  const measure = async (name: string): Promise<number> => {
    const feature = features.find((candidate) => candidate.name === name);
    const read = [payoff, model.drift, model.volatility, exit?.payoff ?? constant(0)].some((part) =>
      dependsOn(part, name),
    );
    if (!read || feature === undefined || !("initial" in feature)) return 0;
    const step = (feature.kind === "min" ? -BUMP : BUMP) * Math.max(Math.abs(feature.initial), 1);
    const moved = { ...feature, initial: feature.initial + step };
    return (await bump({ ...problem, features: features.with(features.indexOf(feature), moved) })) / step;
  };
  const gradient = await gradientFrom(names, directions, slopes, measure);
  const entries = new Map<string, number | number[]>();
  names.forEach((name, k) => {
    const list = name.endsWith("]") ? name.slice(0, name.indexOf("[")) : undefined;
    entries.set(list ?? name, list ? [...((entries.get(list) ?? []) as number[]), gradient[k] + 0] : gradient[k] + 0);
  });
  return Object.fromEntries(entries);
}

/** The Greeks that were asked for. One that is not finite is left out. */
export async function greeksOf(
  problem: Problem,
  spot: number,
  reading: Reading,
  directions: readonly ReadonlyMap<string, number>[],
  wanted: ReadonlySet<keyof Greeks>,
  bump: Bump,
): Promise<Greeks> {
  if (wanted.size === 0) return {};
  const { model, horizon, exit } = problem;
  const over =
    Math.min(horizon.time, horizon.variance) === 0 || (exit && !exit.dates && (spot < exit.lower || spot > exit.upper));
  const greeks: Greeks = {
    delta: reading.delta + 0,
    gamma: reading.gamma + 0,
    theta: over ? 0 : thetaOf(problem, spot, reading) + 0,
  };
  greeks.occupation = await occupationOf(problem, directions, reading.slopes, bump);
  const raised = (field: "volatility" | "rate" | "drift"): object => ({
    [field]: operation("+", model[field], constant(BUMP)),
  });
  if (wanted.has("vega"))
    greeks.vega = (await bump({ ...problem, model: { ...model, ...raised("volatility") } })) / BUMP;
  if (wanted.has("rho")) {
    const changes = { ...raised("rate"), ...(model.scale === "price" && raised("drift")) };
    greeks.rho = (await bump({ ...problem, model: { ...model, ...changes } })) / BUMP;
  }
  const sound = (value: unknown): boolean =>
    typeof value === "number" ? Number.isFinite(value) : Object.values(value as object).every(sound);
  return Object.fromEntries(Object.entries(greeks).filter(([, value]) => sound(value)));
}
