export type DecimalMark = "point" | "comma";

/** A cell's value under each decimal mark; NaN where it is not a number under that mark. */
export type Readings = Readonly<Record<DecimalMark, number>>;

const PLAIN = /^-?\d+(?:[.,]\d+)?$/;
/** 1.234 or 1,234: the mark may be grouping thousands. */
const GROUPED = /^-?[1-9]\d{0,2}[.,]\d{3}$/;
const CURRENCY = /^(?:[A-Z]{0,2}\p{Sc}|USD|EUR|GBP|CHF|JPY)\s*|\s*(?:\p{Sc}|USD|EUR|GBP|CHF|JPY)$/gu;
const MISSING = /^(?:|-+|–|—|\.|n\/?a|#n\/a(?: n\/a)?|#nv|nan|null|none|<na>|\\n)$/i;

function pattern(point: string, group: string): RegExp {
  const whole = `(?:\\d*|[1-9]\\d{0,2}(?:${group}\\d{2})*(?:${group}\\d{3})+)`;
  return new RegExp(`^${whole}(?:${point}\\d*)?(?:e[-+]?\\d+)?$`, "i");
}
const WITH_POINT = pattern("\\.", "[,'’\\s_]");
const WITH_COMMA = pattern(",", "[.'’\\s_]");

/** Whether a cell says that it has no value: blank, a dash, N/A, null, NaN. */
export function isMissing(cell: string): boolean {
  return MISSING.test(cell);
}

/** What nearly every cell is: digits, with at most one mark. */
function plainReadings(cell: string): Readings {
  const comma = cell.includes(",");
  const marked = Number(comma ? cell.replace(",", ".") : cell);
  if (!comma && !cell.includes(".")) return { point: marked, comma: marked };
  const grouped = cell.length <= 8 && GROUPED.test(cell) ? Math.round(marked * 1000) : Number.NaN;
  return comma ? { point: grouped, comma: marked } : { point: marked, comma: grouped };
}

/** Reads 1,234.5, 1.234,5, 1 234,5, 1'234.5, 20%, $12, (12), −12 and 1.2E-3. */
export function readingsOf(cell: string): Readings {
  if (cell.length < 300 && PLAIN.test(cell)) return plainReadings(cell);
  const bare = cell.normalize("NFKC").replace(/[−–]/g, "-").replace(/^'/, "").replace(CURRENCY, "");
  const [, bracketed, sign, rest] = /^\((.*)\)$|^([-+]?)\s*(.*)$/s.exec(bare) ?? [];
  const body = (bracketed ?? rest).replace(CURRENCY, "");
  const digits = body.replace(/\s*%$/, "");
  const value = (text: string): number => {
    const [mantissa, exponent = 0] = text.toLowerCase().split("e");
    // Moving the exponent, and not dividing, makes 5.1% the same number as 0.051.
    const size = Number(`${mantissa}e${Number(exponent) - (digits === body ? 0 : 2)}`);
    return Number.isFinite(size) ? (bracketed !== undefined || sign === "-" ? -size : size) : Number.NaN;
  };
  return {
    point: WITH_POINT.test(digits) ? value(digits.replace(/[,'’\s_]/g, "")) : Number.NaN,
    comma: WITH_COMMA.test(digits) ? value(digits.replace(/[.'’\s_]/g, "").replace(",", ".")) : Number.NaN,
  };
}

/** The decimal mark that a cell proves, if it is a number under one alone. */
export function markProvedBy(cell: string): DecimalMark | undefined {
  if (!/[.,]/.test(cell)) return undefined;
  const { point, comma } = readingsOf(cell);
  if (Number.isNaN(point) === Number.isNaN(comma)) return undefined;
  return Number.isNaN(comma) ? "point" : "comma";
}
