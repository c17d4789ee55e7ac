import type * as z from "zod/mini";
import { invalid, OccupiedError, quote } from "../errors.js";
import { check, mapping, TIME_KINDS, type Time, type TimeKind } from "../fields.js";
import { dateOf } from "./days.js";
import { isDated, tenorOf } from "./tenors.js";
import { notATime, readDay, Valuation, valuationShape } from "./valuation.js";

type Schema = z.core.$ZodType;
type Tree = Record<string, unknown>;

const conventionsSchema = mapping(valuationShape);

const isMapping = (value: unknown): value is Tree =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
const definitionOf = (schema: Schema): z.core.$ZodTypes["_zod"]["def"] => (schema as z.core.$ZodTypes)._zod.def;
const kindOf = (schema: Schema): TimeKind | undefined => TIME_KINDS.get(schema)?.kind;

/** Whether a value is written in this form of a union. */
function takes(form: Schema, value: unknown): boolean {
  const [kind, definition] = [kindOf(form), definitionOf(form)];
  if (kind !== undefined) return kind === "schedule" ? Array.isArray(value) || isMapping(value) : isDated(value);
  if (definition.type === "union") return definition.options.some((option) => takes(option, value));
  if (definition.type !== "object") return definition.type === "array" && Array.isArray(value);
  if (!isMapping(value)) return false;
  const tag = definition.shape.type && definitionOf(definition.shape.type);
  return tag?.type !== "literal" || tag.values.includes(value.type as string);
}

/** YAML 1.1, and some libraries, read a date without quotes as a `Date`. */
function withDatesAsText(value: unknown, path: string, depth = 2): unknown {
  if (value instanceof Date) return dateOf(readDay(value, path));
  if (depth < 0) return value;
  if (Array.isArray(value)) return value.map((item, k) => withDatesAsText(item, `${path}[${k}]`, depth - 1));
  if (!isMapping(value)) return value;
  const at = (key: string): string => (path ? `${path}.${key}` : key);
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, withDatesAsText(item, at(key), depth - 1)]),
  );
}

/**
 * Turns the dates, tenors and generated schedules of one problem into years. It follows the problem's schema, and so
 * finds every field that is declared as a `time`, an `instant`, a `duration` or a `schedule`.
 */
export class DateResolver {
  /** The day behind each time that was not written as a number, by the field's path. */
  readonly days = new Map<string, number>();
  /** The problem's valuationDate, dayCount and calendar. */
  readonly conventions: z.infer<typeof conventionsSchema>;
  private readonly valuation?: Valuation;
  private readonly horizon: unknown;

  constructor(problem: unknown) {
    const { valuationDate, dayCount, calendar, contract, horizon } = isMapping(problem) ? problem : ({} as Tree);
    const stated = valuationDate !== undefined || dayCount !== undefined || calendar !== undefined;
    const conventions = { valuationDate, dayCount, calendar };
    this.conventions = stated ? check(conventionsSchema, withDatesAsText(conventions, "")) : {};
    if (valuationDate !== undefined) this.valuation = new Valuation(this.conventions);
    this.horizon = isMapping(contract) ? contract.maturity : isMapping(horizon) ? horizon.time : undefined;
  }

  get warnings(): string[] {
    if (!this.valuation?.countsBusinessDays || this.conventions.calendar !== undefined) return [];
    return ["calendar: none is given, so Saturdays and Sundays count as business days. Give weekends, nyse or target."];
  }

  private valuationFor(what: string, value: unknown, path: string): Valuation {
    const remedy = "Add one, such as valuationDate: 2024-01-31, or write times as numbers of years.";
    return this.valuation ?? invalid(path, `${what}, and there is no valuationDate to count from.`, remedy, value);
  }

  /** One time in years. What is neither text nor a date is left for the schema to judge. */
  timeAt(written: unknown, kind: TimeKind, path: string): unknown {
    if (typeof written !== "string" && !(written instanceof Date)) return written;
    const value = withDatesAsText(written, path);
    if (!isDated(value)) notATime(value, path);
    const tenor = tenorOf(value);
    if (kind === "duration" && tenor === undefined) {
      invalid(path, `${quote(value)} is a date, not a length of time.`, "Give years, or a tenor such as 10D.", value);
    }
    const valuation = this.valuationFor(`${quote(value)} is a ${tenor ? "tenor" : "date"}`, value, path);
    if (kind === "duration" && tenor) return valuation.lengthOf(tenor, value, path);
    const day = valuation.dayAt(value, path);
    if (kind === "time" && day < valuation.today) {
      const reason = `${quote(value)} is before the valuation date, ${dateOf(valuation.today)}.`;
      invalid(path, reason, "Give that day or a later one.", value);
    }
    this.days.set(path, day);
    return valuation.timeOf(day);
  }

  private generate(value: Tree, path: string): number[] {
    const valuation = this.valuationFor("this schedule is made of dates", value, path);
    const horizon = withDatesAsText(this.horizon, path, -1);
    const known = typeof horizon === "number" || isDated(horizon);
    const { days, times } = valuation.generate(
      withDatesAsText(value, path),
      known ? (horizon as Time) : undefined,
      path,
    );
    for (const [k, day] of days.entries()) this.days.set(`${path}[${k}]`, day);
    return times;
  }

  private scheduleAt(value: unknown, path: string): unknown {
    if (!Array.isArray(value) && !isMapping(value)) return value;
    const times = Array.isArray(value)
      ? (value.map((item, k) => this.timeAt(item, "instant", `${path}[${k}]`)) as number[])
      : this.generate(value, path);
    if (this.valuation === undefined) return times;
    const days = times.map((_, k) => this.days.get(`${path}[${k}]`));
    return this.valuation.separate(days, times, path);
  }

  /** A copy of `value` with years wherever `schema` has a time. */
  resolve(schema: Schema, value: unknown, path = ""): unknown {
    if (typeof value !== "string" && (typeof value !== "object" || value === null)) return value;
    const kind = kindOf(schema);
    if (kind !== undefined) return kind === "schedule" ? this.scheduleAt(value, path) : this.timeAt(value, kind, path);
    const definition = definitionOf(schema);
    switch (definition.type) {
      case "optional":
        return this.resolve(definition.innerType, value, path);
      case "union": {
        const form = definition.options.find((option) => takes(option, value));
        return form ? this.resolve(form, value, path) : value;
      }
      case "array":
        if (!Array.isArray(value)) return value;
        return value.map((item, k) =>
          typeof item === "number" ? item : this.resolve(definition.element, item, `${path}[${k}]`),
        );
      case "object":
        return this.resolveFields(value, path, (key) =>
          Object.hasOwn(definition.shape, key) ? definition.shape[key] : undefined,
        );
      case "record":
        return this.resolveFields(value, path, () => definition.valueType);
      default:
        return value;
    }
  }

  private resolveFields(value: unknown, path: string, schemaOf: (key: string) => Schema | undefined): unknown {
    if (!isMapping(value)) return value;
    let copy: Tree | undefined;
    for (const [key, item] of Object.entries(value)) {
      const schema = schemaOf(key);
      const resolved = schema ? this.resolve(schema, item, path ? `${path}.${key}` : key) : item;
      if (Object.is(resolved, item)) continue;
      copy ??= { ...value };
      copy[key] = resolved;
    }
    return copy ?? value;
  }

  /** The date behind each time that was written as one. */
  get datesByTime(): Map<number, string> {
    return new Map([...this.days.values()].map((day) => [this.valuation?.timeOf(day) ?? Number.NaN, dateOf(day)]));
  }

  /** A later check speaks in years; this adds the date that the user would recognise. */
  withDate(error: unknown): unknown {
    const day = error instanceof OccupiedError ? this.days.get(error.path) : undefined;
    if (!(error instanceof OccupiedError) || day === undefined) return error;
    const remedy = error.remedy.replace("Times are in years from today.", "Give an earlier date, or a later end.");
    return new OccupiedError(error.code, error.path, `${dateOf(day)}, in years: ${error.reason}`, remedy, dateOf(day));
  }
}
