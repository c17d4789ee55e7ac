import { type CheckedInput, checkProblem, type ProblemInput } from "../../parse.js";
import { buildProblem } from "../../problem/claim.js";
import { DateResolver } from "../../problem/dates/resolve.js";
import { invalid, unsupported } from "../../problem/errors.js";
import { SPOT_AND_TIME } from "../../problem/expression/parse.js";
import { constant, constantValue, dependsOn, type Expression, operation } from "../../problem/expression/tree.js";
import { check, type Formula, positive, type Time } from "../../problem/fields.js";
import { readFormula } from "../../problem/formula.js";
import { type Leverage, namesJson, withoutLeverage } from "../../problem/leverage.js";
import { type LocalVolatility, readLocalVolatility } from "../../problem/local-volatility.js";
import type { ModelInput } from "../../problem/models.js";
import type { Feature, Model, Problem, Rule, Timing } from "../../problem/problem.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import { PERCENT_FROM, percentWarnings } from "../../problem/units.js";
import { integralOverTime } from "../../solvers/planning/breaks.js";

/** A model that takes a leverage. */
export type LeveragedModel = Extract<ModelInput, { type: "heston" | "occupied-volatility" }>;
type Curves = Required<Pick<Leverage, "rate" | "dividendYield">>;

/** What a calibration starts from. */
export interface Setting {
  readonly input: CheckedInput;
  /** With no leverage, and with the spot and the curves of a fitted target. */
  readonly model: LeveragedModel;
  /** That model with what drives it, up to the horizon. Nothing is paid, and nothing stops. */
  readonly problem: Problem;
  /** The local volatility, in x and t. */
  readonly target: Expression;
  readonly fitted?: { readonly surface: LocalVolatility; readonly curves: Curves };
  readonly warnings: readonly string[];
  /** A time that the caller gave, in years. */
  readonly years: (time: Time, path: string) => number;
}

const short = (value: number): number => Number(value.toPrecision(8));

/** The spot and the curves that give a surface's forwards and discount factors. */
function marketOf({ spot, slices }: LocalVolatility): Curves & { spot: number } {
  const times = slices.map(({ time }) => time);
  return {
    spot,
    rate: { times, discountFactors: slices.map(({ discount }) => discount) },
    dividendYield: { times, discountFactors: slices.map(({ forward, discount }) => (forward * discount) / spot) },
  };
}

function readTarget(target: Formula | LocalVolatility): Expression {
  if (typeof target === "object") return readLocalVolatility(target, "options.target").volatility;
  if (namesJson(target)) {
    invalid("options.target", "only the command can name a path.", "Pass the fitted surface itself.", target);
  }
  const expression = readFormula(target, SPOT_AND_TIME, "options.target");
  const fixed = constantValue(expression) ?? 1;
  if (fixed > 0 && fixed < Infinity) return expression;
  return invalid("options.target", `it is ${fixed}.`, "Give a volatility above 0, such as 0.2 for 20%.", target);
}

/** The events that only move features. What is paid, and what stops, belongs to a trade and not to the model. */
function drivingRules(rules: readonly Rule[]): Rule[] {
  const moving = rules.filter(({ stop, set }) => !stop && set.length > 0);
  const jump = moving.find(({ set }) => set.some(({ name }) => name === "x"));
  if (jump) {
    const remedy = "Calibrate without this event, or give the drop in model.dividends.";
    unsupported(`${jump.path}.set.x`, "a local volatility does not say what a price that is set should do.", remedy);
  }
  return moving.map((rule) => ({ ...rule, pay: constant(0), lag: 0 }));
}

/** Two discount factors or forwards that differ by less than this share are the same. */
const SAME_CURVE = 1e-7;

/** Names the model's own fields that a fitted target has overruled. */
function replacedWarnings(stated: LeveragedModel, own: Model, taken: Model, end: number): string[] {
  const differ = (part: (model: Model) => Expression): boolean => {
    const gap = integralOverTime(operation("-", part(own), part(taken)), end);
    return [0.25, 0.5, 1].some((share) => !(Math.abs(gap(share * end)) < SAME_CURVE));
  };
  const random = dependsOn(own.drift, "y") || dependsOn(own.rate, "y");
  const replaced = [
    Math.abs(own.start / taken.start - 1) > SAME_CURVE && `spot (${own.start}, now ${short(taken.start)})`,
    stated.rate !== undefined && (random || differ(({ rate }) => rate)) && "rate",
    stated.dividendYield !== undefined &&
      (random || differ(({ rate, drift }) => operation("-", rate, drift))) &&
      "dividendYield",
    own.dividends.length > 0 && "dividends",
  ].filter((field) => field !== false);
  if (replaced.length === 0) return [];
  return [`The fitted target brings its own forwards and rates, which replace the model's ${replaced.join(" and ")}.`];
}

function horizonOf(input: CheckedInput, asked: number | undefined, surface?: LocalVolatility): number {
  const last = surface?.slices.at(-1)?.time;
  const path = asked !== undefined ? "options.horizon" : input.contract ? "contract.maturity" : "horizon.time";
  const end = asked ?? input.contract?.maturity ?? input.horizon?.time ?? last;
  if (end === undefined) invalid(path, "this field is missing.", "Give the time up to which to calibrate.");
  check(positive, end, path);
  if (last === undefined || end <= last * (1 + DATE_RESOLUTION)) return end;
  const reason = `${short(end)} is past the fit, whose last expiry is at t = ${short(last)}.`;
  return invalid(path, reason, "Shorten it, or fit a chain with later expiries.", end);
}

function dateWarnings({ valuationDate, dayCount = "actual/365" }: CheckedInput, surface?: LocalVolatility): string[] {
  if (surface === undefined || valuationDate === undefined) return [];
  return [
    (surface.date ?? valuationDate) !== valuationDate &&
      `The target was fitted on ${surface.date}, and is used as if on ${valuationDate}.`,
    dayCount !== "actual/365" && `The target's times are actual/365, and the problem's are ${dayCount}.`,
  ].filter((warning) => warning !== false);
}

export function readSetting(
  written: ProblemInput,
  options: { target?: Formula | LocalVolatility; horizon?: Time },
): Setting {
  const dates = new DateResolver(written);
  const input = checkProblem(withoutLeverage(written), dates);
  const stated = input.model;
  if (stated.type !== "heston" && stated.type !== "occupied-volatility") {
    unsupported("model.type", `a ${stated.type} model takes no leverage.`, "Use occupied-volatility or heston.");
  }
  const given = options.target ?? ("localVolatility" in stated ? stated.localVolatility : undefined);
  if (given === undefined) {
    invalid(
      "options.target",
      "this field is missing.",
      "Give a fitted surface, an expression in x and t, or a number.",
    );
  }
  const target = readTarget(given);
  const surface = typeof given === "object" ? given : undefined;
  const years = (time: Time, path: string): number => check(positive, dates.timeAt(time, "time", path), path);
  const end = horizonOf(
    input,
    options.horizon === undefined ? undefined : years(options.horizon, "options.horizon"),
    surface,
  );

  const { features, events } = input;
  const own = input.contract?.maturity ?? input.horizon?.time ?? end;
  if (
    own !== end &&
    [...Object.values(features ?? {}), ...(events ?? [])].some((part) => "dates" in part && part.dates)
  ) {
    const reason = `the problem's dates are laid out up to its own end, ${own}, and the calibration's is ${end}.`;
    unsupported("options.horizon", reason, "Change the problem's own horizon instead.");
  }
  const build = (model: LeveragedModel): Problem =>
    buildProblem(model, { horizon: { time: end }, features, events, payoff: 0 });
  const { dividends: _, ...undivided } = stated;
  const { spot, ...curves } = surface ? marketOf(surface) : { spot: stated.spot };
  const model = surface ? { ...undivided, spot, ...curves } : stated;
  const problem = build(model);
  if (dependsOn(problem.model.drift, "y") || dependsOn(problem.model.rate, "y")) {
    const path = dependsOn(problem.model.rate, "y") ? "model.rate" : "model.dividendYield";
    unsupported(path, "where it reads y, matching a local volatility does not match prices.", "Give a curve in t.");
  }
  const percent = constantValue(target) ?? 0;
  return {
    input,
    model,
    problem: { ...problem, rules: drivingRules(problem.rules) },
    target,
    fitted: surface && { surface, curves: curves as Curves },
    warnings: [
      ...percentWarnings(model),
      ...(percent >= PERCENT_FROM.volatility
        ? [`The target is ${100 * percent}%. For ${percent}%, write ${short(percent / 100)}.`]
        : []),
      ...(surface ? replacedWarnings(stated, build(stated).model, problem.model, end) : []),
      ...dateWarnings(input, surface),
      ...dates.warnings,
    ],
    years,
  };
}

export const withVolatility = (problem: Problem, volatility: Expression): Problem => ({
  ...problem,
  model: { ...problem.model, volatility },
});

/** The problem that pays `payoff` at an earlier time, without the dates that come after it. */
export function endingAt(problem: Problem, end: number, payoff: Expression): Problem {
  const comes = (time: number): boolean => time <= end * (1 + DATE_RESOLUTION);
  const cut = <Timed extends Partial<Timing>>(timed: Timed): Timed => {
    const { dates, window } = timed;
    return {
      ...timed,
      ...(dates && { dates: dates.filter(comes).map((date) => Math.min(date, end)) }),
      ...(window && { window: { from: Math.min(window.from, end), to: Math.min(window.to, end) } }),
    };
  };
  const features = problem.features.map((feature): Feature => {
    if (feature.kind === "state") return feature;
    if (feature.kind !== "integral" || !feature.fixings) return cut(feature);
    const fixings = feature.fixings.filter(({ time }) => comes(time));
    return { ...feature, fixings: fixings.map(({ time, mass }) => ({ time: Math.min(time, end), mass })) };
  });
  const rules = problem.rules.map(cut).filter(({ dates }) => dates?.length !== 0);
  return { ...problem, horizon: { ...problem.horizon, time: end }, features, rules, payoff };
}
