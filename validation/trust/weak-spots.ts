// Problems aimed at where grids go wrong: brief events, far tails, huge variances, surfaces and exercise boundaries.
import { blackScholes, type EuropeanOption } from "../../src/analytic/black-scholes.js";
import { normalCdf } from "../../src/analytic/normal.js";
import { bisect } from "../../src/numerics/quadrature.js";
import { americanVanilla } from "../references/american.js";
import { maximumTail } from "../references/barrier.js";
import { contractReference } from "../references/contract.js";
import { type FlatMarket, marketOf } from "../references/market.js";
import { closingOn, exact, integrate } from "../references/quadrature.js";
import { type Draft, type Draw, type Family, round } from "./draw.js";

type Option = Required<EuropeanOption>;

function drawOption(draw: Draw): Option {
  return {
    right: draw.pick("call", "put"),
    spot: 100,
    strike: draw.uniform(85, 115),
    maturity: draw.logUniform(0.1, 3),
    volatility: draw.uniform(0.1, 0.5),
    rate: draw.uniform(0.01, 0.09),
    dividendYield: draw.pick(0, draw.uniform(0, 0.05)),
  };
}

const deviationOf = ({ volatility, maturity }: Option): number => volatility * Math.sqrt(maturity);

function marketIn({ spot, volatility, rate, dividendYield }: Option): FlatMarket {
  return { spot, volatility, rate, dividendYield };
}

function vanilla(option: Option, exercise?: "american"): Draft["problem"] {
  const { right, strike, maturity } = option;
  return {
    model: { type: "black-scholes", ...marketIn(option) },
    contract: { type: "vanilla", right, strike, maturity, exercise },
  };
}

/** A volatility that is a callback, constant between dates: many pillars, or a few events of hours or a day. */
const steppedCallback: Family = (draw) => {
  const option = { ...drawOption(draw), maturity: draw.logUniform(0.5, 20) };
  const { maturity } = option;
  const brief = draw.chance(0.6);
  const starts = Array.from(
    { length: brief ? draw.integer(1, 3) : draw.integer(5, 30) },
    () => maturity * draw.uniform(0.01, 0.98),
  );
  const dates = brief ? starts.flatMap((start) => [start, start + draw.pick(0.25, 1) / 365]) : starts;
  const ends = [...dates.sort((a, b) => a - b), maturity];
  const levels = ends.map((_, k) =>
    !brief ? draw.uniform(0.1, 0.5) : k % 2 ? draw.uniform(0.6, 2) : option.volatility,
  );
  const variance = ends.reduce((sum, end, k) => sum + (end - (ends[k - 1] ?? 0)) * levels[k] ** 2, 0);
  const volatility = ({ t }: { t: number }): number => levels.at(ends.findIndex((end) => t < end)) as number;
  return {
    problem: { ...vanilla(option), model: { type: "black-scholes", ...marketIn(option), volatility } },
    reference: exact(blackScholes({ ...option, volatility: Math.sqrt(variance / maturity) }).value, 100),
    scale: 20,
  };
};

const farTail: Family = (draw) => {
  const near = drawOption(draw);
  const distance = (near.right === "call" ? 1 : -1) * draw.uniform(4, 12);
  const option = { ...near, strike: round(100 * Math.exp(distance * deviationOf(near))) };
  const { value } = blackScholes(option);
  return {
    problem: vanilla(option),
    reference: { value, uncertainty: 1e-9 * value },
    scale: Math.max(30 * value, 1e-7),
  };
};

const hugeVolatility: Family = (draw) => {
  const option = { ...drawOption(draw), volatility: draw.logUniform(2, 20), maturity: draw.logUniform(0.05, 1) };
  return { problem: vanilla(option), reference: exact(blackScholes(option).value, 100), scale: 100 };
};

/** One point of a surface whose maturities span up to three decades. */
function surfacePoint(exercise?: "american"): Family {
  return (draw) => {
    const option = { ...drawOption(draw), strike: 100 };
    const maturities = [draw.logUniform(0.003, 0.1), draw.logUniform(0.11, 0.9), draw.logUniform(1, 3)];
    const spots = [draw.uniform(75, 90), draw.uniform(93, 99), 100, draw.uniform(101, 107), draw.uniform(110, 130)];
    const [spot, maturity] = [draw.pick(...spots), draw.pick(maturities[0], ...maturities)];
    const lower = exercise ? undefined : draw.maybe(0.4, () => draw.uniform(70, 92));
    const { right, strike } = option;
    const terms = { right, strike, maturity };
    const contract = lower
      ? ({ type: "barrier", ...terms, lower, knock: "out" } as const)
      : ({ type: "vanilla", ...terms, exercise } as const);
    return {
      problem: { ...vanilla(option), contract },
      surface: { axes: { "model.spot": spots, "contract.maturity": maturities }, at: [spot, maturity] },
      reference: contractReference(marketOf({ ...option, spot }), contract),
      scale: exercise ? 100 : 10,
    };
  };
}

/** Barone-Adesi and Whaley's approximation to a put's exercise boundary today. */
function roughBoundary(option: Option): number {
  const { strike, maturity, volatility, rate, dividendYield } = option;
  const carry = (2 * (rate - dividendYield)) / volatility ** 2 - 1;
  const power = -(carry + Math.sqrt(carry ** 2 + (8 * rate) / (volatility ** 2 * -Math.expm1(-rate * maturity)))) / 2;
  const continues = (spot: number): boolean => {
    const { value, delta } = blackScholes({ ...option, spot });
    return value - ((1 + delta) * spot) / power > strike - spot;
  };
  return bisect(continues, 1e-3 * strike, strike);
}

const nearBoundary: Family = (draw) => {
  const put = { ...drawOption(draw), right: "put" } as const;
  const option = { ...put, spot: round(roughBoundary(put) * Math.exp(deviationOf(put) * draw.uniform(-0.08, 0.25))) };
  return { problem: vanilla(option, "american"), reference: americanVanilla(option), scale: 100 * deviationOf(put) };
};

/** An American digital is exercised as soon as it is in the money, so it is a touch. */
const americanDigital: Family = (draw) => {
  const option = drawOption(draw);
  const { right, maturity } = option;
  const strike = round(100 * Math.exp((right === "call" ? 1 : -1) * deviationOf(option) * draw.uniform(0.05, 2)));
  const level = right === "call" ? { upper: strike } : { lower: strike };
  return {
    problem: {
      ...vanilla(option),
      contract: { type: "vanilla", right, strike, maturity, pays: "cash", cash: 1, exercise: "american" },
    },
    reference: contractReference(marketOf(option), {
      type: "touch",
      ...level,
      knock: "in",
      paid: "hit",
      cash: 1,
      maturity,
    }),
    scale: 1,
  };
};

/** A Brownian motion against a line: the chance to stop above it, or the time spent there. */
const movingLevel: Family = (draw) => {
  const time = draw.logUniform(0.3, 3);
  const deviation = Math.sqrt(time);
  const [level, slope] = [round(deviation * draw.uniform(0.1, 1.2)), round(draw.uniform(-1, 1) / deviation)];
  const above = `x >= ${level} + ${slope}*t`;
  const chance = (t: number): number => normalCdf(-(level + slope * t) / Math.sqrt(t));
  const [terms, value] = draw.pick(
    [{ payoff: above, exercise: "american" }, maximumTail({ mean: -slope * time, deviation }, level)],
    [
      { payoff: "o", features: { o: { type: "integral", weight: above } } },
      integrate(chance, 0, time, closingOn(0, time)),
    ],
  );
  return { problem: { model: { type: "brownian" }, horizon: { time }, ...terms }, reference: exact(value), scale: 1 };
};

export const WEAK_SPOT_FAMILIES: Record<string, Family> = {
  "stepped-callback": steppedCallback,
  "far-tail": farTail,
  "huge-volatility": hugeVolatility,
  surface: surfacePoint(),
  "surface-american": surfacePoint("american"),
  "american-near-boundary": nearBoundary,
  "american-digital": americanDigital,
  "moving-level": movingLevel,
};
