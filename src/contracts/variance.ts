import * as z from "zod/mini";
import { invalid } from "../problem/errors.js";
import type { FeatureInput } from "../problem/features.js";
import { formula, mapping, nonNegative } from "../problem/fields.js";
import { requireOrdered } from "../problem/schedule.js";
import { corridor, defineContract, intrinsic, life, requireEuropean, right, termOf } from "./contract.js";

const shared = mapping({
  strike: nonNegative,
  ...corridor,
  weight: z.optional(formula),
  elapsed: z.optional(nonNegative),
  varianceSoFar: z.optional(nonNegative),
  ...life,
});

function realisedVariance(terms: z.infer<typeof shared>): FeatureInput {
  const { lower, upper, weight = 1, elapsed, varianceSoFar: initial } = terms;
  requireOrdered(lower, upper, "contract");
  if (initial && !elapsed) {
    invalid("contract.elapsed", "variance has accrued, but no time has.", "Give the time since the start, in years.");
  }
  return { type: "integral", clock: "variance", weight, lower, upper, initial };
}

export const varianceSwap = defineContract(
  mapping({ type: z.literal("variance-swap"), ...shared.shape }),
  (terms, { name }) => {
    requireEuropean(terms);
    return {
      horizon: { time: terms.maturity },
      features: { [name("variance")]: realisedVariance(terms) },
      payoff: `${name("variance")} / ${termOf(terms)} - ${terms.strike}`,
      swapStrike: terms.strike,
    };
  },
);

/** Early exercise pays on the variance accrued by then, annualised over the whole term. */
export const varianceOption = defineContract(
  mapping({ type: z.literal("variance-option"), right, ...shared.shape }),
  (terms, { name }) => ({
    horizon: { time: terms.maturity },
    features: { [name("variance")]: realisedVariance(terms) },
    payoff: intrinsic(terms.right, `${name("variance")} / ${termOf(terms)}`, terms.strike),
  }),
);
