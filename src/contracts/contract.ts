import * as z from "zod/mini";
import { type Claim, exerciseSchema } from "../problem/claim.js";
import { invalid } from "../problem/errors.js";
import { nonNegative, oneOf, positive, time } from "../problem/fields.js";
import { requireOrdered } from "../problem/schedule.js";

/** What a contract may know of the problem around it. */
export interface Context {
  readonly spot: number;
  /** A name for one of the contract's features, changed only if the user's features already hold it. */
  readonly name: (wanted: string) => string;
}

/** A claim, less the exercise rule, which passes through unchanged. */
export interface Translation extends Omit<Claim, "exercise"> {
  /** A swap's strike: the payoff is some amount less this, so the solution can report the fair one. */
  readonly swapStrike?: number;
}

/** A contract is only a way to write a claim: terms in, claim out. */
export interface Contract<Schema extends z.ZodMiniType> {
  readonly schema: Schema;
  translate(terms: z.infer<Schema>, context: Context): Translation;
}

export function defineContract<Schema extends z.ZodMiniType>(
  schema: Schema,
  translate: (terms: z.infer<Schema>, context: Context) => Translation,
): Contract<Schema> {
  return { schema, translate };
}

export const life = { maturity: time, exercise: z.optional(exerciseSchema) };
export const right = oneOf("call", "put");
export const knock = oneOf("in", "out");
export const corridor = { lower: z.optional(positive), upper: z.optional(positive) };
export const binary = { pays: z.optional(oneOf("cash", "asset")), cash: z.optional(nonNegative) };

export function intrinsic(side: "call" | "put", underlying: string, strike: string | number): string {
  return side === "call" ? `max(${underlying} - ${strike}, 0)` : `max(${strike} - ${underlying}, 0)`;
}

/** What a call or put on x pays: its intrinsic value, or cash or the asset if it is in the money. */
export function optionPayoff(terms: {
  right: "call" | "put";
  strike: number;
  pays?: "cash" | "asset";
  cash?: number;
}): string {
  const { pays, cash, strike } = terms;
  if (pays === "cash" && cash === undefined)
    invalid("contract.cash", "this field is missing.", "Give the amount paid.");
  if (pays !== "cash" && cash !== undefined) {
    invalid("contract.cash", "it is never paid without pays: cash.", "Add pays: cash, or remove it.", cash);
  }
  if (pays === undefined) return intrinsic(terms.right, "x", strike);
  return `(x ${terms.right === "call" ? ">" : "<"} ${strike} ? ${cash ?? "x"} : 0)`;
}

export function requireLevels({ lower, upper }: { lower?: number; upper?: number }): void {
  if (lower === undefined && upper === undefined) {
    invalid("contract.lower", "the contract has no level.", "Give lower, upper or both.");
  }
  requireOrdered(lower, upper, "contract");
}

export function requireEuropean({ type, exercise }: { type: string; exercise?: Claim["exercise"] }): void {
  if (exercise === undefined || exercise === "european") return;
  invalid("contract.exercise", `a ${type} gives no right to exercise.`, "Remove this field.", exercise);
}

/** The whole term over which a seasoned contract is averaged or annualised. */
export function termOf({ maturity, elapsed = 0 }: { maturity: number; elapsed?: number }): number {
  if (maturity + elapsed > 0) return maturity + elapsed;
  return invalid(
    "contract.maturity",
    "the contract has no time to accrue over.",
    "Give a maturity or elapsed above 0.",
    0,
  );
}
