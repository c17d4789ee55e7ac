import type { Simulation } from "../montecarlo/estimate.js";
import { formatError, formatNumber, formatTable } from "./table.js";

export function formatSimulation({ value, standardError, timeStepBias, lowerBound, paths, steps }: Simulation): string {
  const bias = timeStepBias && `${formatError(timeStepBias.value)} ± ${formatError(timeStepBias.standardError)}`;
  return formatTable([
    ["value", `${formatNumber(value)}${lowerBound ? " (a lower bound)" : ""}`],
    ["standard error", formatError(standardError)],
    ...(bias ? [["time-step bias", bias]] : []),
    ["sizes", `${paths} paths, ${steps} steps`],
  ]);
}
