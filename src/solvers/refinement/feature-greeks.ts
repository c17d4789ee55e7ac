import { expressionsOf } from "../../problem/events.js";
import { isStepwise } from "../../problem/expression/switches.js";
import { dependsOn, type Expression, variablesOf } from "../../problem/expression/tree.js";
import type { Feature, Problem } from "../../problem/problem.js";
import { BUMP, type Bumps } from "./bumps.js";
import { type Estimate, scaled, sumOf, widen } from "./estimates.js";

const ZERO: Estimate = { value: 0, error: 0, floor: 0 };
/** The share of a derivative by which a one-sided difference may miss it. */
const BIAS = 1e-4;

/** One equation, coefficients·gradient = slope. */
interface Row {
  readonly coefficients: readonly number[];
  readonly slope: Estimate;
}

function eliminated(row: Row, pivot: Row, lead: number): Row {
  const factor = row.coefficients[lead] / pivot.coefficients[lead];
  if (factor === 0) return row;
  return {
    coefficients: row.coefficients.map((entry, k) => entry - factor * pivot.coefficients[k]),
    slope: sumOf([row.slope, scaled(pivot.slope, -factor)]),
  };
}

/** Solves the rows by elimination, asking `measure` for each component that they leave open. */
async function gradientFrom(
  rows: readonly Row[],
  count: number,
  measure: (component: number) => Promise<Estimate>,
): Promise<Estimate[]> {
  const pivots = new Map<number, Row>();
  for (let row of rows) {
    const size = Math.max(...row.coefficients.map(Math.abs));
    for (const [k, pivot] of pivots) row = eliminated(row, pivot, k);
    const lead = row.coefficients.findIndex((entry) => Math.abs(entry) > 1e-9 * size);
    if (lead >= 0) pivots.set(lead, row);
  }
  const gradient: Estimate[] = [];
  for (let k = 0; k < count; k++) gradient[k] = pivots.has(k) ? ZERO : await measure(k);
  for (const [k, { coefficients, slope }] of [...pivots].reverse()) {
    const others = gradient.flatMap((known, j) => (coefficients[j] === 0 ? [] : [scaled(known, -coefficients[j])]));
    gradient[k] = scaled(sumOf([slope, ...others]), 1 / coefficients[k]);
  }
  return gradient;
}

/**
 * Whether a feature counts dates and is only ever compared with fixed levels. Its law is then all atoms, so the value is a
 * staircase in what has accrued.
 */
function isStaircase(feature: Feature, readers: readonly Expression[]): boolean {
  if (feature.kind !== "integral" || !feature.fixings || feature.decay || feature.clock !== "calendar") return false;
  const { name, weight } = feature;
  const counts = [...variablesOf(weight)].every((read) => read === "t" || (read === "x" && isStepwise(weight, read)));
  return counts && readers.every((reader) => isStepwise(reader, name));
}

/** The sensitivity to each feature's accrued value, from the slopes along the grid's directions or else from a bump. */
export async function featureSensitivities(
  problem: Problem,
  directions: readonly ReadonlyMap<string, number>[],
  slopes: readonly Estimate[],
  bumps: Bumps,
  probe: number,
): Promise<Map<string, Estimate>> {
  const { model, features, payoff, exit, rules } = problem;
  const accrued = features.filter((feature) => feature.kind !== "spot-local-time" && feature.kind !== "state");
  const measure = async (k: number): Promise<Estimate> => {
    const feature = accrued[k];
    const { name, kind, initial } = feature;
    const readers = [
      payoff,
      model.drift,
      model.volatility,
      ...(model.factor ? [model.factor.drift, model.factor.volatility] : []),
      exit?.payoff ?? payoff,
      ...rules.flatMap(expressionsOf),
    ];
    if (!readers.some((reader) => dependsOn(reader, name)) || isStaircase(feature, readers)) return ZERO;
    const step = (kind === "min" ? -BUMP : BUMP) * Math.max(Math.abs(initial), 1);
    const change = (shift: number): Problem => ({
      ...problem,
      features: features.with(features.indexOf(feature), { ...feature, initial: initial + shift }),
    });
    const derivative = await bumps.derivative({ name: `features.${name}`, change, step }, probe);
    return widen(derivative, BIAS * Math.abs(derivative.value));
  };
  const rows = directions.map((direction, d) => ({
    coefficients: accrued.map(({ name }) => direction.get(name) ?? 0),
    slope: slopes[d],
  }));
  const gradient = await gradientFrom(rows, accrued.length, measure);
  return new Map(accrued.map(({ name }, k) => [name, gradient[k]]));
}
