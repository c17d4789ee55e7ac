import { normalDensity } from "../../analytic/normal.js";
import { constant, type Expression, operation, variable } from "../../problem/expression/tree.js";
import type { SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import type { Budget } from "../../solvers/budget.js";
import { toEquation } from "../../solvers/compile/to-equation.js";
import { integralOverTime } from "../../solvers/planning/breaks.js";
import { planFor } from "../../solvers/planning/plan.js";
import { refine } from "../../solvers/refinement/refine.js";
import { impliedDeviation } from "../smile.js";
import { endingAt } from "./setting.js";

/** One option under the calibrated model and under its target. Volatilities are Black's: 0.01 is one point. */
export interface Residual {
  /** In years. */
  readonly expiry: number;
  readonly strike: number;
  /** log(strike / forward), in the target's standard deviations at the money. */
  readonly deviations: number;
  readonly targetVolatility: number;
  readonly modelVolatility: number;
  /** The model's volatility less the target's. */
  readonly residual: number;
  /** Of the residual, from the two solves behind it. */
  readonly errorEstimate: number;
}

export interface ResidualRequest {
  readonly calibrated: Problem;
  readonly local: Problem;
  readonly expiries: readonly number[];
  /** By default, each of `DEVIATIONS` at each expiry. */
  readonly strikes?: readonly number[];
  /** In volatility. */
  readonly tolerance: number;
  readonly options: SolveOptions;
  readonly budget: Budget;
}

const DEVIATIONS = [-2, -1, 0, 1, 2];
/** The shares of the tolerance that the two solves may take. The target's has one dimension, and is cheap. */
const SHARE = { model: 0.5, target: 0.01 };
/** Without `maxSeconds`, no grid of one solve takes more than about this many nanoseconds. */
const MOST_WORK = 1e9;
/** Further out than this, in the option's own deviations, a price says nothing of its volatility. */
const FARTHEST = 5;
const X = variable("x");

/** The backward solver's undiscounted mean of a payoff at an expiry. */
async function meanOf(
  problem: Problem,
  expiry: number,
  payoff: Expression,
  tolerance: number,
  { options, budget }: Pick<ResidualRequest, "options" | "budget">,
): Promise<{ value: number; error: number }> {
  const equation = toEquation(endingAt(problem, expiry, payoff));
  const growth = Math.exp(integralOverTime(equation.rate, expiry)(expiry));
  const probes = { spots: [equation.start], times: [0] };
  const goal = {
    tolerance: () => tolerance / growth,
    maxWork: options.maxSeconds === undefined ? MOST_WORK : Infinity,
  };
  const { verdicts } = await refine((reach) => planFor(equation, { probes, reach }), goal, options, budget);
  return { value: growth * verdicts[0].value, error: growth * verdicts[0].error };
}

const outOfTheMoney = (strike: number, forward: number): Expression =>
  operation(
    "max",
    strike < forward ? operation("-", constant(strike), X) : operation("-", X, constant(strike)),
    constant(0),
  );

/** The target's forward, and its standard deviation at the money. */
async function centreOf(request: ResidualRequest, expiry: number): Promise<{ forward: number; deviation: number }> {
  const { local } = request;
  const { start, drift, dividends } = local.model;
  const forward = dividends.some(({ time }) => time <= expiry)
    ? (await meanOf(local, expiry, X, 1e-8 * start, request)).value
    : start * Math.exp(integralOverTime(drift, expiry)(expiry));
  const { value } = await meanOf(local, expiry, outOfTheMoney(forward, forward), 1e-7 * forward, request);
  return { forward, deviation: impliedDeviation(1, value / forward) };
}

/** Nothing, if the target gives the option next to no value. */
async function residualAt(
  request: ResidualRequest,
  expiry: number,
  strike: number,
  { forward, deviation }: { forward: number; deviation: number },
): Promise<Residual | undefined> {
  const { calibrated, local, tolerance } = request;
  const [moneyness, root, payoff] = [strike / forward, Math.sqrt(expiry), outOfTheMoney(strike, forward)];
  const implied = (price: number): number => impliedDeviation(moneyness, price / forward) / root;
  const distance = (spread: number): number => spread / 2 - Math.log(moneyness) / spread;
  const vega = (spread: number): number =>
    forward * root * normalDensity(Math.min(Math.abs(distance(spread)), FARTHEST));
  // A smile can make the option's own vega far smaller than that at the money's volatility.
  const first = await meanOf(local, expiry, payoff, SHARE.target * tolerance * vega(deviation), request);
  const spread = implied(first.value) * root;
  if (Math.abs(distance(spread)) > FARTHEST) return undefined;
  const wanted = SHARE.target * tolerance * vega(spread);
  const target = first.error <= wanted ? first : await meanOf(local, expiry, payoff, wanted, request);
  const model = await meanOf(calibrated, expiry, payoff, SHARE.model * tolerance * vega(spread), request);
  const [targetVolatility, modelVolatility] = [target, model].map(({ value }) => implied(value));
  const [one, other] = [target, model].map(({ value, error }) =>
    Math.max(implied(value + error) - implied(value), implied(value) - implied(value - error)),
  );
  return {
    expiry,
    strike,
    deviations: Math.log(moneyness) / deviation,
    targetVolatility,
    modelVolatility,
    residual: modelVolatility - targetVolatility,
    errorEstimate: one + other,
  };
}

/** Prices each option under both models with the backward solver, which knows the leverage only from its table. */
export async function measureResiduals(
  request: ResidualRequest,
): Promise<{ residuals: Residual[]; worthless: number }> {
  const { expiries, strikes, budget } = request;
  const residuals: Residual[] = [];
  const count = expiries.length * (strikes ?? DEVIATIONS).length;
  let left = count;
  for (const expiry of expiries) {
    const centre = await centreOf(request, expiry);
    for (const strike of strikes ?? DEVIATIONS.map((z) => centre.forward * Math.exp(z * centre.deviation))) {
      if (budget.due) await budget.pause("residuals", 1 - left / count);
      const residual = await residualAt({ ...request, budget: budget.portion(1 / left--) }, expiry, strike, centre);
      if (residual) residuals.push(residual);
    }
  }
  return { residuals, worthless: count - residuals.length };
}
