import { type Occupation, spotLocalTimeFrom } from "../../src/analytic/local-time.js";
import type { Callback } from "../../src/problem/fields.js";
import { exitExpectation, jointMaximumExpectation, survivingExpectation } from "../references/barrier.js";
import { arcsineExpectation, cameronMartin, localTimeExpectation, rangeExpectation } from "../references/brownian.js";
import { killedExpectation, sojournExpectation, withDrift } from "../references/laplace.js";
import { type Step, timesOf } from "../references/market.js";
import { exact, type RealFunction } from "../references/quadrature.js";
import { optimalStopping } from "../references/walk.js";
import { type Draw, type Family, round } from "./draw.js";
import { drawShape, type Shape } from "./shapes.js";

// Raw problems on a Brownian motion, with payoffs that no contract writes.

export interface Motion extends Step {
  readonly model: { type: "brownian"; start: number; drift: number; volatility: number };
  readonly horizon: { time: number };
}

export function drawMotion(draw: Draw, drifts = true): Motion {
  const time = draw.pick(1, draw.logUniform(0.05, 10));
  const volatility = draw.pick(1, draw.logUniform(0.1, 20));
  const deviation = volatility * Math.sqrt(time);
  const start = draw.pick(0, round(deviation * draw.uniform(-3, 3)));
  const drift = drifts ? draw.pick(0, round((deviation / time) * draw.uniform(-1.5, 1.5))) : 0;
  return { model: { type: "brownian", start, drift, volatility }, horizon: { time }, mean: drift * time, deviation };
}

/** The shape as a function of the move from `start`. */
function fromStart({ at, breaks }: Shape, start: number): { at: RealFunction; breaks: number[] } {
  return { at: (move) => at(start + move), breaks: breaks.map((edge) => edge - start) };
}

const ONE = [{ size: 1, growth: 0, from: -Infinity, to: Infinity }];

/** A shape of high − tilt · x: of the maximum itself, the drawdown, or across both. Half are mirrored to the minimum. */
const extremum: Family = (draw) => {
  const { model, horizon, mean, deviation } = drawMotion(draw);
  const side = draw.pick(1, -1);
  const tilt = draw.pick(0, 1, draw.uniform(0.2, 0.8));
  const shape = drawShape(draw, (1 - tilt) * model.start + side * deviation, 0.6 * deviation);
  const past = draw.pick(0, draw.uniform(0, 1) * deviation);
  const quantity = (high: number, end: number): number =>
    (1 - tilt) * model.start + side * (Math.max(high, past) - tilt * end);
  const gaps = shape.breaks.map((edge) => side * (edge - (1 - tilt) * model.start));
  const value = jointMaximumExpectation(
    (high, end) => shape.at(quantity(high, end)),
    { mean: side * mean, deviation },
    [past, ...(tilt === 1 ? [] : gaps.map((gap) => gap / (1 - tilt))), ...gaps.map((gap) => (past - gap) / tilt)],
    (high) => gaps.map((gap) => (Math.max(high, past) - gap) / tilt),
  );
  const features = { far: { type: side > 0 ? "max" : "min", initial: model.start + side * past } } as const;
  return {
    problem: { model, horizon, features, payoff: shape.text(tilt === 0 ? "far" : `far - ${tilt}*x`) },
    callback: ({ far, x }) => shape.at(far - tilt * x),
    reference: exact(value, 1000),
    scale: 1,
  };
};

const exit: Family = (draw) => {
  const { model, horizon, mean, deviation } = drawMotion(draw);
  const [lower, upper] = [-1, 1].map((side) => round(model.start + side * deviation * draw.uniform(0.3, 2.5)));
  const levels: { lower?: number; upper?: number } = draw.pick({ lower }, { upper }, { lower, upper });
  const band = { lower: (levels.lower ?? -Infinity) - model.start, upper: (levels.upper ?? Infinity) - model.start };
  const shape = drawShape(draw, model.start, 0.7 * deviation);
  const { at, breaks } = fromStart(shape, model.start);
  const [decay, bonus] = [draw.uniform(0, 2), draw.uniform(-1, 1)];
  const paid = (time: number, level: number): number => Math.exp(-decay * time) + (level > 0 ? bonus : 0);
  const payoff = `exp(-${decay}*t/${horizon.time}) + (x > ${model.start} ? ${bonus} : 0)`;
  const step = { mean, deviation };
  return {
    problem: { model, horizon, payoff: shape.text("x"), exit: { ...levels, payoff } },
    callback: ({ x }) => shape.at(x),
    reference: exact(survivingExpectation(at, step, band, breaks) + exitExpectation(paid, step, band), 10),
    scale: 1,
  };
};

const stopping: Family = (draw) => {
  const { model, horizon, deviation } = drawMotion(draw);
  const shape = drawShape(draw, model.start, deviation);
  const { at, breaks } = fromStart(shape, model.start);
  const exercise = draw.integer(2, 8);
  const times = timesOf(exercise, horizon.time);
  const step = { mean: (model.drift * horizon.time) / exercise, deviation: deviation / Math.sqrt(exercise) };
  const rate = round(draw.uniform(0, 0.5) / horizon.time);
  const rewards = times.map((time) => (move: number) => Math.exp(-rate * time) * at(move));
  return {
    problem: { model: { ...model, type: "diffusion", rate }, horizon, payoff: shape.text("x"), exercise },
    callback: ({ x }) => shape.at(x),
    reference: exact(optimalStopping(Array(exercise).fill(step), rewards, breaks), 1000),
    scale: 1,
  };
};

const arcsine: Family = (draw) => {
  const { model, horizon } = drawMotion(draw, false);
  const clock = draw.pick("calendar", "variance");
  const total = horizon.time * (clock === "variance" ? model.volatility ** 2 : 1);
  const initial = draw.pick(0, round(total * draw.uniform(0, 1)));
  const shape = drawShape(draw, initial + total / 2, 0.33 * total);
  const { at, breaks } = fromStart(shape, initial);
  const features = { side: { type: "time", [draw.pick("lower", "upper")]: model.start, clock, initial } } as const;
  return {
    problem: { model, horizon, features, payoff: shape.text("side") },
    callback: ({ side }) => shape.at(side),
    reference: exact(arcsineExpectation(at, total, breaks), 10),
    scale: 1,
  };
};

/** A digital or a call on the time in a corridor, paid only if the motion ends above a level. */
const sojourn: Family = (draw) => {
  const { model, horizon, deviation } = drawMotion(draw);
  const { time } = horizon;
  const place = (from: number, to: number): number => round(model.start + deviation * draw.uniform(from, to));
  const [lower, upper, floor] = [place(-1.2, -0.1), place(0.2, 1.5), place(-2, 0.5)];
  const threshold = round(time * draw.uniform(0.15, 0.85));
  const pays = draw.pick("indicator", "excess");
  const standard = (level: number): number => (level - model.start) / model.volatility;
  const size = pays === "excess" ? 1 / time : 1;
  const f = withDrift([{ ...ONE[0], size, from: standard(floor) }], model.drift / model.volatility, time);
  const amount = pays === "excess" ? `(inside - ${threshold})/${time}` : 1;
  const payoff = `x > ${floor} && inside > ${threshold} ? ${amount} : 0`;
  return {
    problem: { model, horizon, features: { inside: { type: "time", lower, upper } }, payoff },
    callback: ({ x, inside }) =>
      +(x > floor && inside > threshold) * (pays === "excess" ? (inside - threshold) / time : 1),
    reference: sojournExpectation(f, { lower: standard(lower), upper: standard(upper), time, threshold }, pays),
    scale: 1,
  };
};

const cells: Family = (draw) => {
  const { model, horizon, deviation } = drawMotion(draw);
  const { time } = horizon;
  const count = draw.integer(2, 8);
  const place = (k: number): number => (3 * (k + draw.uniform(0.2, 0.8))) / (count - 1) - 1.5;
  const edges = Array.from({ length: count - 1 }, (_, k) => round(model.start + deviation * place(k)));
  const rates = Array.from({ length: count }, () => round(draw.uniform(-0.5, 3) / time));
  const standard = edges.map((edge) => (edge - model.start) / model.volatility);
  const payoff = `exp(-(${rates.map((rate, k) => `${rate}*o[${k}]`).join(" + ")}))`;
  return {
    problem: { model, horizon, features: { o: { type: "cells", edges } }, payoff },
    callback: ({ o }) => Math.exp(-rates.reduce((sum, rate, k) => sum + rate * o[k], 0)),
    reference: killedExpectation(withDrift(ONE, model.drift / model.volatility, time), time, standard, rates),
    scale: 1,
  };
};

const energy: Family = (draw) => {
  const { model, horizon, deviation } = drawMotion(draw, false);
  const start = round(deviation * draw.uniform(-1, 1));
  const rate = round(draw.logUniform(0.2, 8) / (horizon.time * deviation ** 2));
  const features = { energy: { type: "integral", weight: "x^2" } } as const;
  return {
    problem: { model: { ...model, start }, horizon, features, payoff: `exp(-${rate}*energy)` },
    callback: (state) => Math.exp(-rate * state.energy),
    reference: exact(cameronMartin(rate * model.volatility ** 2, horizon.time, start / model.volatility)),
    scale: 1,
  };
};

/** On the variance clock, local time is that of a standard motion run for the total variance. */
const localTime: Family = (draw) => {
  const { model, horizon, deviation } = drawMotion(draw, false);
  const level = draw.pick(model.start, round(model.start + deviation * draw.uniform(-1, 1)));
  const shape = drawShape(draw, 0.8 * deviation, 0.55 * deviation);
  const value = localTimeExpectation(shape.at, deviation ** 2, Math.abs(level - model.start), shape.breaks);
  return {
    problem: {
      model,
      horizon,
      features: { L: { type: "local-time", level, clock: "variance" } },
      payoff: shape.text("L"),
    },
    callback: ({ L }) => shape.at(L),
    reference: exact(value, 10),
    scale: 1,
  };
};

const spotLocalTime: Family = (draw) => {
  const time = draw.logUniform(0.05, 10);
  const root = Math.sqrt(time);
  const start = round(root * draw.uniform(-1, 1));
  const points = [-1.2, -0.4, 0.4, 1.2].map((place) => round(root * (place + draw.uniform(-0.3, 0.3))));
  const times = points.map(() => round(time * draw.uniform(0, 0.4)));
  const initial = draw.pick<(Occupation | undefined)[]>(
    undefined,
    { levels: points, times },
    { edges: points, times: times.slice(1) },
  );
  const halfWidth = draw.maybe(0.6, () => round(root * draw.logUniform(0.02, 1)));
  const features = { L: { type: "local-time", level: "spot", halfWidth, initial } } as const;
  return {
    problem: { model: { type: "brownian", start }, horizon: { time }, features, payoff: "L" },
    reference: exact(spotLocalTimeFrom(initial ?? { levels: [], times: [] }, start, time, halfWidth)),
    scale: root,
  };
};

const range: Family = (draw) => {
  const { model, horizon, deviation } = drawMotion(draw, false);
  const shape = drawShape(draw, 1.6 * deviation, 0.5 * deviation);
  const callback: Callback = ({ high, low }) => shape.at(high - low);
  const features = { high: { type: "max" }, low: { type: "min" } } as const;
  const reference = exact(rangeExpectation(shape.at, deviation ** 2, shape.breaks), 10);
  // With two axes, tolerances are drawn 30 times wider.
  return { problem: { model, horizon, features, payoff: shape.text("high - low") }, callback, reference, scale: 30 };
};

export const FUNCTIONAL_FAMILIES: Record<string, Family> = {
  "raw-extremum": extremum,
  "raw-exit": exit,
  "raw-bermudan": stopping,
  "raw-arcsine": arcsine,
  "raw-sojourn": sojourn,
  "raw-cells": cells,
  "raw-cameron-martin": energy,
  "raw-local-time": localTime,
  "raw-spot-local-time": spotLocalTime,
  "raw-range": range,
};
