import * as z from "zod/mini";
import { type ProblemInput, parseProblem } from "../parse.js";
import { type Conventions, valuationShape } from "../problem/dates/valuation.js";
import { invalid, OccupiedError } from "../problem/errors.js";
import { check, mapping, named, text } from "../problem/fields.js";
import { leverageOf } from "../problem/leverage.js";
import type { LocalVolatility } from "../problem/local-volatility.js";
import { modelSchema } from "../problem/models.js";
import { readLocalVolatilityFile } from "./local-volatility-file.js";
import { withNamedFiles } from "./problem-file.js";
import { parseText } from "./problem-text.js";
import { readText } from "./text.js";

/** Some of a model's fields. A trade's own complete them. */
export type ModelFields = Readonly<Record<string, unknown>>;

/** One day's market, with every file that it names read in. */
export interface Market {
  readonly path: string;
  readonly conventions: Conventions;
  /** What holds for every underlying. If none is named, it may be a whole model. */
  readonly shared: ModelFields;
  readonly underlyings: ReadonlyMap<string, ModelFields>;
  readonly warnings: readonly string[];
}

const modelShape = Object.fromEntries(
  modelSchema.def.options.flatMap(({ shape }) => Object.keys(shape)).map((field) => [field, z.optional(z.unknown())]),
);
const version = z.literal(1, {
  error: "this release reads version 1 of a market file.\nWrite version: 1, or upgrade occupied-pde.",
});
const marketSchema = mapping({
  version,
  description: z.optional(text),
  ...valuationShape,
  ...modelShape,
  underlyings: z.optional(named(mapping(modelShape))),
});

/** The type of a model that does not state one. */
export function defaultType(model: ModelFields = {}): string {
  return model.localVolatility === undefined ? "black-scholes" : "occupied-volatility";
}

const surfaceOf = (model: ModelFields): LocalVolatility | undefined => model.localVolatility as LocalVolatility;

async function readFields(path: string): Promise<Record<string, unknown>> {
  const value = parseText(await readText(path, { megabytes: 20, what: "a market file" }), path);
  if (typeof value === "object" && value !== null && !Array.isArray(value)) return value as Record<string, unknown>;
  const remedy = "Give version, valuationDate and underlyings, or name a file that --local-volatility wrote.";
  return invalid(path, "this file holds no market.", remedy);
}

/** Reads the files that a model names. A fitted surface brings its spot. */
async function withFiles(fields: ModelFields, path: string): Promise<ModelFields> {
  const { model } = await withNamedFiles({ model: { type: defaultType(fields), ...fields } } as ProblemInput, path);
  const { type: _, ...untyped } = model;
  const read: ModelFields = fields.type === undefined ? untyped : model;
  return surfaceOf(read)?.spot === undefined ? read : { spot: surfaceOf(read)?.spot, ...read };
}

/** The curves of a surface, or of a leverage for one, were fitted with it, so nothing shared replaces or adds to them. */
const CARRY = ["rate", "dividendYield", "dividends"];
const BROUGHT_BY_SURFACE = ["volatility", ...CARRY];

/** An underlying's fields over the market's, or a trade's over its underlying's. */
export function overShared(own: ModelFields, shared: ModelFields): ModelFields {
  const brought = surfaceOf(own)
    ? BROUGHT_BY_SURFACE
    : [...(own.type === "heston" ? ["volatility"] : []), ...(leverageOf(own)?.rate ? CARRY : [])];
  return { ...Object.fromEntries(Object.entries(shared).filter(([field]) => !brought.includes(field))), ...own };
}

/** Finds a fault once, here, and not in every row. What a row may still give is stood in for. */
function checkModel(fields: ModelFields, conventions: Conventions, where: string): void {
  const type = fields.type ?? defaultType(fields);
  const model = { type, ...(type === "black-scholes" && { spot: 1, volatility: 0.2 }), ...fields };
  try {
    parseProblem({ ...conventions, model, horizon: { time: leverageOf(fields) ? 0 : 1 }, payoff: 0 });
  } catch (error) {
    if (!(error instanceof OccupiedError)) throw error;
    if (error.reason === "this field is missing." && /^model\.\w+$/.test(error.path)) return;
    const path = error.path.replace(/^model\./, where);
    throw new OccupiedError(error.code, path, error.reason, error.remedy, error.received);
  }
}

function surfaceWarnings(model: ModelFields, { valuationDate, dayCount = "actual/365" }: Conventions): string[] {
  const surface = surfaceOf(model);
  if (surface === undefined) return [];
  const stale = surface.date !== undefined && surface.date !== (valuationDate ?? surface.date);
  return [
    stale && `it was fitted on ${surface.date}, and is used as if on ${valuationDate}.`,
    dayCount !== "actual/365" && `its times are actual/365, and the trades' are ${dayCount}.`,
    model.dividends !== undefined &&
      model.dividendYield === undefined &&
      "its forwards already allow for dividends, which now count twice. Give dividendYield beside them.",
  ].filter((warning) => warning !== false);
}

async function marketOf(path: string, fields: Record<string, unknown>, day?: string): Promise<Market> {
  // A later version would otherwise be refused for its first unknown key.
  check(version, fields.version, "version");
  const { version: _, description: __, underlyings: entries = {}, ...rest } = check(marketSchema, fields);
  const { valuationDate: stated, dayCount, calendar, ...common } = rest;
  const shared = await withFiles(common, path);
  const underlyings = new Map<string, ModelFields>();
  for (const [name, own] of Object.entries(entries))
    underlyings.set(name, overShared(await withFiles(own, path), shared));
  const models = [
    ["", shared] as const,
    ...[...underlyings].map(([name, model]) => [`underlyings.${name}.`, model] as const),
  ];
  const fitted = new Set(models.flatMap(([, model]) => surfaceOf(model)?.date ?? []));
  if (stated !== undefined && stated !== (day ?? stated)) {
    invalid(
      "valuationDate",
      `it is ${stated}, but the book is to be valued on ${day}.`,
      "Keep one of the two.",
      stated,
    );
  }
  const valuationDate = stated ?? day ?? (fitted.size === 1 ? [...fitted][0] : undefined);
  const given = Object.entries({ valuationDate, dayCount, calendar }).filter(([, value]) => value !== undefined);
  const conventions: Conventions = Object.fromEntries(given);
  for (const [where, model] of models) checkModel(model, conventions, where);
  const warnings = models.flatMap(([where, model]) =>
    surfaceWarnings(model, conventions).map((warning) => `${path}, ${where}localVolatility: ${warning}`),
  );
  return { path, conventions, shared, underlyings, warnings };
}

/**
 * Reads a market file, whose paths are relative to it. A fitted local volatility is itself the market of one
 * underlying. `day` is the valuation date, if the caller has one.
 */
export async function readMarket(path: string, day?: string): Promise<Market> {
  const written = await readFields(path);
  const isSurface = written.format === "occupied-local-volatility";
  const fields = isSurface ? { version: 1, localVolatility: await readLocalVolatilityFile(path) } : written;
  try {
    return await marketOf(path, fields, day);
  } catch (error) {
    if (!(error instanceof OccupiedError) || !/^[\w]+(?:$|[.[])/.test(error.path)) throw error;
    throw new OccupiedError(error.code, `${path}, ${error.path}`, error.reason, error.remedy, error.received);
  }
}
