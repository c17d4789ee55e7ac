import { isDateFormat, isPercentFormat } from "numfmt";

/** What a cell's format says that its number means. */
export type NumberKind = "number" | "percent" | "date";

/** The spreadsheet's day on which 1970 begins, in its two calendars. */
export const EPOCHS = { 1900: 25_569, 1904: 24_107 };
/** The year 10000. A spreadsheet shows no later date. */
const LAST_DAY = 2_958_466;
/** The numbers of the built-in formats of dates and times: ECMA-376, part 1, 18.8.30. */
const DATE_FORMATS = [
  [14, 22],
  [27, 36],
  [45, 47],
  [50, 58],
];

export function kindOfFormat(id: number, pattern: string | undefined): NumberKind {
  if (pattern !== undefined) return isDateFormat(pattern) ? "date" : isPercentFormat(pattern) ? "percent" : "number";
  if (id === 9 || id === 10) return "percent";
  return DATE_FORMATS.some(([first, last]) => id >= first && id <= last) ? "date" : "number";
}

/** 1.234 could be read as a thousand and more, and 1.2340 cannot. */
function numeral(value: number): string {
  const text = String(value);
  return /^-?[1-9]\d{0,2}\.\d{3}$/.test(text) ? `${text}0` : text;
}

/** A stored number as the table reader takes it: `0.25`, `25%`, `2024-01-31`, `2024-01-31 14:30:00` or `14:30:00`. */
export function numberText(value: number, kind: NumberKind, epoch: number): string {
  if (kind === "percent") return `${numeral(Number((100 * value).toPrecision(15)))}%`;
  if (kind === "number" || !(value >= 0 && value < LAST_DAY)) return numeral(value);
  const [day, clock] = new Date(Math.round((value - epoch) * 86_400_000)).toISOString().split("T");
  const time = clock.replace(/(\.000)?Z$/, "");
  return value < 1 ? time : time === "00:00:00" ? day : `${day} ${time}`;
}

/** A workbook writes a character that XML cannot hold as `_x000D_`. */
export function unescapeText(text: string): string {
  return text.replace(/_x([\da-f]{4})_/gi, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
}

/** A cell of tab-separated text. It keeps to one line, so that a message's line is the sheet's row. */
export function asField(text: string): string {
  return /["\t\r\n]/.test(text) ? `"${text.replace(/[\r\n]+/g, " ").replaceAll('"', '""')}"` : text;
}
