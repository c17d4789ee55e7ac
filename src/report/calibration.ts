import type { Calibration } from "../market/leverage/index.js";
import type { ModelRisk } from "../studies/model-risk.js";
import { formatError, formatNumber, formatTable } from "./table.js";

type Rows = (string | number | undefined)[][];

/** A volatility in points, to a tenth of a basis point. */
const points = (volatility: number): string => (Number((100 * volatility).toFixed(3)) + 0).toFixed(3);

export function describeCalibration({ reached, worstResidual, tolerance }: Calibration): string {
  const verdict = reached ? "The target is reached" : "The target is not shown to be reached";
  return `${verdict}. The worst residual is ${points(worstResidual)} points of volatility, and the tolerance ${formatNumber(100 * tolerance, 3)}.`;
}

/** For people: volatilities in points. */
export function residualTable({ residuals }: Calibration): Rows {
  return [
    ["expiry", "strike", "deviations", "target", "model", "residual", "error"],
    ...residuals.map((row) => [
      formatNumber(row.expiry, 4),
      formatNumber(row.strike, 5),
      (Number(row.deviations.toFixed(1)) + 0).toFixed(1),
      ...[row.targetVolatility, row.modelVolatility, row.residual, row.errorEstimate].map(points),
    ]),
  ];
}

/** For programs: every digit, under the names of the JSON. */
export function residualRows({ residuals }: Calibration): Rows {
  const keys = [
    "expiry",
    "strike",
    "deviations",
    "targetVolatility",
    "modelVolatility",
    "residual",
    "errorEstimate",
  ] as const;
  return [[...keys], ...residuals.map((row) => keys.map((key) => row[key]))];
}

/** Where the leverage is extrapolated, in the slice that holds each expiry. */
export function extrapolationTable({ residuals, extrapolated }: Calibration): Rows {
  const shown = new Set(residuals.map(({ expiry }) => extrapolated.find(({ time }) => time >= expiry * (1 - 1e-9))));
  return [
    ["up to", "extrapolated below", "and above", "probability"],
    ...extrapolated
      .filter((row) => shown.has(row))
      .map(({ time, lower, upper, probability }) => [
        formatNumber(time, 4),
        formatNumber(lower, 4),
        formatNumber(upper, 4),
        formatError(probability),
      ]),
  ];
}

export function formatCalibration(calibration: Calibration): string {
  const tables = [residualTable(calibration), extrapolationTable(calibration)].map(formatTable);
  return [describeCalibration(calibration), ...tables].join("\n\n");
}

export function formatModelRisk({ models, range }: ModelRisk): string {
  const rows = models.map(({ name, value, errorEstimate, difference, delta, worstResidual }) => [
    name,
    formatNumber(value, 6),
    formatError(errorEstimate),
    formatNumber(difference, 3),
    delta === undefined ? undefined : formatNumber(delta, 4),
    worstResidual === undefined ? undefined : points(worstResidual),
  ]);
  const table = formatTable([["model", "value", "error", "less local", "delta", "residual, points"], ...rows]);
  return `${table}\n\nThe models span ${formatNumber(range, 3)}.`;
}
