import type { Simulation } from "../montecarlo/estimate.js";
import type { ForwardPrice } from "../montecarlo/forward/index.js";
import type { Estimate } from "../montecarlo/tally.js";
import { formatError, formatNumber, formatTable } from "./table.js";

function sampledRows({ standardError, timeStepBias: bias, paths, steps }: Omit<Simulation, "lowerBound">): string[][] {
  return [
    ["standard error", formatError(standardError)],
    ...(bias ? [["time-step bias", `${formatError(bias.value)} ± ${formatError(bias.standardError)}`]] : []),
    ["sizes", `${paths} paths, ${steps} steps`],
  ];
}

export function formatSimulation(result: Simulation): string {
  const bound = result.lowerBound ? " (a lower bound)" : result.upperBound ? " (an upper bound)" : "";
  const value = `${formatNumber(result.value)}${bound}`;
  return formatTable([["value", value], ...sampledRows(result)]);
}

export function formatForwardPrice(result: ForwardPrice): string {
  const mean = ({ value, standardError }: Estimate): string => `${formatNumber(value)} ± ${formatError(standardError)}`;
  return formatTable([
    ["value", formatNumber(result.value)],
    ...sampledRows(result),
    ["underlying", mean(result.underlying)],
    ["fair variance", formatNumber(result.fairVariance)],
  ]);
}
