import type { GridSizes } from "../problem/options.js";
import type { ExerciseRegion, Solution } from "../solvers/solution.js";
import { sensitivitiesOf } from "../studies/sensitivities.js";
import { formatError, formatNumber, formatTable } from "./table.js";

/** As many digits as the error leaves meaningful, and one more. */
function formatValue(value: number, error: number): string {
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

function boundaryTable(regions: readonly ExerciseRegion[]): string {
  const describe = ([from, to]: ExerciseRegion["intervals"][number]): string =>
    `${from === null ? "" : `${formatNumber(from, 6)} ≤ `}x${to === null ? "" : ` ≤ ${formatNumber(to, 6)}`}`;
  const rows = regions.map(({ time, intervals }) => [
    time.toFixed(6),
    intervals.map(describe).join(" or ") || "nowhere",
  ]);
  return formatTable([["time", "exercise where"], ...rows]);
}

/** A solution as a table for people. */
export function formatSolution(solution: Solution): string {
  const { value, errorEstimate, converged, tolerance, bounds, hedging, fairStrike, exerciseBoundary } = solution;
  const sampled = (mean: number, error: number): string => `${formatValue(mean, error)} ± ${formatError(error)}`;
  const rows = [
    ["value", formatValue(value, errorEstimate)],
    ["error estimate", formatError(errorEstimate)],
    ["converged", `${converged ? "yes" : "no"} (tolerance ${formatError(tolerance)})`],
    ...(fairStrike === undefined ? [] : [["fair strike", formatValue(fairStrike, errorEstimate)]]),
    ...(bounds === undefined
      ? []
      : [
          ["root bound", formatNumber(bounds.root)],
          ["lower bound", sampled(bounds.lower, bounds.lowerStandardError)],
          ["upper bound", sampled(bounds.upper, bounds.upperStandardError)],
        ]),
    ...(hedging === undefined ? [] : [["hedging error", formatNumber(hedging.error, 4)]]),
    ...greekRows(solution),
    ["method", solution.method],
    ["grid", formatGrid(solution.grid)],
  ];
  return [formatTable(rows), ...(exerciseBoundary?.length ? [boundaryTable(exerciseBoundary)] : [])].join("\n\n");
}
