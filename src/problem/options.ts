import * as z from "zod/mini";
import { callback, count, either, flag, list, mapping, named, oneOf, positive } from "./fields.js";

/** Explicit sizes. A solver ignores the ones that it has no use for, and chooses the ones left out. */
export const gridSchema = mapping({
  /** Time steps. */
  steps: z.optional(count(1, 10_000_000)),
  /** Nodes in x. */
  nodes: z.optional(count(5, 10_000_000)),
  /** Nodes on every feature axis, or on each by name. */
  featureNodes: z.optional(either("a count, or counts by feature name", count(2, 1e6), named(count(2, 1e6)))),
  /** Spectral elements of this degree, in place of differences. They choose their own steps and nodes. */
  degree: z.optional(count(3, 16)),
  /** Window lattice: cells kept on each side of the spot. */
  window: z.optional(count(0, 10_000)),
  /** Window lattice: states, and so cuts, at each step. */
  states: z.optional(count(1, 10_000_000)),
  /** Window lattice: paths for the bounds. */
  paths: z.optional(count(2)),
});
export type GridSizes = z.infer<typeof gridSchema>;

const methodSchema = oneOf("linear", "feature-grid", "simplex-lattice", "sparse-grid", "window-lattice", "deep-bsde");

/** A report on a running solve. */
export interface Progress {
  /** What is running, such as "level 3". */
  readonly stage: string;
  /** How much of that stage is done, from 0 to 1. */
  readonly fraction: number;
}

export const optionsSchema = mapping({
  /** Absolute. By default, about five significant digits. */
  tolerance: z.optional(positive),
  grid: z.optional(gridSchema),
  /** `false` for none, `true` for vega and rho as well, or a list that names the ones wanted. */
  greeks: z.optional(
    either(
      "true, false or a list of Greeks",
      flag,
      list(oneOf("delta", "gamma", "theta", "occupation", "vega", "rho")),
    ),
  ),
  /** Overrides the planner's choice, to check one method against another. */
  method: z.optional(methodSchema),
  /** Deep BSDE only. */
  training: z.optional(
    mapping({
      iterations: z.optional(count()),
      batch: z.optional(count(2, 1_000_000)),
      width: z.optional(count(1, 1024)),
      cells: z.optional(count(1, 1024)),
      learningRate: z.optional(positive),
    }),
  ),
  /** `false` keeps every axis that a symmetry would remove. */
  symmetry: z.optional(flag),
  /** `true` also returns the exercise boundary. */
  exerciseBoundary: z.optional(flag),
  /** `true` also returns the expected payment and the chance of stopping on each date, and the expected life. */
  cashFlows: z.optional(flag),
  /** `typescript` runs the plain twins of the WebAssembly kernels. */
  kernel: z.optional(oneOf("simd", "typescript")),
  threads: z.optional(count(1, 1024)),
  /** In bytes; 2 GiB by default. */
  maxMemory: z.optional(positive),
  maxSeconds: z.optional(positive),
  seed: z.optional(either("a number or text", z.number(), z.string())),
  signal: z.optional(
    z.custom<AbortSignal>((value) => value instanceof AbortSignal, {
      error: "it is not an AbortSignal.\nPass the signal of an AbortController.",
    }),
  ),
  onProgress: z.optional(callback<(progress: Progress) => void>()),
});
export type SolveOptions = z.infer<typeof optionsSchema>;
