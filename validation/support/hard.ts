import type { GridSizes, SolveOptions } from "../../src/problem/options.js";
import { solve } from "../../src/solve.js";
import type { Solution } from "../../src/solvers/solution.js";
import { type Case, readLines } from "./cases.js";

type GreekName = "delta" | "gamma" | "theta" | "vega" | "rho";

/** A problem aimed at a weak spot of grids, from generators written apart from those in `validation/trust`. */
export interface HardCase extends Omit<Case, "tolerance"> {
  readonly tolerance?: number;
  readonly grid?: GridSizes;
  readonly greeks?: Partial<Record<GreekName, number>>;
}

export interface GreekOutcome {
  readonly name: GreekName;
  readonly expected: number;
  /** NaN if the solution leaves it out. */
  readonly found: number;
  readonly estimate: number;
  readonly covered: boolean;
  /** Within 0.5%. */
  readonly close: boolean;
}

export interface HardOutcome {
  readonly item: HardCase;
  /** Absent if the problem was refused. */
  readonly solution?: Solution;
  readonly refusal?: string;
  readonly error: number;
  readonly covered: boolean;
  /** Converged, yet off by more than three times the tolerance. */
  readonly wrong: boolean;
  readonly greeks: readonly GreekOutcome[];
  /** CPU time. */
  readonly seconds: number;
}

export const readHardCases = (): HardCase[] => readLines("hard.jsonl");

/** A reference Greek may be a difference, good to 2e-4 of its size; a vega or rho, to 1e-4 besides. */
function uncertaintyOf(name: GreekName, expected: number): number {
  return 2e-4 * Math.abs(expected) + (name === "vega" || name === "rho" ? 1e-4 : 1e-8);
}

function compareGreeks({ greeks = {} }: HardCase, solution?: Solution): GreekOutcome[] {
  return (Object.entries(greeks) as [GreekName, number][]).map(([name, expected]) => {
    const found = solution?.greeks[name] ?? Number.NaN;
    const estimate = solution?.greekErrors?.[name] ?? Number.NaN;
    const error = Math.abs(found - expected) - uncertaintyOf(name, expected);
    return { name, expected, found, estimate, covered: error <= estimate, close: error <= 0.005 * Math.abs(expected) };
  });
}

/** Solves a case, asking for the Greeks that it has references for. */
export async function runHardCase(item: HardCase, options: SolveOptions = {}): Promise<HardOutcome> {
  const { problem, tolerance, grid, greeks, value, uncertainty } = item;
  const started = process.cpuUsage();
  const asked = greeks && (Object.keys(greeks) as GreekName[]);
  const result = await solve(problem, { tolerance, grid, greeks: asked, ...options }).catch(String);
  const { user, system } = process.cpuUsage(started);
  const [solution, refusal] = typeof result === "string" ? [undefined, result] : [result];
  const error = Math.abs((solution?.value ?? Number.NaN) - value);
  return {
    item,
    solution,
    refusal,
    error,
    covered: solution !== undefined && error <= solution.errorEstimate + uncertainty,
    wrong: solution?.converged === true && error > 3 * solution.tolerance + uncertainty,
    greeks: compareGreeks(item, solution),
    seconds: (user + system) / 1e6,
  };
}
