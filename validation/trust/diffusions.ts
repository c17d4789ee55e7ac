import type { ProblemInput } from "../../src/parse.js";
import { survivingExpectation } from "../references/barrier.js";
import { linearLaw } from "../references/brownian.js";
import { killedExpectation, withDrift } from "../references/laplace.js";
import { discountTo, modelOf, stepOf } from "../references/market.js";
import { exact, normalExpectation } from "../references/quadrature.js";
import { type Draw, drawSetting, type Family, round } from "./draw.js";
import { drawMotion } from "./functionals.js";
import { drawShape, type Shape } from "./shapes.js";

// Raw problems whose coefficients vary, but whose law is a known function of a Gaussian one.

/** E shape(spot · exp(Y)) for a normal Y. */
function lognormalExpectation({ at, breaks }: Shape, spot: number, mean: number, deviation: number): number {
  const edges = breaks.map((edge) => Math.log(edge / spot));
  return normalExpectation((y) => at(spot * Math.exp(y)), mean, deviation, edges);
}

const terminal: Family = (draw) => {
  const { market, maturity, scale } = drawSetting(draw, 0.3);
  const shape = drawShape(draw, market.spot, 0.7 * scale);
  const { mean, deviation } = stepOf(market, 0, maturity);
  const value = discountTo(market, maturity) * lognormalExpectation(shape, market.spot, mean, deviation);
  return {
    problem: { model: modelOf(market), horizon: { time: maturity }, payoff: shape.text("x") },
    callback: ({ x }) => shape.at(x),
    reference: exact(value, 10),
    scale: Math.max(1, Math.abs(value)),
  };
};

/** A shape of a·x + area, oblique unless a is 0. With `feedback`, the drift reads the spot and the area. */
function gaussianPair(feedback: boolean): Family {
  return (draw) => {
    const { model, horizon } = drawMotion(draw);
    const { time } = horizon;
    const attracts = feedback && draw.chance(0.5);
    const area = feedback ? round((attracts ? draw.uniform(0.2, 2) : draw.uniform(-3, 0.5)) / time ** 2) : 0;
    const reversion = feedback && !attracts ? round(draw.uniform(0, 3) / time) : 0;
    const system = {
      ...model,
      initialArea: 0,
      constant: model.drift,
      area,
      spot: (t: number): number => (attracts ? -area * t : -reversion),
    };
    const drift = `${model.drift} + ${attracts ? `${area}*(area - t*x)` : `${area}*area - ${reversion}*x`}`;
    const [a, b] = draw.pick([0, 1], [round(time * draw.uniform(-1, 1)), 1], feedback ? [1, 0] : [-time, 1]);
    const { mean, deviation } = linearLaw(system, time, a, b);
    const shape = drawShape(draw, mean, deviation);
    return {
      problem: {
        model: feedback ? { ...model, type: "diffusion", drift } : model,
        horizon,
        features: { area: { type: "integral", weight: "x" } },
        payoff: shape.text(`${a}*x + ${b}*area`),
      },
      callback: (state) => shape.at(a * state.x + b * state.area),
      reference: exact(normalExpectation(shape.at, mean, deviation, shape.breaks), 100),
      scale: 3,
    };
  };
}

/** X = sinh(Y) for a Brownian motion Y with drift, with or without a barrier. */
const localVolatility: Family = (draw) => {
  const [time, volatility, drift] = [draw.logUniform(0.1, 2), draw.uniform(0.2, 0.7), draw.uniform(-0.3, 0.3)];
  const start = draw.uniform(-1, 1);
  const [origin, deviation] = [Math.asinh(start), volatility * Math.sqrt(time)];
  const shape = drawShape(draw, start, deviation);
  const lower = draw.maybe(0.4, () => round(Math.sinh(origin - deviation * draw.uniform(0.3, 2))));
  const at = (y: number): number => shape.at(Math.sinh(origin + y));
  const breaks = shape.breaks.map((edge) => Math.asinh(edge) - origin);
  const step = { mean: drift * time, deviation };
  const value =
    lower === undefined
      ? normalExpectation(at, step.mean, deviation, breaks)
      : survivingExpectation(at, step, { lower: Math.asinh(lower) - origin, upper: Infinity }, breaks);
  const coefficients = {
    drift: `${volatility}^2*x/2 + ${drift}*sqrt(1 + x^2)`,
    volatility: `${volatility}*sqrt(1 + x^2)`,
  };
  return {
    problem: {
      model: { type: "diffusion", start, ...coefficients },
      horizon: { time },
      payoff: shape.text("x"),
      exit: lower === undefined ? undefined : { lower },
    },
    callback: ({ x }) => shape.at(x),
    reference: exact(value, 10),
    scale: 1,
  };
};

type OccupiedModel = Extract<ProblemInput["model"], { type: "occupied-volatility" }>;

/** A volatility between about 0.1 and 0.5 that reads the spot, the time spent above a level, or the drawdown. */
function drawOccupiedVolatility(draw: Draw): Pick<ProblemInput, "features"> & { model: OccupiedModel } {
  const [base, swing, level] = [draw.uniform(0.2, 0.35), draw.uniform(-0.1, 0.1), draw.uniform(90, 115)];
  const { volatility, features } = draw.pick<({ volatility: string } & Pick<ProblemInput, "features">)[]>(
    { volatility: `${base} + ${swing}*tanh(3 - 3*x/${level})`, features: {} },
    { volatility: `${base} + ${swing}*tanh(3*above)`, features: { above: { type: "time", lower: level } } },
    { volatility: `${base} + ${swing}*tanh(4*(1 - x/high))`, features: { high: { type: "max" } } },
  );
  return { model: { type: "occupied-volatility", spot: 100, volatility }, features };
}

/** With no rates, the price on the variance clock is lognormal whatever the volatility does. */
const varianceClock: Family = (draw) => {
  const { model, features } = drawOccupiedVolatility(draw);
  const variance = draw.logUniform(0.005, 0.1);
  const deviation = Math.sqrt(variance);
  if (draw.chance(0.35)) {
    const [lower, rate] = [draw.uniform(90, 115), round(draw.uniform(0.5, 5) / variance)];
    const f = withDrift([{ size: 1, growth: 1, from: -Infinity, to: Infinity }], -0.5, variance);
    const accrued = { type: "time", lower, clock: "variance" } as const;
    return {
      problem: {
        model,
        horizon: { variance },
        features: { ...features, accrued },
        payoff: `x/100*exp(-${rate}*accrued)`,
      },
      reference: killedExpectation(f, variance, [Math.log(lower / 100)], [0, rate]),
      scale: 3,
    };
  }
  const shape = drawShape(draw, 100, 100 * deviation);
  return {
    problem: { model, horizon: { variance }, features, payoff: shape.text("x") },
    callback: ({ x }) => shape.at(x),
    reference: exact(lognormalExpectation(shape, 100, -variance / 2, deviation), 10),
    scale: 1,
  };
};

/** Under any volatility, x^p · exp(p(1 − p)·variance/2) grows at p times the rate. */
const martingale: Family = (draw) => {
  const { model, features } = drawOccupiedVolatility(draw);
  const [time, rate, power] = [draw.logUniform(0.2, 2), draw.uniform(0, 0.06), draw.pick(-1, 0.5, 2)];
  const logarithmic = draw.chance(0.4);
  const payoff = logarithmic
    ? "2*log(x/100) + variance"
    : `(x/100)^(${power})*exp(${(power * (1 - power)) / 2}*variance)`;
  const variance = { type: "time", clock: "variance" } as const;
  return {
    problem: { model: { ...model, rate }, horizon: { time }, features: { ...features, variance }, payoff },
    reference: exact(Math.exp(-rate * time) * (logarithmic ? 2 * rate * time : Math.exp(power * rate * time))),
    scale: 3,
  };
};

export const DIFFUSION_FAMILIES: Record<string, Family> = {
  "raw-terminal": terminal,
  "raw-area": gaussianPair(false),
  "raw-occupied-drift": gaussianPair(true),
  "raw-local-volatility": localVolatility,
  "raw-variance-clock": varianceClock,
  "raw-occupied-volatility": martingale,
};
