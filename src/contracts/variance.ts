import * as z from "zod/mini";
import { invalid } from "../problem/errors.js";
import { duration, formula, mapping, nonNegative, oneOf, positive, schedule } from "../problem/fields.js";
import { requireOrdered } from "../problem/schedule.js";
import {
  bounded,
  type Context,
  corridor,
  defineContract,
  intrinsic,
  life,
  refuseWithout,
  requireEuropean,
  right,
  type Translation,
  termOf,
} from "./contract.js";
import { readDates } from "./dates.js";
import { sampleReturns } from "./sampling.js";

const shared = mapping({
  strike: nonNegative,
  ...corridor,
  weight: z.optional(formula),
  sampling: z.optional(schedule),
  returns: z.optional(oneOf("log", "simple")),
  cap: z.optional(positive),
  elapsed: z.optional(duration),
  varianceSoFar: z.optional(nonNegative),
  lastFixing: z.optional(positive),
  ...life,
});

/** The claim that pays the realised variance, annualised and capped. */
function realisedVariance(terms: z.infer<typeof shared>, context: Context): Translation & { payoff: string } {
  const { lower, upper, weight = 1, sampling, elapsed, varianceSoFar: initial, lastFixing, maturity } = terms;
  requireOrdered(lower, upper, "contract");
  refuseWithout(terms, "sampling", ["returns", "lastFixing"]);
  if (initial && !elapsed) {
    invalid("contract.elapsed", "variance has accrued, but no time has.", "Give the time since the start, in years.");
  }
  const horizon = { time: maturity };
  const [last, total] = [context.name("last"), context.name("variance")];
  const annualised = (end: number): string =>
    bounded(`${total} / ${termOf({ maturity: end, elapsed })}`, undefined, terms.cap);
  if (sampling === undefined) {
    const features = { [total]: { type: "integral", clock: "variance", weight, lower, upper, initial } } as const;
    return { horizon, features, payoff: annualised(maturity) };
  }
  const dates = readDates(sampling, maturity, "sampling", { elapsed, varianceSoFar: initial, lastFixing });
  const end = dates.times.at(-1) ?? dates.past.at(-1) ?? 0;
  if (maturity > 0 && end + (elapsed ?? 0) <= 0) {
    invalid("contract.sampling", "it has no date after the start.", "List the date on which each return ends.");
  }
  return {
    horizon,
    features: { [last]: { type: "state", initial: lastFixing ?? context.spot() }, [total]: { type: "state", initial } },
    events: sampleReturns(terms, dates, { last, total }, context),
    payoff: annualised(end),
  };
}

export const varianceSwap = defineContract(
  mapping({ type: z.literal("variance-swap"), ...shared.shape }),
  (terms, context) => {
    requireEuropean(terms);
    const realised = realisedVariance(terms, context);
    return { ...realised, payoff: `${realised.payoff} - ${terms.strike}`, swapStrike: terms.strike };
  },
);

/** Early exercise pays on the variance accrued by then, annualised over the whole term. */
export const varianceOption = defineContract(
  mapping({ type: z.literal("variance-option"), right, ...shared.shape }),
  (terms, context) => {
    const realised = realisedVariance(terms, context);
    return { ...realised, payoff: intrinsic(terms.right, realised.payoff, terms.strike) };
  },
);
