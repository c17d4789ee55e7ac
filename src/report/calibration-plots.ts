import type { Calibration } from "../market/leverage/index.js";
import { endOf } from "../problem/leverage.js";
import { interpolateLeverage } from "../problem/leverage-function.js";
import { describeCalibration, extrapolationTable, residualTable } from "./calibration.js";
import type { PageBlock } from "./page.js";
import { type PlotSpec, renderSvg } from "./plot.js";
import { formatNumber } from "./table.js";

const POINTS = 161;
/** A curve runs this many times as far from the spot, in log price, as its expiry's farthest strike. */
const BEYOND_STRIKES = 1.75;

/** The leverage at each expiry, dashed where it is extrapolated, beside the residuals with their error estimates. */
export function calibrationPlot({ model, residuals, extrapolated, tolerance }: Calibration): PlotSpec {
  const leverageAt = interpolateLeverage(model.leverage);
  const expiries = [...new Set(residuals.map(({ expiry }) => expiry))];
  const label = (expiry: number): string => formatNumber(expiry, 3);
  const curves = expiries.flatMap((expiry) => {
    const distances = residuals.flatMap((row) =>
      row.expiry === expiry ? [Math.abs(Math.log(row.strike / model.spot))] : [],
    );
    const reach = BEYOND_STRIKES * Math.max(...distances, 0.01);
    // A slice's time belongs to the next slice, which the option does not live to see.
    const t = Math.min(expiry, endOf(model.leverage)) * (1 - 1e-9);
    const { lower, upper } = extrapolated.find(({ time }) => time >= t) ?? extrapolated[0];
    return Array.from({ length: POINTS }, (_, k) => {
      const price = model.spot * Math.exp(reach * ((2 * k) / (POINTS - 1) - 1));
      const side = price < lower ? -1 : price > upper ? 1 : 0;
      const source = side === 0 ? "calibrated" : "extrapolated";
      return { expiry: label(expiry), price, leverage: leverageAt(price, t), side, source };
    });
  });
  const marks = residuals.map(({ expiry, strike, deviations, residual, errorEstimate }) => ({
    expiry: label(expiry),
    deviations,
    residual: 100 * residual,
    low: 100 * (residual - errorEstimate),
    high: 100 * (residual + errorEstimate),
    label: `strike: ${formatNumber(strike, 5)}; years: ${label(expiry)}; points: ${formatNumber(100 * residual, 2)}`,
  }));
  const color = { field: "expiry", type: "nominal", title: "years", sort: expiries.map(label) } as const;
  const x = {
    field: "deviations",
    type: "quantitative",
    title: "strike, in deviations",
    scale: { padding: 16 },
  } as const;
  const y = (field: string) => ({ field, type: "quantitative", title: "points of volatility" }) as const;
  const size = { width: 420, height: 300 };
  return {
    hconcat: [
      {
        ...size,
        title: "Leverage",
        data: { values: curves },
        mark: "line",
        encoding: {
          x: { field: "price", type: "quantitative", scale: { zero: false, nice: false } },
          y: { field: "leverage", type: "quantitative" },
          color,
          detail: { field: "side" },
          strokeDash: { field: "source", title: null, scale: { domain: ["calibrated", "extrapolated"] } },
        },
      },
      {
        ...size,
        title: { text: "Model less target", subtitle: "With error estimates. The grey lines are the tolerance." },
        layer: [
          {
            data: { values: [-1, 1].map((side) => ({ limit: 100 * side * tolerance })) },
            mark: { type: "rule", color: "#888" },
            encoding: { y: y("limit") },
          },
          {
            data: { values: marks },
            mark: { type: "rule", opacity: 0.5 },
            encoding: { x, y: y("low"), y2: { field: "high" }, color },
          },
          {
            data: { values: marks },
            mark: "point",
            encoding: { x, y: y("residual"), color, description: { field: "label" } },
          },
        ],
      },
    ],
  };
}

export async function calibrationBlocks(calibration: Calibration): Promise<PageBlock[]> {
  return [
    ...calibration.warnings.map((warning) => ({ warning })),
    { text: describeCalibration(calibration) },
    { svg: await renderSvg(calibrationPlot(calibration)) },
    { heading: "Implied volatilities, in points" },
    { table: residualTable(calibration) },
    { heading: "Where the leverage is extrapolated" },
    { table: extrapolationTable(calibration) },
  ];
}
