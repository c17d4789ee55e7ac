import type { GridSizes } from "../problem/options.js";
import type { CashFlow, ExerciseRegion, Solution } from "../solvers/solution.js";
import { sensitivitiesOf } from "../studies/sensitivities.js";
import { formatError, formatNumber, formatTable } from "./table.js";

/** As many digits as the error leaves meaningful, and one more. */
export function formatValue(value: number, error: number): string {
  const digits = Math.ceil(Math.log10(Math.abs(value) / error)) + 2;
  return formatNumber(value, Math.min(Math.max(digits || 0, 6), 13));
}

export function formatGrid({ featureNodes, ...sizes }: GridSizes): string {
  const axes = typeof featureNodes === "object" ? Object.entries(featureNodes) : [["each feature", featureNodes]];
  return [
    ...Object.entries(sizes).map(([name, size]) => (size === undefined ? "" : `${name} ${size}`)),
    ...axes.map(([name, size]) => (size === undefined ? "" : `nodes in ${name} ${size}`)),
  ]
    .filter(Boolean)
    .join(", ");
}

function greekRows({ greeks, greekErrors = {} }: Solution): string[][] {
  const errors = sensitivitiesOf(greekErrors);
  return Object.entries(sensitivitiesOf(greeks)).map(([name, value]) => [
    name.replace("occupation.", "∂/∂"),
    `${formatNumber(value, 5)}${name in errors ? ` ± ${formatError(errors[name])}` : ""}`,
  ]);
}

const sampled = (mean: number, error: number): string => `${formatValue(mean, error)} ± ${formatError(error)}`;

/** What is only the error estimate again is not shown as a bound. */
function boundRows({ bounds, sequences = [], errorEstimate }: Solution): string[][] {
  const walks = sequences.map(({ value, walks }) => [
    `walks of ${walks[0].steps} to ${walks[walks.length - 1].steps} steps`,
    `${formatNumber(walks[walks.length - 1].value, 5)} on the last, ${formatValue(value, errorEstimate)} taken as their limit`,
  ]);
  if (bounds === undefined || bounds.basis === "error-estimate") return walks;
  const whose = bounds.basis ? "Brownian " : "";
  return [
    ...(bounds.basis ? [] : [["root bound", formatNumber(bounds.root)]]),
    [`${whose}lower bound`, sampled(bounds.lower, bounds.lowerStandardError)],
    [`${whose}upper bound`, sampled(bounds.upper, bounds.upperStandardError)],
    ...walks,
  ];
}

export function describeInterval([from, to]: ExerciseRegion["intervals"][number]): string {
  return `${from === null ? "" : `${formatNumber(from, 6)} ≤ `}x${to === null ? "" : ` ≤ ${formatNumber(to, 6)}`}`;
}

function boundaryTable(regions: readonly ExerciseRegion[]): string {
  const rows = regions.map(({ time, intervals }) => [
    time.toFixed(6),
    intervals.map(describeInterval).join(" or ") || "nowhere",
  ]);
  return formatTable([["time", "exercise where"], ...rows]);
}

export function cashFlowRows(flows: readonly CashFlow[]): string[][] {
  const discounted = flows.some(({ presentValue }) => presentValue !== undefined);
  const rows = flows.map(({ from, time, date, payment, presentValue = 0, stopProbability, errors }) => [
    `${from === undefined ? "" : `${from.toFixed(4)} to `}${date ?? time.toFixed(4)}`,
    stopProbability.toFixed(6),
    formatError(errors.stopProbability),
    payment.toFixed(6),
    formatError(errors.payment),
    ...(discounted ? [presentValue.toFixed(6)] : []),
  ]);
  return [
    ["when", "chance of stopping", "error", "expected payment", "error", ...(discounted ? ["present value"] : [])],
    ...rows,
  ];
}

/** A solution's figures, each beside its name. */
export function solutionRows(solution: Solution): string[][] {
  const { value, errorEstimate, converged, tolerance, hedging, fairStrike, expectedLife } = solution;
  return [
    ["value", formatValue(value, errorEstimate)],
    ["error estimate", formatError(errorEstimate)],
    ["converged", `${converged ? "yes" : "no"} (tolerance ${formatError(tolerance)})`],
    ...(fairStrike === undefined ? [] : [["fair strike", formatValue(fairStrike, errorEstimate)]]),
    ...boundRows(solution),
    ...(hedging === undefined ? [] : [["hedging error", formatNumber(hedging.error, 4)]]),
    ...greekRows(solution),
    ...(expectedLife === undefined ? [] : [["expected life", sampled(expectedLife, solution.expectedLifeError ?? 0)]]),
    ["method", solution.method],
    ["grid", formatGrid(solution.grid)],
  ];
}

/** A solution as a table for people. */
export function formatSolution(solution: Solution): string {
  const { exerciseBoundary } = solution;
  const boundary = exerciseBoundary?.length ? [boundaryTable(exerciseBoundary)] : [];
  const flows = solution.cashFlows ? [formatTable(cashFlowRows(solution.cashFlows))] : [];
  return [formatTable(solutionRows(solution)), ...flows, ...boundary].join("\n\n");
}
