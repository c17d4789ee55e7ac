import * as z from "zod/mini";
import type { Random } from "../../numerics/random.js";
import { count, positive } from "../../problem/fields.js";
import { optionsSchema } from "../../problem/options.js";
import type { Budget } from "../../solvers/budget.js";
import { type Estimate, Tally } from "../tally.js";

const { seed, signal, onProgress } = optionsSchema.shape;

/** The options of every baseline. Each stops the spot local time of a standard Brownian motion on [0, 1]. */
export const sharedFields = {
  /** 400 by default. */
  steps: z.optional(count(2, 10_000)),
  /** Paths that measure the value; 2¹⁴ by default. */
  paths: z.optional(count(4)),
  seed,
  signal,
  onProgress,
};

/** Of the corridor that stands for local time on a Gaussian walk; √(1 / steps) by default. */
export const halfWidthField = z.optional(positive);

export const STEPS = 400;
export const PATHS = 2 ** 14;

/** Fills `path` with a Brownian motion at the times 1/N … 1. */
export function drawPath(path: Float64Array, random: Random): void {
  const deviation = Math.sqrt(1 / path.length);
  for (let n = 0, x = 0; n < path.length; n++) {
    x += deviation * random.normal();
    path[n] = x;
  }
}

/** The time that the first `steps` points spend within halfWidth of `level`, over 2·halfWidth. */
export function corridorTime(path: Float64Array, steps: number, level: number, halfWidth: number): number {
  let visits = 0;
  for (let n = 0; n < steps; n++) visits += Number(Math.abs(path[n] - level) <= halfWidth);
  return visits / (2 * halfWidth * path.length);
}

/** The mean of independent draws. */
export async function average(draws: number, stage: string, budget: Budget, draw: () => number): Promise<Estimate> {
  const tally = new Tally();
  for (let k = 0; k < draws; k++) {
    tally.add(draw());
    if (k % 256 === 0 && budget.due) await budget.pause(stage, k / draws);
  }
  return tally.estimate;
}
