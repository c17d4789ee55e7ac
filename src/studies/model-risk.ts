import type * as z from "zod/mini";
import type { ChainFit } from "../market/fit.js";
import { calibrate } from "../market/leverage/index.js";
import { type ProblemInput, parseProblem } from "../parse.js";
import { invalid, OccupiedError, unsupported } from "../problem/errors.js";
import { variablesOf } from "../problem/expression/tree.js";
import { check, mapping } from "../problem/fields.js";
import { optionsSchema } from "../problem/options.js";
import { solve } from "../solve.js";
import type { Solution } from "../solvers/solution.js";

const { tolerance, kernel, threads, maxMemory, maxSeconds, signal, onProgress } = optionsSchema.shape;
const modelRiskSchema = mapping({ tolerance, kernel, threads, maxMemory, maxSeconds, signal, onProgress });
/** As those of `solve`. `tolerance` is by default a thousandth of the value, and `maxSeconds` holds for each calibration and each solve. */
export type ModelRiskOptions = z.infer<typeof modelRiskSchema>;

/** The trade under one model. */
export interface ModelValue extends Pick<Solution, "value" | "errorEstimate" | "converged"> {
  readonly name: "local" | "occupied" | "stochastic-local";
  readonly delta?: number;
  /** The value less that under local volatility. */
  readonly difference: number;
  /** Those of the model's calibration. Local volatility is the target itself, and has none. */
  readonly worstResidual?: number;
  readonly reached?: boolean;
  /** The trade with this model, ready for `solve`. */
  readonly problem: ProblemInput;
}

export interface ModelRisk {
  readonly models: readonly ModelValue[];
  /** The greatest value in `models` less the least. It is 0 if only one could be solved. */
  readonly range: number;
  readonly warnings: readonly string[];
}

/** The share of the value that is the default tolerance, since models differ by far more. */
const ACCURACY = 1e-3;
/** Without an occupied model, volatility goes from 1 to 3 with the share of about the last quarter spent below today's spot. */
const USUAL = { decay: 4, swing: 2 };

const PRICE_MODELS = ["black-scholes", "occupied-volatility", "heston"];

type Trade = Omit<ProblemInput, "model"> & Partial<Pick<ProblemInput, "model">>;

/** The trade's own model if its volatility reads more than x and t, and else the usual one. */
function occupiedProblem(trade: Trade, { spot, localVolatility }: ChainFit): ProblemInput {
  if (trade.model?.type === "occupied-volatility") {
    const named = typeof trade.model.volatility === "string" && /\blocalVolatility\b/.test(trade.model.volatility);
    const own = { ...trade, model: { ...trade.model, leverage: undefined, ...(named && { localVolatility }) } };
    const read = variablesOf(parseProblem(own).problem.model.volatility);
    if ([...read].some((name) => name !== "x" && name !== "t")) return own;
  }
  let name = "recentlyBelow";
  while (trade.features && Object.hasOwn(trade.features, name)) name += "_";
  return {
    ...trade,
    model: { type: "occupied-volatility", spot, volatility: `0.1 * (1 + ${USUAL.swing * USUAL.decay} * ${name})` },
    features: { ...trade.features, [name]: { type: "time", upper: spot, decay: USUAL.decay } },
  };
}

/**
 * Values one trade under three models that give the same prices to a chain's options: its local volatility, an occupied
 * volatility, and Heston's with a leverage. The trade's own model stands for its kind if it is Heston's, or reads more than x and t.
 */
export async function modelRisk(written: Trade, fit: ChainFit, given: ModelRiskOptions = {}): Promise<ModelRisk> {
  const { tolerance: asked, ...limits } = check(modelRiskSchema, given, "options");
  if (typeof written !== "object" || written === null) invalid("", "there is no trade.", "Give a problem.");
  if (!fit?.localVolatility) invalid("fit", "this is not a fitted chain.", "Pass what fitChain returns.");
  if (written.model && !PRICE_MODELS.includes(written.model.type)) {
    unsupported(
      "model.type",
      "a chain prices options on a price.",
      `Use one of ${PRICE_MODELS.join(", ")}, or give no model.`,
    );
  }
  const { spot, date, localVolatility: target } = fit;
  const trade = {
    valuationDate: date,
    ...written,
    model: written.model && { ...written.model, spot },
    grid: undefined,
  };
  const local: ProblemInput = { ...trade, model: { type: "occupied-volatility", spot, localVolatility: target } };
  const { time } = parseProblem(local).problem.horizon;
  const last = fit.expiries[fit.expiries.length - 1];
  if (!(time <= last.time * (1 + 1e-10))) {
    const reason = `${time === Infinity ? "it has no time, and may run" : `${time} is`} past the fit, whose last expiry is ${last.date}.`;
    invalid(trade.contract ? "contract.maturity" : "horizon.time", reason, "Shorten it, or fit later expiries.", time);
  }

  const warnings = [...fit.warnings];
  const stated = written.model && "spot" in written.model ? written.model.spot : spot;
  if (Math.abs(stated / spot - 1) > 1e-7) warnings.push(`The chain's spot, ${spot}, replaces the model's ${stated}.`);
  if (written.grid) warnings.push("grid is left out: each model refines a grid of its own.");
  const base = await solve(local, { ...limits, tolerance: asked });
  const options = { ...limits, tolerance: asked ?? trade.tolerance ?? (ACCURACY / 1e-5) * base.tolerance };
  const models: ModelValue[] = [];
  const add = (name: ModelValue["name"], problem: ProblemInput, solution: Solution, more = {}): void => {
    const { value, errorEstimate, greeks } = solution;
    const converged = solution.converged || (name === "local" && errorEstimate <= options.tolerance);
    const figures = { value, errorEstimate, converged, delta: greeks.delta, difference: value - base.value };
    models.push({ name, ...figures, ...more, problem });
    warnings.push(...solution.warnings.map((warning) => `${name}: ${warning}`));
  };
  add("local", local, base);

  const heston =
    trade.model?.type === "heston" ? trade.model : (await import("../market/heston-search.js")).fitHestonTo(fit).model;
  const candidates = [
    ["occupied", occupiedProblem(trade, fit)],
    ["stochastic-local", { ...trade, model: heston }],
  ] as const;
  if (trade.model?.type === "occupied-volatility" && candidates[0][1].features !== trade.features)
    warnings.push("The model's volatility reads no feature, so the occupied row uses the usual stand-in.");
  for (const [name, plain] of candidates) {
    try {
      const { model, reached, worstResidual, warnings: own } = await calibrate(plain, { target, ...limits });
      const problem = { ...plain, model };
      warnings.push(...own.map((warning) => `${name}: ${warning}`));
      add(name, problem, await solve(problem, options), { worstResidual, reached });
    } catch (error) {
      if (!(error instanceof OccupiedError) || !["unsupported", "limit-exceeded"].includes(error.code)) throw error;
      warnings.push(`${name} is left out: ${error.message}`);
    }
  }
  const values = models.map(({ value }) => value);
  return { models, range: Math.max(...values) - Math.min(...values), warnings };
}
