import { unsupported } from "../../problem/errors.js";
import { firstGeneralField } from "../../problem/events.js";
import { constantValue, variablesOf } from "../../problem/expression/tree.js";
import type { AccruedPiece, Model, Problem } from "../../problem/problem.js";
import { Reward } from "./reward.js";

/** One spot local time in the reward. Its lengths are displacements from the start, in log price for a price. */
export interface Corridor {
  readonly name: string;
  readonly halfWidth: number;
  /** Its share of the reward. */
  readonly weight: number;
  /** Occupation a year: 1, or the variance rate. */
  readonly speed: number;
  readonly accrued: readonly AccruedPiece[];
}

/** A problem that the window lattice can serve. The displacement is a Brownian motion with constant coefficients. */
export interface Stopping {
  readonly drift: number;
  readonly volatility: number;
  readonly rate: number;
  /** In years. */
  readonly end: number;
  /** The times at which the holder may stop, with the end last; absent when every time is one. */
  readonly dates?: readonly number[];
  readonly corridors: readonly Corridor[];
  readonly reward: Reward;
  /** x at a displacement. */
  readonly spotAt: (displacement: number) => number;
  /** Set when the model is the walk itself. */
  readonly walkSteps?: number;
  /** Set to keep every walk's squared spacing at this many times a step's variance, whatever the corridor. */
  readonly stretch?: number;
}

function constantOf(model: Model, field: "volatility" | "rate" | "drift"): number {
  const value = constantValue(model[field]);
  if (value !== undefined) return value;
  const name = field === "drift" && model.scale === "price" ? "dividendYield" : field;
  const reads = [...variablesOf(model[field])].join(", ");
  const reason = `the window lattice needs constant coefficients, and this one may depend on ${reads}.`;
  return unsupported(`model.${name}`, reason, "Give a number.");
}

/** Reads a problem for the window lattice, or refuses it by the field at fault. */
export function readStopping(problem: Problem): Stopping {
  const { model, horizon, features, payoff, exercise, exit } = problem;
  const general = firstGeneralField(problem);
  if (general)
    unsupported(
      general,
      "the window lattice takes no events, states, windows, lags, second factor or decay.",
      "Remove it.",
    );
  const volatility = constantOf(model, "volatility");
  const rate = constantOf(model, "rate");
  const variance = volatility ** 2;
  const price = model.scale === "price";
  const drift = constantOf(model, "drift") - (price ? variance / 2 : 0);
  if (exit) unsupported("exit", "the window lattice has no barriers.", "Remove the exit.");
  const end = horizon.variance === 0 ? 0 : Math.min(horizon.time, horizon.variance / variance);
  if (end === Infinity) unsupported("horizon", "no variance accrues, so it is never reached.", "Give it a time.");

  const read = variablesOf(payoff);
  const used = features
    .filter(({ name }) => read.has(name))
    .map((feature) => {
      if (feature.kind === "spot-local-time") return feature;
      const reason = "the window lattice holds only the occupation around the spot.";
      const remedy = "Use local-time features with level: spot, or a continuous model without them.";
      return unsupported(`features.${feature.name.replace(/\[\d+\]$/, "")}`, reason, remedy);
    });
  if (used.length === 0 && model.walkSteps === undefined) {
    const reason = "under a continuous model, the window lattice serves a payoff that reads a spot local time.";
    unsupported("payoff", reason, "Leave out the method, and any feature that the payoff does not read.");
  }
  const spotAt = (displacement: number): number =>
    price ? model.start * Math.exp(displacement) : model.start + displacement;
  const displacementOf = (x: number): number => (price ? Math.log(x / model.start) : x - model.start);
  const points = [0, 0.31, -0.31, 1.7, -1.7].flatMap((deviations) =>
    [end, end / 2, 0].map((t) => [spotAt(deviations * volatility * Math.sqrt(end)), t] as const),
  );
  const names = used.map(({ name }) => name);
  const reward = new Reward(payoff, names, points);
  const corridors = used.map(({ name, halfWidth, clock, accrued }, k) => ({
    name,
    halfWidth,
    weight: reward.weights[k],
    speed: clock === "variance" ? variance : 1,
    accrued: accrued.map(({ from, to, mass }) => ({ from: displacementOf(from), to: displacementOf(to), mass })),
  }));

  const yearsPerUnit = horizon.variance < Infinity ? 1 / variance : 1;
  const listed = exercise.style === "bermudan" ? exercise.dates.map((date) => date && date * yearsPerUnit) : [];
  const dates = exercise.style === "american" ? undefined : [...listed.filter((date) => date < end), end];
  return { drift, volatility, rate, end, dates, corridors, reward, spotAt, walkSteps: model.walkSteps };
}

/** The accrued mass between two displacements. An atom on the upper end counts only if `closed`. */
export function accruedBetween(pieces: readonly AccruedPiece[], lower: number, upper: number, closed: boolean): number {
  let sum = 0;
  for (const { from, to, mass } of pieces) {
    if (to > from) sum += (mass * Math.max(0, Math.min(to, upper) - Math.max(from, lower))) / (to - from);
    else if (from >= lower && (closed ? from <= upper : from < upper)) sum += mass;
  }
  return sum;
}
