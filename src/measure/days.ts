import * as z from "zod/mini";
import { dayOf } from "../problem/dates/days.js";
import { quote } from "../problem/errors.js";

export { DAY_MS, dateOf, dayOf } from "../problem/dates/days.js";

/** The day count of histories and chains is Actual/365 Fixed. */
export const DAYS_A_YEAR = 365;

export const isoDate = z.custom<string>((value) => typeof value === "string" && !Number.isNaN(dayOf(value)), {
  error: ({ input }) => `${quote(input)} is not a date.\nWrite it as 2024-01-31.`,
});
