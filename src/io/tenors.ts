import type { Tenor } from "../problem/dates/tenors.js";

/** A tenor in calendar days, weeks, months or years. */
export type CalendarTenor = Tenor & { readonly unit: "D" | "W" | "M" | "Y" };

/** 3M, 1 Y, 2 weeks, 18 Mo or ON. */
export function readTenor(cell: string): CalendarTenor | undefined {
  const [, count, unit] =
    /^(\d+)\s*(d(?:ays?)?|w(?:ks?|eeks?)?|m(?:os?|ths?|onths?)?|y(?:rs?|ears?)?)$/i.exec(cell) ?? [];
  if (/^o\/?n$/i.test(cell)) return { count: 1, unit: "D" };
  return count === undefined ? undefined : { count: +count, unit: unit[0].toUpperCase() as CalendarTenor["unit"] };
}
