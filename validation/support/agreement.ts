import { OccupiedError, type ProblemInput, type SolveOptions, simulate, solve } from "../../src/index.js";
import { groupBy } from "./summary.js";

export type Verdict = "agrees" | "unconverged" | "refused" | "disagrees";

/** What a regression's exercise rule may lose, as a share of the value. */
const POLICY_LOSS = 0.04;

/**
 * Judges the grid against simulation, within four standard errors and the measured bias of the time step. Any verdict
 * but agreement is printed as a line of JSON. An unconverged value must agree too, within its estimate.
 */
export async function judge(name: string, problem: ProblemInput, options: SolveOptions): Promise<Verdict> {
  const report = (verdict: Verdict, facts: object): Verdict => {
    if (verdict !== "agrees") console.log(JSON.stringify({ verdict, name, ...facts, problem }));
    return verdict;
  };
  try {
    const started = performance.now();
    const { value, errorEstimate, converged } = await solve(problem, { ...options, threads: 1 });
    const seconds = Math.round(performance.now() - started) / 1000;
    const sampled = await simulate(problem, { paths: 20_000, steps: 64, seed: name });
    const slack = errorEstimate + 4 * sampled.standardError + 2 * Math.abs(sampled.timeStepBias?.value ?? 0) + 1e-9;
    const excess = value - sampled.value;
    const loss = POLICY_LOSS * Math.abs(value);
    const both = sampled.warnings.some((warning) => warning.startsWith("Both sides"));
    const [below, above] = [sampled.upperBound, sampled.lowerBound].map((bound) => slack + (bound || both ? loss : 0));
    const agrees = excess >= -below && excess <= above;
    const facts = { value, errorEstimate, simulated: sampled.value, standardError: sampled.standardError, seconds };
    return report(agrees ? (converged ? "agrees" : "unconverged") : "disagrees", facts);
  } catch (error) {
    const refused = error instanceof OccupiedError && error.code === "unsupported";
    return report(refused ? "refused" : "disagrees", { thrown: String(error) });
  }
}

export function tally(verdicts: readonly Verdict[]): string {
  return groupBy(verdicts.toSorted(), (verdict) => verdict)
    .map(([verdict, { length }]) => `${length} ${verdict}`)
    .join(", ");
}
