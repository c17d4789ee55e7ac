import * as z from "zod/mini";
import { type Curve, namesTable, rateSchema, readCurve, volatilitySchema } from "./curves.js";
import { dividendsSchema, readDividends } from "./dividends.js";
import { invalid, unsupported } from "./errors.js";
import type { Scope } from "./expression/parse.js";
import { constantValue, type Expression, operation, variable, variablesOf } from "./expression/tree.js";
import { count, either, type Formula, formula, mapping, positive, real, tagged } from "./fields.js";
import { readFormula } from "./formula.js";
import { localVolatilitySchema, readLocalVolatility } from "./local-volatility.js";
import type { Model } from "./problem.js";

const constantCoefficients = { start: z.optional(real), drift: z.optional(formula), volatility: z.optional(formula) };
const market = {
  spot: positive,
  volatility: volatilitySchema,
  rate: z.optional(rateSchema),
  dividendYield: z.optional(rateSchema),
  dividends: z.optional(dividendsSchema),
};

export const modelSchema = tagged(
  mapping({ type: z.literal("black-scholes"), ...market }),
  mapping({
    type: z.literal("occupied-volatility"),
    ...market,
    volatility: z.optional(volatilitySchema),
    localVolatility: z.optional(either("a local volatility, or its file's path", z.string(), localVolatilitySchema)),
  }),
  mapping({ type: z.literal("brownian"), ...constantCoefficients, volatility: z.optional(volatilitySchema) }),
  mapping({
    type: z.literal("diffusion"),
    ...constantCoefficients,
    volatility: volatilitySchema,
    rate: z.optional(rateSchema),
  }),
  mapping({ type: z.literal("trinomial-walk"), steps: count(1, 100_000), ...constantCoefficients }),
);
export type ModelInput = z.infer<typeof modelSchema>;

const TIME: Scope = new Map([["t", variable("t")]]);

/** Where the model starts, and whether x is a price. */
export function originOf(input: ModelInput): Pick<Model, "scale" | "start"> {
  return "spot" in input ? { scale: "price", start: input.spot } : { scale: "level", start: input.start ?? 0 };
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

/** `state` holds x, t and the features that the coefficients may read. */
export function readModel(input: ModelInput, state: Scope): Model {
  const fitted = readFitted(input, state);
  const scope: Scope = fitted ? new Map([...state, ["localVolatility", fitted.volatility]]) : state;
  const read = (field: string, value: Formula | Curve, remedyIfStateDependent?: string): Expression => {
    const path = `model.${field}`;
    if (typeof value === "object") return readCurve(value, field, path);
    if (namesTable(value)) {
      const remedy = "Pass the curve itself, or read the problem with readProblem from occupied-pde/node.";
      invalid(path, "only a problem file can name a table.", remedy, value);
    }
    const restricted = remedyIfStateDependent !== undefined;
    const expression = readFormula(value, restricted && typeof value === "function" ? TIME : scope, path);
    const varying = [...variablesOf(expression)].find((name) => name !== "t");
    if (restricted && varying !== undefined) {
      unsupported(path, `in a ${input.type} model it cannot depend on ${varying}.`, remedyIfStateDependent);
    }
    const fixed = constantValue(expression) ?? 0;
    if (!Number.isFinite(fixed)) invalid(path, `it evaluates to ${fixed}.`, "Give a finite value.", value);
    if (field === "volatility" && fixed < 0) {
      invalid(path, `${fixed} is negative.`, "Give a volatility of 0 or more, such as 0.2 for 20%.", value);
    }
    return expression;
  };
  const readRate = (field: "rate" | "dividendYield", value?: Formula | Curve): Expression =>
    fitted && value === undefined
      ? fitted[field]
      : read(field, value ?? 0, "Give a number, a curve or an expression in t.");
  const rate = readRate("rate", "rate" in input ? input.rate : undefined);
  if ("spot" in input) {
    const dividendYield = readRate("dividendYield", input.dividendYield);
    if (input.volatility === undefined && fitted === undefined) {
      invalid("model.volatility", "this field is missing.", "Give a number or an expression, or a localVolatility.");
    }
    const remedy = input.type === "black-scholes" ? "Use the occupied-volatility model." : undefined;
    const volatility = read("volatility", input.volatility ?? "localVolatility", remedy);
    const dividends = readDividends(input.dividends, "model.dividends");
    return { ...originOf(input), drift: operation("-", rate, dividendYield), volatility, rate, dividends };
  }
  const remedy = input.type === "diffusion" ? undefined : "Use the diffusion model.";
  return {
    ...originOf(input),
    drift: read("drift", input.drift ?? 0, remedy),
    volatility: read("volatility", input.volatility ?? 1, remedy),
    rate,
    dividends: [],
    ...(input.type === "trinomial-walk" && { walkSteps: input.steps }),
  };
}
