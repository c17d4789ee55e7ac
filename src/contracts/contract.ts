import * as z from "zod/mini";
import { type Claim, exerciseSchema } from "../problem/claim.js";
import { invalid } from "../problem/errors.js";
import { duration, nonNegative, oneOf, positive, time } from "../problem/fields.js";
import type { Dividend } from "../problem/problem.js";
import { requireOrdered } from "../problem/schedule.js";

/** What a contract may know of the problem around it. */
export interface Context {
  /** A surface reads the terms again for each spot only if this is called. */
  readonly spot: () => number;
  /** Those still to come, in time's order. */
  readonly dividends: readonly Dividend[];
  /** A name for one of the contract's features, changed only if the user's features already hold it. */
  readonly name: (wanted: string) => string;
}

/** A claim, less the exercise rule and the lag, which every contract states alike. */
export interface Translation extends Omit<Claim, "exercise" | "lag"> {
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

export const life = { maturity: time, exercise: z.optional(exerciseSchema), paymentDate: z.optional(time) };
/** A length of time above 0. */
export const period = duration.check(z.gt(0, { error: "0 is not above 0.\nGive a positive number." }));
/** A share of the principal. One of 1 or more is cash or a percentage, given by mistake. */
export const couponShare = nonNegative.check(
  z.lt(1, { error: "it is a share of the principal, and must be below 1.\nWrite 0.02 for 2%." }),
);
/** What a note or a bond repays, unless its terms say otherwise. */
export const PRINCIPAL = 100;
export const right = oneOf("call", "put");
export const knock = oneOf("in", "out");
export const corridor = { lower: z.optional(positive), upper: z.optional(positive) };
export const binary = { pays: z.optional(oneOf("cash", "asset")), cash: z.optional(nonNegative) };

export function intrinsic(side: "call" | "put", underlying: string, strike: string | number): string {
  return side === "call" ? `max(${underlying} - ${strike}, 0)` : `max(${strike} - ${underlying}, 0)`;
}

/** `value` kept between a floor and a cap, either of which may be absent. */
export function bounded(value: string, floor: number | undefined, cap: number | undefined): string {
  const floored = floor === undefined ? value : `max(${value}, ${floor})`;
  return cap === undefined ? floored : `min(${floored}, ${cap})`;
}

/** A share of an amount, free of binary rounding: 1.1 of 100 is 110, so a price of 110 is at that level. */
export function scaled(share: number, amount: number): number {
  return Number((share * amount).toPrecision(15));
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

export function requireLevels({ lower, upper }: { lower?: number | string; upper?: number | string }): void {
  if (lower === undefined && upper === undefined) {
    invalid("contract.lower", "the contract has no level.", "Give lower, upper or both.");
  }
  if (typeof lower === "number" && typeof upper === "number") requireOrdered(lower, upper, "contract");
}

/** Refuses terms that mean nothing without another. */
export function refuseWithout<Terms>(
  terms: Terms,
  needed: keyof Terms & string,
  others: (keyof Terms & string)[],
): void {
  const given = (field: keyof Terms): boolean => terms[field] !== undefined && terms[field] !== false;
  const stray = given(needed) ? undefined : others.find(given);
  if (stray === undefined) return;
  invalid(`contract.${stray}`, `it means nothing without ${needed}.`, `Give ${needed}, or remove it.`, terms[stray]);
}

export function exercisesEarly({ exercise = "european" }: Pick<Claim, "exercise">): boolean {
  return exercise !== "european";
}

export function requireEuropean({ type, exercise }: { type: string; exercise?: Claim["exercise"] }): void {
  if (!exercisesEarly({ exercise })) return;
  invalid(
    "contract.exercise",
    `${/^[aeiou]/.test(type) ? "an" : "a"} ${type} gives no right to exercise.`,
    "Remove this field.",
    exercise,
  );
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
