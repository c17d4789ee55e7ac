import * as z from "zod/mini";
import { invalid, quote } from "./errors.js";
import { either, flag, list, mapping, named, positive, real, text } from "./fields.js";
import { DATE_RESOLUTION, requireIncreasing } from "./schedule.js";

const curveSchema = mapping({ times: list(positive), discountFactors: list(positive) });

export const leverageSchema = mapping({
  format: z.literal("occupied-leverage", {
    error: "this is not a leverage table.\nWrite one with occupied calibrate --leverage FILE.",
  }),
  version: z.literal(1, { error: "this release reads version 1 only.\nUpgrade occupied-pde, or calibrate again." }),
  /** The day of the target's quotes, for the record. */
  date: z.optional(text),
  /** Whether the model repriced its target within the tolerance. */
  reached: z.optional(flag),
  /** The fields of the model and of its features, by path, as they were when it was calibrated. */
  calibratedWith: z.optional(named(either("a number or text", real, text))),
  /** A fitted target's curves, which serve a model that gives none. */
  rate: z.optional(curveSchema),
  dividendYield: z.optional(curveSchema),
  /** Each slice holds from the time before it up to its own. */
  slices: list(
    mapping({
      time: positive,
      /**
       * Prices. The log of the leverage is a cubic spline in their logs, constant beyond the ends. A price that comes
       * twice is a break, at which one spline ends and the next begins.
       */
      levels: list(positive),
      /** Rows at even times from the slice's start to its end. The log of the leverage is the polynomial through them. */
      leverage: list(list(positive)),
      /** The least and the greatest price that had enough probability to calibrate on. The rest is extrapolated. */
      calibrated: z.optional(list(positive)),
    }),
  ),
});

/** A factor on a model's volatility, by price and time. Plain JSON. */
export type Leverage = z.infer<typeof leverageSchema>;

/** A polynomial of higher degree through even points would swing between them. */
const MOST_ROWS = 4;

/** Whether text in place of a formula names a JSON file. No expression ends like this. */
export function namesJson(value: unknown): value is string {
  return typeof value === "string" && /\.json$/i.test(value);
}

/** The model's leverage, if it is a table. */
export function leverageOf(model: object): Leverage | undefined {
  const { leverage } = model as { leverage?: unknown };
  return typeof leverage === "object" && leverage !== null ? (leverage as Leverage) : undefined;
}

/** A problem that is yet to be checked, with no leverage in its model. */
export function withoutLeverage<Written extends { model: object }>(problem: Written): Written {
  if (typeof problem?.model !== "object" || problem.model === null || !("leverage" in problem.model)) return problem;
  const { leverage: _, ...model } = problem.model;
  return { ...problem, model };
}

export const endOf = ({ slices }: Leverage): number => slices[slices.length - 1].time;

/** `prefix` goes before each field's name. */
export function requireWholeLeverage({ slices, ...table }: Leverage, prefix: string): void {
  const remedy = "Calibrate again, or mend the table.";
  if (slices.length === 0) invalid(`${prefix}slices`, "it is empty.", remedy);
  requireIncreasing(
    slices.map(({ time }) => time),
    `${prefix}slices`,
  );
  slices.forEach(({ levels, leverage, calibrated }, i) => {
    const path = `${prefix}slices[${i}]`;
    if (levels.length === 0) invalid(`${path}.levels`, "it is empty.", remedy);
    const wrong = levels.findIndex((level, j) => level < levels[j - 1] || level === levels[j - 2]);
    if (wrong >= 0) invalid(`${path}.levels[${wrong}]`, `${levels[wrong]} is out of order.`, remedy, levels[wrong]);
    if (leverage.length === 0 || leverage.length > MOST_ROWS) {
      invalid(`${path}.leverage`, `it has ${leverage.length} rows, and a slice has 1 to ${MOST_ROWS}.`, remedy);
    }
    const k = leverage.findIndex(({ length }) => length !== levels.length);
    if (k >= 0) {
      invalid(`${path}.leverage[${k}]`, `it has ${leverage[k].length} entries for ${levels.length} levels.`, remedy);
    }
    if (calibrated && calibrated.length !== 2) invalid(`${path}.calibrated`, "it is not a pair of prices.", remedy);
  });
  for (const field of ["rate", "dividendYield"] as const) {
    const { times, discountFactors } = table[field] ?? { times: [1], discountFactors: [1] };
    requireIncreasing(times, `${prefix}${field}.times`);
    if (times.length > 0 && times.length === discountFactors.length) continue;
    invalid(`${prefix}${field}`, `it has ${discountFactors.length} factors for ${times.length} times.`, remedy);
  }
}

/** Refuses a problem that can outlast its model's table. */
export function requireWithinLeverage(model: object, horizon: number): void {
  const table = leverageOf(model);
  if (table === undefined || horizon <= endOf(table) * (1 + DATE_RESOLUTION)) return;
  const [end, wanted] = [endOf(table), horizon].map((time) => Number(time.toPrecision(10)));
  const fitted = `it was calibrated up to t = ${end}`;
  if (horizon === Infinity) {
    invalid("model.leverage", `${fitted}, and the horizon has no time.`, "Cap the horizon in time, within the fit.");
  }
  const remedy = "Calibrate to a later horizon, or shorten this one.";
  invalid("model.leverage", `${fitted}, and the horizon, ${wanted}, is past the fit.`, remedy, horizon);
}

/** What decides a leverage, besides its target. */
interface Dynamics {
  readonly model: object;
  readonly features?: Readonly<Record<string, object>>;
  /** A count of dates is spread over this time. */
  readonly horizon: number;
}

/** The fields that a table records. Callbacks and surfaces have no short form, and are left out. */
export function termsOf({ model, features = {}, horizon }: Dynamics): Record<string, number | string> {
  const fieldsOf = (value: unknown, path: string): [string, number | string][] => {
    if (value === undefined || typeof value === "function" || /^model\.(leverage|localVolatility)$/.test(path))
      return [];
    if (typeof value === "number") return [[path, path.endsWith(".dates") ? `${value} up to ${horizon}` : value]];
    if (typeof value === "string") return [[path, value.replace(/\s+/g, "")]];
    if (typeof value !== "object" || Array.isArray(value)) return [[path, JSON.stringify(value)]];
    return Object.entries(value ?? {}).flatMap(([key, part]) => fieldsOf(part, `${path}.${key}`));
  };
  return Object.fromEntries([...fieldsOf(model, "model"), ...fieldsOf(features, "features")]);
}

/** Warns where a table cannot be trusted to reprice its target. */
export function leverageWarnings(dynamics: Dynamics, valuationDate?: string): string[] {
  const table = leverageOf(dynamics.model);
  if (table === undefined) return [];
  const { reached, date, calibratedWith, rate, dividendYield } = table;
  const own = Object.entries(dynamics.model).filter(([, value]) => value !== undefined);
  const now = termsOf({ ...dynamics, model: { rate, dividendYield, ...Object.fromEntries(own) } });
  const then = { ...termsOf({ model: { rate, dividendYield }, horizon: 0 }), ...calibratedWith };
  const ownerOf = (path: string): string => path.split(".", path.startsWith("model") ? 1 : 2).join(".");
  const owners = new Set(Object.keys(calibratedWith ?? {}).map(ownerOf));
  const changed = [...Object.keys(now), ...Object.keys(then)].find(
    (path) => owners.has(ownerOf(path)) && (now[path] ?? 0) !== (then[path] ?? 0),
  );
  const { localVolatility } = dynamics.model as { localVolatility?: { date?: string } };
  const shown = (value?: number | string): string => (value === undefined ? "not given" : quote(value));
  return [
    changed !== undefined &&
      `${changed} is ${shown(now[changed])}, but was ${shown(then[changed])} in the calibration, so the model may not reprice its target. Calibrate again.`,
    date !== undefined &&
      date !== (localVolatility?.date ?? date) &&
      `it was calibrated on ${date}, and its rates and yields replace those of the local volatility of ${localVolatility?.date}.`,
    reached === false && "its calibration did not reach the target.",
    date !== undefined &&
      date !== (valuationDate ?? date) &&
      `it was calibrated on ${date}, and is used as if on ${valuationDate}.`,
  ].flatMap((warning) => (warning ? [`model.leverage: ${warning}`] : []));
}
