import type { ProblemInput } from "../../parse.js";
import { invalid } from "../../problem/errors.js";
import { compile } from "../../problem/expression/evaluate.js";
import { operation } from "../../problem/expression/tree.js";
import { type Leverage, termsOf } from "../../problem/leverage.js";
import { leverageExpression } from "../../problem/leverage-function.js";
import { withNarrowCallbacks } from "../../problem/narrowing.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import { Budget } from "../../solvers/budget.js";
import { distinct } from "../../solvers/planning/breaks.js";
import type { CalibrateOptions, Calibration } from "./index.js";
import { MOST_LEVERAGE } from "./march.js";
import { findTable, type Table } from "./refine.js";
import { measureResiduals, type Residual } from "./residuals.js";
import { readSetting, type Setting, withVolatility } from "./setting.js";

/** In volatility. A fitted surface is only as good as its quotes, whose spreads are wider still. */
const TOLERANCE = { formula: 2e-4, fitted: 1e-3 };
/** Without a fitted target, residuals are measured at these shares of the horizon. */
const SHARES = [1 / 8, 1 / 4, 1 / 2, 1];
const MOST_EXPIRIES = 4;
/** The share of `maxSeconds` that goes to the march. The rest is for the residuals. */
const MARCH_SHARE = 0.5;
/** It is worth a warning if the leverage is extrapolated with more probability than this. */
const MUCH_EXTRAPOLATED = 1e-3;

const short = (value: number, digits = 4): number => Number(value.toPrecision(digits));
const basisPoints = (volatility: number): string => `${short(1e4 * volatility, 3)} basis points`;

function expiriesOf({ problem, fitted, years }: Setting, asked: CalibrateOptions["expiries"]): number[] {
  const end = problem.horizon.time;
  const gap = DATE_RESOLUTION * end;
  if (asked) {
    const times = asked.map((time, k) => years(time, `options.expiries[${k}]`));
    const k = times.findIndex((time) => time > end + gap);
    const reason = `${short(times[k] ?? 0, 8)} is past the horizon of the calibration, ${short(end, 8)}.`;
    if (k >= 0) invalid(`options.expiries[${k}]`, reason, "Leave it out, or calibrate further.", asked[k]);
    return distinct(times.map((time) => Math.min(time, end)));
  }
  const quoted = (fitted?.surface.slices ?? []).map(({ time }) => time).filter((time) => time < end - gap);
  if (quoted.length === 0) return SHARES.map((share) => share * end);
  const all = [...quoted, end];
  const count = Math.min(all.length, MOST_EXPIRIES);
  return Array.from({ length: count }, (_, k) => all[Math.round((k * (all.length - 1)) / (count - 1))]);
}

function requireLiveTarget({ target, problem }: Setting): void {
  const atSpot = compile(target, ["x", "t"]);
  const [today, ...later] = [0, ...SHARES].map((share) => atSpot([problem.model.start, share * problem.horizon.time]));
  if (today >= 0 && today < Infinity && [today, ...later].some((value) => value > 0)) return;
  invalid("options.target", `it is ${today} at the spot.`, "Give a volatility above 0, such as 0.2 for 20%.", today);
}

/** Whether the residuals show that the target was reached, and if not, why. */
function verdictOn(residuals: readonly Residual[], table: Table, tolerance: number): string | undefined {
  if (residuals.length === 0) return "The target may not have been reached: no residual could be measured.";
  const worstBy = (size: (residual: Residual) => number): Residual =>
    residuals.reduce((worst, residual) => (size(residual) > size(worst) ? residual : worst));
  const surest = worstBy(({ residual, errorEstimate }) => Math.abs(residual) - errorEstimate);
  const widest = worstBy(({ residual, errorEstimate }) => Math.abs(residual) + errorEstimate);
  if (Math.abs(widest.residual) + widest.errorEstimate <= tolerance) return undefined;
  const missed = Math.abs(surest.residual) - surest.errorEstimate > tolerance;
  const { strike, expiry, residual, errorEstimate } = missed ? surest : widest;
  const found = `at strike ${short(strike, 6)} and t = ${short(expiry)} the residual is ${short(1e4 * residual, 3)} ± ${basisPoints(errorEstimate)}, against a tolerance of ${short(1e4 * tolerance, 3)}.`;
  const cause = table.shortfall
    ? "Keep the model's own volatility above 0."
    : table.settled && missed
      ? "The model may not be able to reach it: try a milder dependence on the features, or a lower volatility of variance."
      : "The grids were not fine enough to settle it: set maxSeconds to go further, or widen the tolerance.";
  return `The target ${missed ? "was not" : "may not have been"} reached: ${found} ${cause}`;
}

function tableWarnings({ shortfall, slices, extrapolated }: Table, soonest: number): string[] {
  const k = extrapolated.findLastIndex((share, i) => share > MUCH_EXTRAPOLATED && slices[i].time >= soonest / 2);
  const [lower, upper] = slices[k]?.calibrated ?? [];
  return [
    shortfall !== undefined &&
      `Between x = ${short(shortfall.lower)} and ${short(shortfall.upper)}, from t = ${short(shortfall.from, 2)} to ${short(shortfall.to, 2)}, the model has next to no volatility of its own, and a leverage of ${MOST_LEVERAGE} cannot reach the target there.`,
    k >= 0 &&
      shortfall === undefined &&
      `At t = ${short(slices[k].time)} the leverage is extrapolated outside ${short(lower)} to ${short(upper)}, with a probability of ${short(extrapolated[k], 2)}: the grid's masses there are too thin, or cancel.`,
  ].filter((warning) => warning !== false);
}

/** What the table records of the model, and of the features that it reads. */
function recordOf({ input, model, problem, fitted }: Setting, { variables }: Table): Leverage["calibratedWith"] {
  const read = new Set(variables.map((name) => name.replace(/\[\d+\]$/, "")));
  const features = Object.fromEntries(Object.entries(input.features ?? {}).filter(([name]) => read.has(name)));
  const own = fitted ? { ...model, rate: undefined, dividendYield: undefined } : model;
  return termsOf({ model: own, features, horizon: problem.horizon.time });
}

export async function runCalibration(written: ProblemInput, given: CalibrateOptions): Promise<Calibration> {
  const { target: _, horizon: __, expiries: asked, strikes, tolerance: ___, ...options } = given;
  const budget = new Budget(options);
  const setting = readSetting(written, given);
  requireLiveTarget(setting);
  const { target, fitted } = setting;
  const tolerance = given.tolerance ?? TOLERANCE[fitted ? "fitted" : "formula"];
  const expiries = expiriesOf(setting, asked);
  // The table does not depend on where it is checked, unless that is sooner than it would be otherwise.
  const soonest = Math.min(expiries[0], expiriesOf(setting, undefined)[0]);
  const { table, residuals, worthless } = await withNarrowCallbacks(setting.problem, async (problem) => {
    const table = await findTable({
      problem,
      target,
      soonest,
      tolerance,
      options,
      budget: budget.portion(MARCH_SHARE),
    });
    const calibrated = withVolatility(problem, operation("*", leverageExpression(table), problem.model.volatility));
    const local = withVolatility(problem, target);
    return { table, ...(await measureResiduals({ calibrated, local, expiries, strikes, tolerance, options, budget })) };
  });

  const failure = verdictOn(residuals, table, tolerance);
  const reached = failure === undefined;
  const leverage: Leverage = {
    format: "occupied-leverage",
    version: 1,
    ...(fitted?.surface.date && { date: fitted.surface.date }),
    reached,
    calibratedWith: recordOf(setting, table),
    ...fitted?.curves,
    slices: table.slices,
  };
  return {
    model: { ...setting.model, leverage },
    reached,
    tolerance,
    residuals,
    worstResidual: Math.max(0, ...residuals.map(({ residual }) => Math.abs(residual))),
    extrapolated: table.slices.map(({ time, calibrated: [lower, upper] = [] }, k) => ({
      time,
      lower,
      upper,
      probability: table.extrapolated[k],
    })),
    grid: table.sizes,
    warnings: [
      ...setting.warnings,
      ...(failure ? [failure] : []),
      // A variance that starts at 0 falls short for an instant, which no price feels.
      ...tableWarnings(
        reached && (table.shortfall?.to ?? 0) < table.slices[0].time ? { ...table, shortfall: undefined } : table,
        soonest,
      ),
      ...(worthless > 0
        ? [`${worthless} of the residuals are left out: their options are worth next to nothing.`]
        : []),
    ],
  };
}
