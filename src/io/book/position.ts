import { PRINCIPAL } from "../../contracts/contract.js";
import { invalid, quote } from "../../problem/errors.js";
import { fieldAt } from "../../studies/field-path.js";
import { readPhrase } from "./phrases.js";
import { TERMS } from "./schema.js";

/** The fields of a trade that size it, as written. */
export interface Size {
  side?: unknown;
  quantity?: unknown;
  notional?: unknown;
  multiplier?: unknown;
}
export const isSize = (path: string): path is keyof Size =>
  ["side", "quantity", "notional", "multiplier"].includes(path);

function signOf(side: unknown): number | undefined {
  if (side === undefined || side === 1 || side === -1) return side;
  const word = typeof side === "string" ? readPhrase(side, "side")?.side : undefined;
  if (word === undefined)
    invalid("side", `${quote(side)} is not a side.`, "Write buy or sell, or long or short.", side);
  return word === "buy" ? 1 : -1;
}

function amountOf(size: Size, field: keyof Size): number | undefined {
  const amount = size[field] ?? undefined;
  if (amount === undefined || Number.isFinite(amount)) return amount as number | undefined;
  return invalid(field, `${quote(amount)} is not a number.`, "Write a plain number, such as 1000.", amount);
}

/** The units that a notional comes to. That of a note or a bond is money, and one unit is its `principal`. */
function unitsOfNotional(size: Size, problem: unknown): number | undefined {
  const notional = amountOf(size, "notional");
  if (notional === undefined || !TERMS.get(fieldAt(problem, "contract.type"))?.has("principal")) return notional;
  return notional / Number(fieldAt(problem, "contract.principal") ?? PRINCIPAL);
}

/** The signed number of units held. A sale may be written by its side, by a negative amount, or by both. */
export function quantityOf(size: Size, problem: unknown): number | undefined {
  const sign = signOf(size.side ?? undefined);
  const amount = amountOf(size, "quantity") ?? unitsOfNotional(size, problem);
  if (amount === undefined && sign === undefined) return undefined;
  if (sign === 1 && amount !== undefined && amount < 0) {
    invalid("side", `a purchase cannot be of ${amount}.`, "Make the side a sale, or the amount positive.", size.side);
  }
  // A notional already counts the contract's size.
  const multiplier = size.quantity === undefined && amount !== undefined ? 1 : (amountOf(size, "multiplier") ?? 1);
  if (multiplier <= 0)
    invalid("multiplier", `${multiplier} is not above 0.`, "Give the units in one contract.", multiplier);
  return (sign === undefined ? (amount ?? 1) : sign * Math.abs(amount ?? 1)) * multiplier;
}

/** The value of one unit does not depend on the size, so a size that cannot be read is only a warning. */
export const noPosition = (error: unknown): string => `${(error as Error).message} This trade has no position.`;

/** Beside a `problem` the keys may be the user's own, and a `side` may mean something else. */
export function positionBeside(size: Size, problem: unknown): { quantity?: number; warnings?: string[] } {
  try {
    return { quantity: quantityOf(size, problem) };
  } catch (error) {
    return { quantity: undefined, warnings: [noPosition(error)] };
  }
}
