import * as z from "zod/mini";
import { intervalOf, levelledSpline } from "../numerics/spline.js";
import { steppingInTime } from "./curves.js";
import { invalid } from "./errors.js";
import { type Expression, variable } from "./expression/tree.js";
import { list, mapping, positive, real, text } from "./fields.js";
import { requireIncreasing } from "./schedule.js";

export const localVolatilitySchema = mapping({
  format: z.literal("occupied-local-volatility", {
    error: "this is not a local volatility.\nWrite one with occupied forward-occupation --local-volatility FILE.",
  }),
  version: z.literal(1, { error: "this release reads version 1 only.\nUpgrade occupied-pde, or fit the chain again." }),
  /** The day of the quotes, for the record. */
  date: z.optional(text),
  spot: positive,
  /** Each slice holds from the time before it up to its own; the last holds for ever. */
  slices: list(
    mapping({
      time: positive,
      forward: positive,
      discount: positive,
      /** log(x / forward at t). The log of the volatility is a cubic spline in it, constant beyond the ends. */
      logMoneyness: list(real),
      volatility: list(positive),
    }),
  ),
});

/** A local volatility, with the forwards and discount factors under which it was fitted. Plain JSON. */
export type LocalVolatility = z.infer<typeof localVolatilitySchema>;

/** A positive curve whose logarithm is linear between its points, and beyond the last. */
export interface LogLinearCurve {
  readonly value: (t: number) => number;
  /** The slope of the logarithm, continuous from the right. */
  readonly growth: (t: number) => number;
}

/** The curve from `start` at time 0 through these values. */
export function logLinearCurve(start: number, times: readonly number[], values: readonly number[]): LogLinearCurve {
  const knots = [0, ...times];
  const levels = [start, ...values];
  const slopes = times.map((time, i) => Math.log(levels[i + 1] / levels[i]) / (time - knots[i]));
  return {
    value: (t) => {
      const i = intervalOf(knots, t);
      return t === knots[i + 1] ? levels[i + 1] : levels[i] * Math.exp(slopes[i] * (t - knots[i]));
    },
    growth: (t) => slopes[intervalOf(knots, t)],
  };
}

/** The forward and the discount factor at any time. */
export function curvesOf({ spot, slices }: LocalVolatility): Record<"forward" | "discount", LogLinearCurve> {
  const column = (key: "time" | "forward" | "discount"): number[] => slices.map((slice) => slice[key]);
  return {
    forward: logLinearCurve(spot, column("time"), column("forward")),
    discount: logLinearCurve(1, column("time"), column("discount")),
  };
}

function requireConsistent({ slices }: LocalVolatility, path: string): void {
  if (slices.length === 0) invalid(`${path}.slices`, "it is empty.", "Give at least one slice.");
  requireIncreasing(
    slices.map(({ time }) => time),
    `${path}.slices`,
  );
  slices.forEach(({ logMoneyness, volatility }, i) => {
    requireIncreasing(logMoneyness, `${path}.slices[${i}].logMoneyness`);
    if (volatility.length > 0 && volatility.length === logMoneyness.length) return;
    const reason = `it has ${volatility.length} entries for ${logMoneyness.length} levels.`;
    invalid(`${path}.slices[${i}].volatility`, reason, "Give one volatility a level, and at least one.");
  });
}

/** The surface and its curves as expressions. All three jump in t at the slices' times, and nowhere else. */
export function readLocalVolatility(
  surface: LocalVolatility,
  path: string,
): Record<"volatility" | "rate" | "dividendYield", Expression> {
  requireConsistent(surface, path);
  const { forward, discount } = curvesOf(surface);
  const knots = [0, ...surface.slices.map(({ time }) => time)];
  const jumps = knots.slice(1, -1);
  const splines = surface.slices.map((slice) => levelledSpline(slice.logMoneyness, slice.volatility.map(Math.log)));

  // A grid asks for a whole row at one time.
  const row = { time: Number.NaN, forward: 1, spline: splines[0] };
  const volatility = (args: ArrayLike<number>): number => {
    if (args[1] !== row.time) {
      row.time = args[1];
      row.forward = forward.value(row.time);
      row.spline = splines[intervalOf(knots, row.time)];
    }
    return Math.exp(row.spline(Math.log(args[0] / row.forward)));
  };
  const args = [variable("x"), variable("t")];
  return {
    volatility: { kind: "opaque", label: "localVolatility", args, apply: volatility, breaks: [[], jumps] },
    rate: steppingInTime("rate", (time) => -discount.growth(time), jumps),
    dividendYield: steppingInTime("dividendYield", (time) => -discount.growth(time) - forward.growth(time), jumps),
  };
}
