import * as z from "zod/mini";
import { right } from "../../contracts/contract.js";
import { formula, list, mapping, nonNegative, oneOf, positive, real, tagged, text } from "../../problem/fields.js";

const version = z.literal(1, {
  error: "this release reads version 1 only.\nWrite version: 1, or upgrade occupied-pde.",
});

/** Black–Scholes' surface. The volatility may depend on t, and its square is then the forward variance curve. */
export const flatSurfaceSchema = mapping({ spot: positive, volatility: formula, dividendYield: z.optional(real) });

/** A `ForwardOccupationSurface`. Only `instantaneous` is read, since `cumulative` follows from it. */
export const tableSurfaceSchema = mapping({
  version,
  spot: positive,
  times: list(positive),
  forwards: list(positive),
  edges: list(positive),
  cumulative: z.optional(list(list(real))),
  instantaneous: list(list(nonNegative)),
});

const dynamicsSchema = mapping({
  type: oneOf("bergomi", "affine"),
  volOfVariance: nonNegative,
  /** A function of the lag t, such as exp(-2*t). */
  kernel: formula,
  /** Between the spot and the surface; 0 by default. */
  correlation: z.optional(
    real.check(z.refine((value) => Math.abs(value) <= 1, "it is not between -1 and 1.\nWrite -0.7 for -70%.")),
  ),
});
export type Dynamics = z.infer<typeof dynamicsSchema>;

const terms = {
  right,
  strike: nonNegative,
  maturity: positive,
  lower: z.optional(positive),
  upper: z.optional(positive),
  /** The corridor above today's spot, or below it. */
  side: z.optional(oneOf("upside", "downside")),
  weight: z.optional(formula),
};

const forwardContractSchema = tagged(
  mapping({ type: z.literal("variance-option"), ...terms, settlement: z.optional(oneOf("surface", "path")) }),
  mapping({ type: z.literal("vix-option"), ...terms, window: z.optional(positive) }),
);
export type ForwardContract = z.infer<typeof forwardContractSchema>;

export const forwardModelSchema = mapping({
  version: z.optional(version),
  description: z.optional(text),
  // `readSurface` checks it, once it knows which of the two forms is meant.
  surface: z.custom<object>((value) => typeof value === "object" && value !== null, {
    error: "this is missing, or is not a mapping.\nGive { spot, volatility }, or the surface fitted to a chain.",
  }),
  dynamics: dynamicsSchema,
  rate: z.optional(real),
  contract: z.optional(forwardContractSchema),
});
