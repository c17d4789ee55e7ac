import { type ProblemInput, parseProblem } from "../../parse.js";
import { OccupiedError } from "../../problem/errors.js";
import { fieldAt, keysOf, numericFields, withField } from "../../studies/field-path.js";
import type { Range, Results } from "../messages.js";

const STARTS = ["model.spot", "model.start"];
const HORIZONS = ["contract.maturity", "horizon.time"];
/** A long schedule would bury the other fields. */
const MOST_FIELDS = 100;

const rounded = (value: number): number => Number(value.toPrecision(4));

function rangeOf(field: string, value: number): Range {
  if (HORIZONS.includes(field)) return { field, from: rounded(value / 4), to: value, count: 7 };
  const [reach, count] = STARTS.includes(field) ? [0.2, 21] : [0.4, 5];
  const width = value === 0 ? reach : reach * Math.abs(value);
  return { field, from: rounded(value - width), to: rounded(value + width), count };
}

function isValidOver(input: ProblemInput, { field, from, to }: Range): boolean {
  try {
    for (const end of [from, to]) parseProblem(withField(input, keysOf(field), end));
    return true;
  } catch (error) {
    if (error instanceof OccupiedError) return false;
    throw error;
  }
}

/** Ranges around a problem's numbers. The start, then the horizon or the volatility, are offered if they can move. */
export function rangesOf(input: ProblemInput): Results["check"] {
  const ranges = numericFields(input)
    .filter((field) => !/^(version$|tolerance$|grid\.|model\.(localVolatility|leverage)\.)/.test(field))
    .sort((a, b) => keysOf(a).length - keysOf(b).length)
    .slice(0, MOST_FIELDS)
    .map((field) => rangeOf(field, fieldAt(input, field) as number));
  const offered = [...STARTS, ...HORIZONS, "model.volatility"].filter((field) =>
    ranges.some((range) => range.field === field && isValidOver(input, range)),
  );
  return { ranges, offered: offered.slice(0, 2) };
}
