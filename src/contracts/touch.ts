import * as z from "zod/mini";
import { invalid } from "../problem/errors.js";
import { mapping, nonNegative, oneOf } from "../problem/fields.js";
import { defineContract, life, requireEuropean } from "./contract.js";
import { barrierTerms, isPlain, readWatch, watchLevels } from "./knock.js";

export const touch = defineContract(
  mapping({
    type: z.literal("touch"),
    ...barrierTerms,
    cash: nonNegative,
    paid: z.optional(oneOf("expiry", "hit")),
    ...life,
  }),
  (terms, context) => {
    const watch = readWatch(terms);
    requireEuropean(terms);
    const { cash, knock, paid = "expiry" } = terms;
    if (paid === "hit" && knock === "out") {
      invalid("contract.paid", "a no-touch pays only if there is no hit.", "Use paid: expiry, or knock: in.", paid);
    }
    const horizon = { time: terms.maturity };
    if (terms.touched) return { horizon, payoff: knock === "in" && paid === "expiry" ? cash : 0 };
    if (paid === "hit") return { horizon, payoff: 0, exit: { ...watch, payoff: cash } };
    if (knock === "out" && !isPlain(watch)) return { horizon, payoff: cash, exit: { ...watch, payoff: 0 } };
    const { hit, ...memory } = watchLevels(watch, context);
    return { horizon, ...memory, payoff: knock === "in" ? `${hit} ? ${cash} : 0` : `${hit} ? 0 : ${cash}` };
  },
);
