// Boundaries that the dynamics make: a volatility that vanishes, and a pole in the drift.
import { exitExpectation } from "../references/barrier.js";
import { elasticCall, gammaTail, squareRootBond, squareRootCall } from "../references/bessel.js";
import { exact } from "../references/quadrature.js";
import { type Family, round } from "./draw.js";

const elastic: Family = (draw) => {
  const [time, power, start] = [draw.logUniform(0.2, 5), draw.pick(0.5, draw.uniform(-0.5, 0.8)), draw.pick(1, 100)];
  const deviation = draw.uniform(0.25, 1.3);
  const volatility = round(deviation / Math.sqrt(time));
  const strike = round(start * Math.exp(Math.min(deviation, 0.6) * draw.uniform(-1, 1)));
  const { call, absorbed } = elasticCall(volatility, power, time, strike / start);
  const base = power > 0 && draw.chance(0.3) ? "max(x, 0)" : "x";
  const model = {
    type: "diffusion",
    start,
    volatility: `${start}*${volatility}*(${base}/${start})^(${power})`,
  } as const;
  const [terms, value] = draw.pick(
    // Where the volatility is infinite at 0, only an exit says what happens there.
    [{ payoff: `max(x - ${strike}, 0)/${start}`, exit: power > 0 ? undefined : { lower: 0 } }, call],
    [
      { payoff: `max(${strike} - x, 0)/${start}`, exit: { lower: 0, payoff: strike / start } },
      call - 1 + strike / start,
    ],
    [{ payoff: 0, exit: { lower: 0, payoff: 1 } }, absorbed],
    ...(power > 0 ? [[{ payoff: "x <= 0" }, absorbed] as const] : []),
  );
  return { problem: { model, horizon: { time }, ...terms }, reference: exact(value, 10), scale: 1 };
};

/** The Feller ratio runs from far below 1, where the mass gathers at 0, to above it. */
const squareRoot: Family = (draw) => {
  const [time, reversion, mean] = [draw.logUniform(0.2, 5), draw.logUniform(0.1, 3), draw.uniform(0.02, 0.09)];
  const volatility = round(Math.sqrt((2 * reversion * mean) / draw.logUniform(0.2, 4)));
  const [start, strike] = [round(mean * draw.logUniform(0.3, 2)), round(mean * draw.logUniform(0.5, 1.6))];
  const process = { start, inflow: reversion * mean, reversion, volatility };
  const { call, digital } = squareRootCall(process, time, strike);
  const coefficients = {
    drift: `${reversion}*(${mean} - x)`,
    volatility: `${volatility}*sqrt(${draw.pick("x", "max(x, 0)")})`,
  };
  const [terms, value] = draw.pick(
    [{ payoff: `max(x - ${strike}, 0)/${mean}` }, call / mean],
    [{ payoff: `x > ${strike}` }, digital],
    [{ payoff: "exp(-area)", features: { area: { type: "integral", weight: "x" } } }, squareRootBond(process, time)],
  );
  return {
    problem: { model: { type: "diffusion", start, ...coefficients }, horizon: { time }, ...terms },
    reference: exact(value, 10),
    scale: 1,
  };
};

const bessel: Family = (draw) => {
  const time = draw.logUniform(0.2, 3);
  const deviation = Math.sqrt(time);
  const start = round(deviation * draw.uniform(0.2, 2));
  const [low, high] = [draw.uniform(-0.45, 0.3), draw.uniform(0.5, 2)];
  const [strike, upper] = [
    round(start ** 2 + time * draw.uniform(0, 3)),
    round(start + deviation * draw.uniform(0.3, 2)),
  ];
  const square = { start: start ** 2, inflow: 2 * high + 1, reversion: 0, volatility: 2 };
  // In three dimensions it is a Brownian motion weighted by its level.
  const escapes = exitExpectation(
    (_, level) => 1 + level / start,
    { mean: 0, deviation },
    { lower: -start, upper: upper - start },
  );
  const [pull, terms, value] = draw.pick(
    [low, { payoff: 0, exit: { lower: 0, payoff: 1 } }, gammaTail(0.5 - low, start ** 2 / (2 * time))],
    [high, { payoff: `max(x^2 - ${strike}, 0)/${time}` }, squareRootCall(square, time, strike).call / time],
    [1, { payoff: 0, exit: { upper, payoff: 1 } }, escapes],
  );
  return {
    problem: { model: { type: "diffusion", start, drift: `${pull}/x`, volatility: 1 }, horizon: { time }, ...terms },
    reference: exact(value, 10),
    scale: 1,
  };
};

export const BOUNDARY_FAMILIES: Record<string, Family> = {
  "boundary-cev": elastic,
  "boundary-square-root": squareRoot,
  "boundary-bessel": bessel,
};
