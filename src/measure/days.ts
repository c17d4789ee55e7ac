import * as z from "zod/mini";
import { quote } from "../problem/errors.js";

/** The day count is Actual/365 Fixed. */
export const DAYS_A_YEAR = 365;
export const DAY_MS = 86_400_000;

/** Days since 1970-01-01, of a date written 2024-01-31; NaN if there is no such date. */
export function dayOf(date: string): number {
  const day = Date.parse(`${date}T00:00:00Z`) / DAY_MS;
  return Number.isInteger(day) && dateOf(day) === date ? day : Number.NaN;
}

/** The ISO date of a day, with the time of day if it has one. */
export function dateOf(day: number): string {
  return new Date(Math.round(day * DAY_MS)).toISOString().replace(/(T00:00:00)?(\.000)?Z$/, "");
}

export const isoDate = z.custom<string>((value) => typeof value === "string" && !Number.isNaN(dayOf(value)), {
  error: ({ input }) => `${quote(input)} is not a date.\nWrite it as 2024-01-31.`,
});
