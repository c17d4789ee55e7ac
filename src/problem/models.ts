import * as z from "zod/mini";
import { type Curve, namesTable, rateSchema, readCurve, volatilitySchema } from "./curves.js";
import { dividendsSchema, readDividends } from "./dividends.js";
import { invalid, unsupported } from "./errors.js";
import { type Scope, SPOT_AND_TIME } from "./expression/parse.js";
import { constantValue, type Expression, operation, variable, variablesOf } from "./expression/tree.js";
import { factorSchema, hestonFactor, hestonShape, ROOT_OF_FACTOR } from "./factor.js";
import { count, either, type Formula, formula, mapping, positive, real, tagged } from "./fields.js";
import { readFormula } from "./formula.js";
import { leverageOf, leverageSchema, namesJson, requireWholeLeverage } from "./leverage.js";
import { leverageExpression } from "./leverage-function.js";
import { localVolatilitySchema, readLocalVolatility } from "./local-volatility.js";
import type { Factor, Model } from "./problem.js";

const constantCoefficients = { start: z.optional(real), drift: z.optional(formula), volatility: z.optional(formula) };
const carry = {
  rate: z.optional(rateSchema),
  dividendYield: z.optional(rateSchema),
  dividends: z.optional(dividendsSchema),
};
const leverage = z.optional(
  either("a number, an expression, a table or its file's path", ...formula.def.options, leverageSchema),
);
const market = { spot: positive, volatility: volatilitySchema, ...carry };

export const modelSchema = tagged(
  mapping({ type: z.literal("black-scholes"), ...market }),
  mapping({
    type: z.literal("occupied-volatility"),
    ...market,
    volatility: z.optional(volatilitySchema),
    localVolatility: z.optional(either("a local volatility, or its file's path", z.string(), localVolatilitySchema)),
    factor: z.optional(factorSchema),
    leverage,
  }),
  mapping({ type: z.literal("heston"), spot: positive, ...hestonShape, ...carry, leverage }),
  mapping({ type: z.literal("brownian"), ...constantCoefficients, volatility: z.optional(volatilitySchema) }),
  mapping({
    type: z.literal("diffusion"),
    ...constantCoefficients,
    volatility: volatilitySchema,
    rate: z.optional(rateSchema),
    factor: z.optional(factorSchema),
  }),
  mapping({ type: z.literal("trinomial-walk"), steps: count(1, 100_000), ...constantCoefficients }),
);
export type ModelInput = z.infer<typeof modelSchema>;

const TIME: Scope = new Map([["t", variable("t")]]);
const TIME_AND_FACTOR: Scope = new Map([...TIME, ["y", variable("y")]]);

/** Where the model starts, and whether x is a price. */
export function originOf(input: ModelInput): Pick<Model, "scale" | "start"> {
  return "spot" in input ? { scale: "price", start: input.spot } : { scale: "level", start: input.start ?? 0 };
}

/** Whether `y` names a second diffusion. */
export function hasFactor(input: ModelInput): boolean {
  return input.type === "heston" || ("factor" in input && input.factor !== undefined);
}

/** The coefficients that a fitted surface supplies, where the model does not give its own. */
function readFitted(input: ModelInput, scope: Scope): ReturnType<typeof readLocalVolatility> | undefined {
  if (input.type !== "occupied-volatility" || input.localVolatility === undefined) return undefined;
  if (typeof input.localVolatility === "string") {
    const remedy = "Pass the surface itself, or read the problem with readProblem from occupied-pde/node.";
    invalid("model.localVolatility", "only a problem file can name a path.", remedy, input.localVolatility);
  }
  if (scope.has("localVolatility")) {
    invalid("features.localVolatility", "this name stands for the model's surface.", "Rename the feature.");
  }
  return readLocalVolatility(input.localVolatility, "model.localVolatility");
}

/** What a coefficient may read, if not the whole state, and what to do about one that reads more. */
interface Restriction {
  readonly scope: Scope;
  readonly remedy: string;
}
type Reader = (field: string, value: Formula | Curve, restriction?: Restriction) => Expression;

function coefficientReader(type: ModelInput["type"], scope: Scope): Reader {
  return (field, value, restriction) => {
    const path = `model.${field}`;
    if (typeof value === "object") return readCurve(value, field, path);
    if (namesTable(value)) {
      const remedy = "Pass the curve itself, or read the problem with readProblem from occupied-pde/node.";
      invalid(path, "only a problem file can name a table.", remedy, value);
    }
    const expression = readFormula(value, restriction && typeof value === "function" ? restriction.scope : scope, path);
    const varying = restriction && [...variablesOf(expression)].find((name) => !restriction.scope.has(name));
    if (restriction && varying !== undefined) {
      unsupported(path, `in a ${type} model it cannot depend on ${varying}.`, restriction.remedy);
    }
    const fixed = constantValue(expression) ?? 0;
    if (!Number.isFinite(fixed)) invalid(path, `it evaluates to ${fixed}.`, "Give a finite value.", value);
    if (fixed < 0 && field === "leverage") invalid(path, `${fixed} is negative.`, "Give 0 or more.", value);
    if (fixed < 0 && field.endsWith("volatility")) {
      invalid(path, `${fixed} is negative.`, "Give a volatility of 0 or more, such as 0.2 for 20%.", value);
    }
    return expression;
  };
}

function readFactor(input: ModelInput, read: Reader): Factor | undefined {
  if (input.type === "heston") return hestonFactor(input);
  if (!("factor" in input) || input.factor === undefined) return undefined;
  const { start, drift = 0, volatility, correlation = 0 } = input.factor;
  return { start, drift: read("factor.drift", drift), volatility: read("factor.volatility", volatility), correlation };
}

function readPriceVolatility(input: Extract<ModelInput, { spot: number }>, read: Reader): Expression {
  if (input.type === "black-scholes") {
    return read("volatility", input.volatility, { scope: TIME, remedy: "Use the occupied-volatility model." });
  }
  if (input.type !== "heston" && input.volatility === undefined && input.localVolatility === undefined) {
    invalid("model.volatility", "this field is missing.", "Give a number or an expression, or a localVolatility.");
  }
  const own = input.type === "heston" ? ROOT_OF_FACTOR : read("volatility", input.volatility ?? "localVolatility");
  const { leverage = 1 } = input;
  if (typeof leverage === "object") return operation("*", leverageExpression(leverage), own);
  if (namesJson(leverage)) {
    const remedy = "Pass the table itself, or read the problem with readProblem from occupied-pde/node.";
    invalid("model.leverage", "only a problem file can name a path.", remedy, leverage);
  }
  const restriction = { scope: SPOT_AND_TIME, remedy: "Give a number, an expression in x and t, or a .json file." };
  return operation("*", read("leverage", leverage, restriction), own);
}

/** `state` holds x, t, any factor, and the features that the coefficients may read. */
export function readModel(input: ModelInput, state: Scope): Model {
  const fitted = readFitted(input, state);
  const table = leverageOf(input);
  if (table) requireWholeLeverage(table, "model.leverage.");
  const scope: Scope = fitted ? new Map([...state, ["localVolatility", fitted.volatility]]) : state;
  const read = coefficientReader(input.type, scope);
  const factor = readFactor(input, read);
  const rates: Restriction =
    factor && input.type !== "heston"
      ? { scope: TIME_AND_FACTOR, remedy: "Give a number, a curve or an expression in t and y." }
      : { scope: TIME, remedy: "Give a number, a curve or an expression in t." };
  const readRate = (field: "rate" | "dividendYield", own?: Formula | Curve): Expression => {
    const value = own ?? table?.[field];
    return fitted && value === undefined ? fitted[field] : read(field, value ?? 0, rates);
  };
  const rate = readRate("rate", "rate" in input ? input.rate : undefined);
  const { scale, start } = originOf(input);
  if ("spot" in input) {
    return {
      scale,
      start,
      rate,
      ...(factor && { factor }),
      drift: operation("-", rate, readRate("dividendYield", input.dividendYield)),
      volatility: readPriceVolatility(input, read),
      dividends: readDividends(input.dividends, "model.dividends"),
    };
  }
  const restriction = input.type === "diffusion" ? undefined : { scope: TIME, remedy: "Use the diffusion model." };
  return {
    scale,
    start,
    rate,
    ...(factor && { factor }),
    drift: read("drift", input.drift ?? 0, restriction),
    volatility: read("volatility", input.volatility ?? 1, restriction),
    dividends: [],
    ...(input.type === "trinomial-walk" && { walkSteps: input.steps }),
  };
}
