import type { ProblemInput } from "../../src/index.js";

export { built as library } from "./built.js";

/** sup E[L_τ^{X_τ}] on [0, 1], for a walk or for Brownian motion. */
export function stoppingProblem(steps: number | "brownian", halfWidth?: number): ProblemInput {
  return {
    model: steps === "brownian" ? { type: "brownian" } : { type: "trinomial-walk", steps },
    horizon: { time: 1 },
    features: { L: { type: "local-time", level: "spot", halfWidth } },
    payoff: "L",
    exercise: "american",
  };
}

/** A job's result, with the seconds that it took on the clock and on all cores together. */
export async function timed<Result>(
  job: () => Promise<Result>,
): Promise<{ result: Result; wall: number; cpu: number }> {
  const [started, usage] = [performance.now(), process.cpuUsage()];
  const result = await job();
  const { user, system } = process.cpuUsage(usage);
  return { result, wall: (performance.now() - started) / 1000, cpu: (user + system) / 1e6 };
}

export function plusMinus(value: number, error: number, digits = 4): string {
  return `${value.toFixed(digits)} ± ${error.toFixed(digits)}`;
}
