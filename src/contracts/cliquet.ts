import * as z from "zod/mini";
import { invalid } from "../problem/errors.js";
import { mapping, positive, real, schedule } from "../problem/fields.js";
import { bounded, defineContract, life, requireEuropean } from "./contract.js";
import { readDates } from "./dates.js";

const bound = z.optional(real);

function requireBelow(floor: number | undefined, cap: number | undefined, scope: "local" | "global"): void {
  if (floor === undefined || cap === undefined || floor <= cap) return;
  invalid(`contract.${scope}Floor`, `${floor} is above contract.${scope}Cap (${cap}).`, "Swap them.", floor);
}

/** The returns are those of the price, so a dividend's drop counts against them. */
export const cliquet = defineContract(
  mapping({
    type: z.literal("cliquet"),
    resets: schedule,
    localFloor: bound,
    localCap: bound,
    globalFloor: bound,
    globalCap: bound,
    lastFixing: z.optional(positive),
    returnsSoFar: z.optional(real),
    ...life,
  }),
  (terms, { spot, name }) => {
    const { localFloor, localCap, globalFloor, globalCap, lastFixing, returnsSoFar, maturity } = terms;
    requireEuropean(terms);
    requireBelow(localFloor, localCap, "local");
    requireBelow(globalFloor, globalCap, "global");
    const resets = readDates(terms.resets, maturity, "resets", { lastFixing, returnsSoFar });
    // With no earlier fixing, a reset today only starts the first return.
    const dates = lastFixing === undefined && resets.times[0] === 0 ? resets.times.slice(1) : resets.dates;
    const [last, total] = [name("last"), name("total")];
    const grown = `${total} + ${bounded(`x / ${last} - 1`, localFloor, localCap)}`;
    return {
      horizon: { time: maturity },
      features: {
        [last]: { type: "state", initial: lastFixing ?? spot() },
        [total]: { type: "state", initial: returnsSoFar },
      },
      events: [{ dates, set: { [total]: grown, [last]: "x" } }],
      payoff: bounded(total, globalFloor, globalCap),
    };
  },
);
