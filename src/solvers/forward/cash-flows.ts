import { unsupported } from "../../problem/errors.js";
import { constant } from "../../problem/expression/tree.js";
import { withNarrowCallbacks } from "../../problem/narrowing.js";
import type { SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import type { Budget } from "../budget.js";
import { toEquation } from "../compile/to-equation.js";
import { readsOnlyTime } from "../planning/breaks.js";
import { OBSTACLES } from "../refinement/conclude.js";
import type { Verdict } from "../refinement/verdict.js";
import type { CashFlow, Solution } from "../solution.js";
import { Lags, type Row, rowsOf } from "./cash-flow-rows.js";
import { forwardPlanner, observe } from "./observe.js";
import { CASH_FLOW_PARTS } from "./readers/cash-flows.js";

/** For a probability, and for the life as a share of the horizon. */
const TOLERANCE = 1e-4;
/** Unless a tolerance is given, a payment gets a digit fewer than the value. */
const LOOSER = 10;
/** Without `maxSeconds`, no grid of more work than this is started. */
const MOST_WORK = 1e9;

function flowOf(row: Row, verdicts: readonly Verdict[], discounts: boolean): CashFlow {
  const figures = (key: "value" | "error"): CashFlow["errors"] => {
    const of = (part: (typeof CASH_FLOW_PARTS)[number]): number => verdicts[CASH_FLOW_PARTS.indexOf(part)][key] + 0;
    return {
      payment: of("payment"),
      ...(discounts && { presentValue: of("presentValue") }),
      stopProbability: Math.min(Math.max(of("stopProbability"), 0), 1),
    };
  };
  return { ...row, ...figures("value"), errors: figures("error") };
}

function endingToday(solution: Solution, factor: number): Solution {
  const { value, errorEstimate: error } = solution;
  const errors = { payment: factor * error, presentValue: error, stopProbability: 0 };
  const today = { time: 0, payment: factor * value, presentValue: value, stopProbability: 1, errors };
  return { ...solution, cashFlows: [today], expectedLife: 0, expectedLifeError: 0 };
}

/** The two passes share no grid, so the sum of the present values is a check on both. */
function mismatchOf(flows: readonly CashFlow[], { value, errorEstimate }: Solution): string | undefined {
  const total = flows.reduce((sum, { presentValue = Number.NaN }) => sum + presentValue, 0);
  const allowed = flows.reduce(
    (sum, { errors }) => sum + (errors.presentValue ?? 0),
    errorEstimate + 1e-9 * Math.abs(total),
  );
  if (!(Math.abs(total - value) > allowed)) return undefined;
  return `The cash flows' present values add up to ${total.toPrecision(7)}, not to the value, so their errors are understated.`;
}

/**
 * Refuses a problem whose cash flows cannot be given, before any time is spent on its value. The result adds them to the
 * solution, with the expected life, from a forward pass under the backward pass's policy.
 */
export function planCashFlows(
  problem: Problem,
  options: SolveOptions,
  budget: Budget,
): (solution: Solution) => Promise<Solution> {
  const { model, horizon } = problem;
  if (horizon.variance < Infinity)
    unsupported(
      "cashFlows",
      "a variance horizon has no dates to report on.",
      "Ask for the distribution of t, which is the life.",
    );
  const [rows, lags] = [rowsOf(problem), new Lags(problem)];
  const items = rows.map((row) => ({ ...row, value: constant(0) }));
  const observing: Problem = {
    ...problem,
    observed: { kind: "cash-flows", items, nominal: (t, onDate) => lags.factor(t, onDate) },
  };
  if (withNarrowCallbacks(problem, toEquation).duration === 0)
    return async (solution) => endingToday(solution, lags.factor(0, true));
  withNarrowCallbacks(observing, (narrowed) => forwardPlanner(narrowed, budget)());

  return async (solution) => {
    const parts = CASH_FLOW_PARTS.length;
    const amount = options.tolerance ?? LOOSER * solution.tolerance;
    const ofRow = CASH_FLOW_PARTS.map((part) => (part === "stopProbability" ? TOLERANCE : amount));
    const tolerances = [...rows.flatMap(() => ofRow), TOLERANCE * horizon.time];
    const maxWork = options.maxSeconds === undefined ? MOST_WORK : Infinity;
    const { verdicts, obstacle } = await observe(
      observing,
      { tolerance: (_, __, probe) => tolerances[probe], maxWork },
      options,
      budget,
    );
    const cashFlows = rows.map((row, k) =>
      flowOf(row, verdicts.slice(parts * k, parts * (k + 1)), readsOnlyTime(model.rate)),
    );
    const life = verdicts[parts * rows.length];
    const warnings = [
      ...solution.warnings,
      obstacle && `The cash flows stopped short of four digits, as their errors show: ${OBSTACLES[obstacle]}.`,
      lags.mixed && "Payments with different lags fall due together, and count at their worth on that date.",
      mismatchOf(cashFlows, solution),
    ].filter((warning) => typeof warning === "string");
    return { ...solution, cashFlows, expectedLife: life.value, expectedLifeError: life.error, warnings };
  };
}
