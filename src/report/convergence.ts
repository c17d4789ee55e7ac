import type { Convergence } from "../studies/refinement.js";
import { formatCsv } from "./csv.js";
import { formatError, formatNumber, formatTable } from "./table.js";

export function convergenceRows({ levels }: Convergence): string[][] {
  const names = Object.keys(levels[0].sizes);
  const own = levels[0].errorEstimate !== undefined;
  const rows = levels.map(({ sizes, value, errorEstimate, change, error, order, work, seconds }) => [
    ...names.map((name) => formatNumber(sizes[name])),
    formatNumber(value, 10),
    ...(own ? [formatError(errorEstimate ?? 0)] : []),
    change === undefined ? "" : formatError(change),
    formatError(error),
    order?.toFixed(2) ?? "",
    ...(work === undefined ? [] : [formatNumber(work, 3)]),
    seconds.toFixed(3),
  ]);
  const counted = levels[0].work === undefined ? [] : ["work"];
  return [[...names, "value", ...(own ? ["±"] : []), "change", "error", "order", ...counted, "seconds"], ...rows];
}

/** What each level's `error` is measured from. */
export function yardstickOf({ reference, asymptotic }: Convergence): string {
  return `the ${reference !== undefined ? "reference" : asymptotic ? "extrapolated" : "finest"} value`;
}

export function convergenceSummary(study: Convergence): [string, string][] {
  const { refined, held, method, asymptotic, extrapolated, errorEstimate, observedOrder, declaredOrder, reference } =
    study;
  const declared = declaredOrder === undefined ? "" : ` (declared: ${declaredOrder})`;
  const removed = study.removedOrder === undefined ? "" : `, once the error of order ${study.removedOrder} is removed`;
  const unmoved = held.length === 0 ? "" : `, without the error of ${held.join(" and ")}`;
  return [
    ["refined", `${refined.join(", ")} (${method})`],
    ["observed order", `${observedOrder?.toFixed(2) ?? "none"}${declared}${removed}`],
    [
      asymptotic ? "extrapolated" : "finest value",
      `${formatNumber(extrapolated, 10)} ± ${formatError(errorEstimate)}${unmoved}`,
    ],
    ["error", `each level's value less ${yardstickOf(study)}, ${formatNumber(reference ?? extrapolated, 10)}`],
  ];
}

export function convergenceTable(study: Convergence): string {
  return `${formatTable(convergenceRows(study))}\n\n${formatTable(convergenceSummary(study))}`;
}

export function convergenceCsv({ levels }: Convergence): string {
  const names = Object.keys(levels[0].sizes);
  const columns = ["spacing", "value", "errorEstimate", "change", "error", "order", "seconds", "work"] as const;
  const rows = levels.map((level) => [
    ...names.map((name) => level.sizes[name]),
    ...columns.map((name) => level[name]),
  ]);
  return formatCsv([[...names, ...columns], ...rows]);
}

export function convergenceJson(study: Convergence): string {
  return `${JSON.stringify({ version: 1, ...study }, null, 2)}\n`;
}
