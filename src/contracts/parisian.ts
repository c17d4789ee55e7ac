import * as z from "zod/mini";
import { flag, mapping } from "../problem/fields.js";
import { parisianTerms, requireReachable } from "./beyond.js";
import { clockBeyond } from "./clock.js";
import { defineContract, optionPayoff } from "./contract.js";

/** `touched` says that a stay beyond the barrier filled the window before today. */
export const parisian = defineContract(
  mapping({ type: z.literal("parisian"), ...parisianTerms, touched: z.optional(flag) }),
  (terms, context) => {
    const { knock, window, timeSoFar = 0, monitoring, touched } = terms;
    const horizon = { time: terms.maturity };
    const payoff = optionPayoff(terms);
    // Between two dates, a stay may have outlasted the window and still await the date that confirms it.
    const filled = timeSoFar >= window && (monitoring === undefined || touched === undefined);
    if (touched || filled) return { horizon, payoff: knock === "in" ? payoff : 0 };
    requireReachable(terms);
    const { features, events, rings } = clockBeyond({ ...terms, consecutive: true }, context);
    if (knock === "out") return { horizon, features, events: [...events, { ...rings, stop: true }], payoff };
    const knocked = context.name("knocked");
    return {
      horizon,
      features: { ...features, [knocked]: { type: "state" } },
      events: [...events, { ...rings, set: { [knocked]: 1 } }],
      payoff: `${knocked} ? ${payoff} : 0`,
    };
  },
);
