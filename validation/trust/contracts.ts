import type { ContractInput } from "../../src/contracts/index.js";
import { contractReference } from "../references/contract.js";
import { modelOf, timesOf } from "../references/market.js";
import { varianceValue } from "../references/occupation-contracts.js";
import type { Terms } from "../references/payoff.js";
import { type Draw, drawSetting, type Family, round, type Setting } from "./draw.js";

type Writer = (draw: Draw, setting: Setting) => ContractInput;

function scaleOf(contract: ContractInput, { market, deviation, scale }: Setting): number {
  if (contract.type === "range-accrual") return contract.coupon;
  if (contract.type === "floating-corridor-variance") return deviation;
  if (contract.type.startsWith("variance")) return market.volatility.at(0) ** 2;
  return ("cash" in contract && contract.cash) || ("pays" in contract && contract.pays ? market.spot : scale);
}

/** `curved` is the chance of term structures, for the families whose reference allows them. */
function family(curved: number, write: Writer): Family {
  return (draw) => {
    const setting = drawSetting(draw, curved);
    const contract = write(draw, setting);
    const problem = { model: modelOf(setting.market), contract };
    return { problem, reference: contractReference(setting.market, contract), scale: scaleOf(contract, setting) };
  };
}

function option(
  draw: Draw,
  { market, maturity, level }: Setting,
): Pick<Terms<"vanilla">, "right" | "strike" | "maturity"> {
  return { right: draw.pick("call", "put"), strike: draw.chance(0.15) ? market.spot : level(-1.5, 1.5), maturity };
}

function binary(draw: Draw, probability: number): Pick<Terms<"vanilla">, "pays" | "cash"> {
  if (!draw.chance(probability)) return {};
  return draw.chance(0.6) ? { pays: "cash", cash: draw.logUniform(1, 100) } : { pays: "asset" };
}

/** Barriers: usually at a distance, sometimes a hair away. */
function barriers(draw: Draw, { level }: Setting, both: boolean): { lower?: number; upper?: number } {
  const place = (side: number): number =>
    draw.chance(0.12) ? level(side * 0.002, side * 0.05) : level(side * 0.1, side * 2.5);
  if (both) return { lower: place(-1), upper: level(0.4, 2.5) };
  return draw.chance(0.5) ? { lower: place(-1) } : { upper: place(1) };
}

/** A corridor that need not hold the spot, and may have the spot on its edge. */
function corridor(draw: Draw, { market, deviation, level }: Setting): { lower?: number; upper?: number } {
  const lower = draw.chance(0.15) ? market.spot : level(-1.3, 0.4);
  const upper = Number((lower * Math.exp(deviation * draw.uniform(0.4, 2.2))).toPrecision(7));
  return draw.pick({ lower }, { upper: lower }, { lower, upper }, { lower, upper });
}

function barrier(draw: Draw, setting: Setting, both: boolean): Terms<"barrier"> {
  const rebate = draw.maybe(0.35, () => round(setting.scale * draw.uniform(0.02, 0.4)));
  const terms = { ...option(draw, setting), ...barriers(draw, setting, both), ...binary(draw, 0.2) };
  return { type: "barrier", ...terms, knock: draw.pick("in", "out"), rebate };
}

function touch(draw: Draw, setting: Setting): Terms<"touch"> {
  const style = draw.pick({ knock: "out" }, { knock: "in" }, { knock: "in", paid: "hit" });
  const levels = barriers(draw, setting, draw.chance(0.35));
  return { type: "touch", ...levels, ...style, cash: draw.logUniform(1, 100), maturity: setting.maturity };
}

function lookback(draw: Draw, setting: Setting): Terms<"lookback"> {
  const terms = { ...option(draw, setting), ...(draw.chance(0.5) && { strike: undefined }) };
  const side = (terms.right === "call") === (terms.strike === undefined) ? -1 : 1;
  return { type: "lookback", ...terms, extremumSoFar: draw.maybe(0.5, () => setting.level(side * 0.01, side * 1.5)) };
}

function asian(draw: Draw, setting: Setting, discrete: boolean): Terms<"asian"> {
  const { maturity, level } = setting;
  const strike = draw.maybe(0.7, () => level(-0.9, 0.9));
  const terms = { type: "asian", ...option(draw, setting), strike } as const;
  const averageSoFar = draw.maybe(0.35, () => level(-0.7, 0.7));
  if (!discrete) return { ...terms, averageSoFar, elapsed: averageSoFar && round(maturity * draw.logUniform(0.1, 3)) };
  const schedule = draw.schedule(maturity, 52);
  const fixings = draw.chance(0.15) ? [0, ...timesOf(schedule, maturity)] : schedule;
  return { ...terms, fixings, averageSoFar, pastFixings: averageSoFar && draw.integer(1, 12) };
}

function beyond(draw: Draw, setting: Setting): Omit<Terms<"step">, "type" | "knockOutRate"> {
  const direction = draw.pick("up", "down");
  const side = direction === "up" ? 1 : -1;
  const level = draw.chance(0.1) ? setting.market.spot : setting.level(-0.5 * side, 1.3 * side);
  return { ...option(draw, setting), direction, barrier: level };
}

function parisian(draw: Draw, setting: Setting): Terms<"cumulative-parisian"> {
  const window = round(setting.maturity * draw.logUniform(0.02, 0.8));
  const timeSoFar = draw.maybe(0.3, () => round(window * draw.uniform(0.1, 0.9)));
  const terms = { ...beyond(draw, setting), ...binary(draw, 0.15), window, timeSoFar };
  return { type: "cumulative-parisian", ...terms, knock: draw.pick("in", "out") };
}

function step(draw: Draw, setting: Setting): Terms<"step"> {
  const knockOutRate = round(draw.logUniform(0.3, 60) / setting.maturity);
  const timeSoFar = draw.maybe(0.3, () => round(draw.uniform(0.1, 1) / knockOutRate));
  return { type: "step", ...beyond(draw, setting), knockOutRate, timeSoFar };
}

function variance(draw: Draw, setting: Setting): Omit<Terms<"variance-swap">, "type"> {
  const { market, maturity } = setting;
  const full = market.volatility.at(0) ** 2;
  const elapsed = draw.maybe(0.3, () => round(maturity * draw.uniform(0.1, 1)));
  const varianceSoFar = elapsed && round(full * elapsed * draw.uniform(0.1, 0.9));
  return { ...corridor(draw, setting), strike: round(full * draw.uniform(0.1, 0.8)), maturity, elapsed, varianceSoFar };
}

const weightedVarianceSwap: Family = (draw) => {
  const setting = drawSetting(draw, 0.4);
  const { market } = setting;
  const power = draw.pick(0, 0, 1, -1, 0.5);
  const weight = power === 0 ? undefined : `(x/${market.spot})^(${power})`;
  const contract = { type: "variance-swap", ...variance(draw, setting), weight } as const;
  const reference = varianceValue(market, contract, (x) => (x / market.spot) ** power);
  return { problem: { model: modelOf(market), contract }, reference, scale: scaleOf(contract, setting) };
};

const PLAIN: Record<string, Family> = {
  vanilla: family(0.4, (draw, setting) => ({ type: "vanilla", ...option(draw, setting), ...binary(draw, 0.4) })),
  american: family(0, (draw, setting) => {
    const right = draw.pick("put", "put", "call");
    return { type: "vanilla", ...option(draw, setting), right, exercise: "american" };
  }),
  bermudan: family(0.3, (draw, setting) => {
    const terms = { ...option(draw, setting), ...binary(draw, 0.1) };
    return { type: "vanilla", ...terms, exercise: draw.schedule(setting.maturity, 24) };
  }),
  barrier: family(0, (draw, setting) => barrier(draw, setting, false)),
  "double-barrier": family(0, (draw, setting) => barrier(draw, setting, true)),
  touch: family(0, touch),
  "barrier-discrete": family(0.3, (draw, setting) => ({
    ...(draw.chance(0.3) ? touch(draw, setting) : barrier(draw, setting, draw.chance(0.3))),
    monitoring: draw.schedule(setting.maturity, 52),
  })),
  lookback: family(0, lookback),
  "lookback-discrete": family(0.3, (draw, setting) => ({
    ...lookback(draw, setting),
    monitoring: draw.schedule(setting.maturity, 52),
  })),
  asian: family(0.25, (draw, setting) => asian(draw, setting, false)),
  "asian-discrete": family(0.25, (draw, setting) => asian(draw, setting, true)),
  "asian-geometric": family(0.3, (draw, setting) => ({
    ...asian(draw, setting, draw.chance(0.5)),
    average: "geometric",
  })),
  "cumulative-parisian": family(0, parisian),
  step: family(0, step),
  "parisian-step-discrete": family(0.3, (draw, setting) => {
    const monitoring = draw.integer(3, 24);
    if (draw.chance(0.4)) return { ...step(draw, setting), monitoring };
    const window = ((draw.integer(1, monitoring - 1) - draw.pick(0, 0.5)) * setting.maturity) / monitoring;
    return { ...parisian(draw, setting), timeSoFar: undefined, window, monitoring };
  }),
  "range-accrual": family(0.3, (draw, setting) => {
    const { maturity } = setting;
    const elapsed = draw.maybe(0.3, () => round(maturity * draw.uniform(0.1, 2)));
    const past = { elapsed, timeSoFar: elapsed && round(elapsed * draw.uniform(0, 0.99)) };
    const monitoring = draw.maybe(0.35, () => draw.schedule(maturity, 52));
    return {
      type: "range-accrual",
      ...corridor(draw, setting),
      coupon: draw.logUniform(0.01, 10),
      ...past,
      monitoring,
      maturity,
    };
  }),
  "variance-swap": weightedVarianceSwap,
  "variance-option": family(0, (draw, setting) => ({
    type: "variance-option",
    right: draw.pick("call", "put"),
    ...variance(draw, setting),
  })),
  timer: family(0.3, (draw, setting) => {
    const varianceBudget = round(setting.deviation ** 2 * draw.uniform(0.4, 1.2));
    const varianceSoFar = draw.maybe(0.3, () => round(varianceBudget * draw.uniform(0.1, 0.7)));
    const capped = typeof setting.market.volatility.formula !== "number" || draw.chance(0.5);
    const maturity = capped ? setting.maturity : undefined;
    return { type: "timer", ...option(draw, setting), varianceBudget, varianceSoFar, maturity };
  }),
  "floating-corridor-variance": family(0.3, (draw, { maturity, deviation }) => ({
    type: "floating-corridor-variance",
    halfWidth: round(deviation * draw.logUniform(0.05, 1)),
    maturity,
  })),
};

/**
 * Any of those contracts, with a volatility that reads `quantity` too faintly to move the value. No symmetry applies,
 * so the solver takes the road that it would under a real local or occupied volatility.
 */
function disguised(quantity: "x" | "above", names: string[]): Family {
  return (draw) => {
    const draft = PLAIN[draw.pick(...names)](draw);
    const { model } = draft.problem;
    if (model.type !== "black-scholes") return draft;
    const volatility = `(${model.volatility})*(1 + 1e-13*tanh(${quantity}))`;
    const features =
      quantity === "x" ? undefined : ({ above: { type: "time", lower: round(1.03 * model.spot) } } as const);
    const problem = {
      ...draft.problem,
      model: { ...model, type: "occupied-volatility", volatility } as const,
      features,
    };
    // With two axes, tolerances are drawn 30 times wider.
    return { ...draft, problem, scale: draft.scale * (features ? 30 : 1) };
  };
}

export const CONTRACT_FAMILIES: Record<string, Family> = {
  ...PLAIN,
  "as-local-volatility": disguised("x", Object.keys(PLAIN)),
  "as-occupied-volatility": disguised(
    "above",
    Object.keys(PLAIN).filter((name) => name !== "floating-corridor-variance"),
  ),
};
