import * as z from "zod/mini";
import { invalid } from "./errors.js";
import { instant, list, mapping, nonNegative } from "./fields.js";
import type { Dividend } from "./problem.js";

export const dividendsSchema = list(
  mapping({ time: instant, amount: z.optional(nonNegative), fraction: z.optional(nonNegative) }),
);

/** The dividends still to come, in time's order. Those of one date keep the order in which they are listed. */
export function readDividends(input: z.infer<typeof dividendsSchema> = [], path: string): Dividend[] {
  const dividends = input.map(({ time, amount, fraction }, k) => {
    if ((amount === undefined) === (fraction === undefined)) {
      invalid(`${path}[${k}]`, "it needs either an amount or a fraction.", "Give one of the two.");
    }
    if (fraction !== undefined && fraction >= 1) {
      invalid(`${path}[${k}].fraction`, `${fraction} is the whole price or more.`, "Write 0.03 for 3%.", fraction);
    }
    return { time, amount: amount ?? 0, fraction: fraction ?? 0 };
  });
  return dividends
    .filter(({ time, amount, fraction }) => time >= 0 && amount + fraction > 0)
    .sort((a, b) => a.time - b.time);
}
