import * as z from "zod/mini";
import type { Roll } from "./dates/calendars.js";
import { invalid, quote, suggest } from "./errors.js";

/** What a callback is given: `x`, `t` and each feature by name, a `cells` feature as a list. Do not keep it. */
export type State<Features = Record<string, number & readonly number[]>> = {
  readonly x: number;
  readonly t: number;
} & Readonly<Features>;

interface CallbackMethod {
  // A method's parameter is bivariant, which lets a callback declare the features that it reads.
  call(state: State): number;
}
/** A function that stands where an expression does. */
export type Callback = CallbackMethod["call"] & {
  /** By name, all the values at which it jumps or kinks. A name that is left out is searched by sampling. */
  readonly breaks?: Readonly<Record<string, readonly number[]>>;
};

type Complaint = (issue: { input?: unknown }) => string;

/** A message is "reason\nremedy"; `check` splits it again. */
function expected(what: string, remedy: string): { error: Complaint } {
  return {
    error: ({ input }) =>
      input === undefined || input === null
        ? `this field is ${input === null ? "empty" : "missing"}.\nGive ${what}.`
        : `${quote(input)} is not ${what}.\n${remedy}`,
  };
}

const PLAIN = "Write a plain number, such as 0.2 for 20%.";
export const real = z.number(expected("a finite number", PLAIN));
export const positive = real.check(z.gt(0, expected("above 0", "Give a positive number.")));
export const nonNegative = real.check(z.gte(0, expected("0 or more", "Give a number that is not negative.")));
export const flag = z.boolean(expected("true or false", "Write true or false."));
export const text = z.string(expected("text", "Put it in quotes."));

export function count(least = 1, most = 1e9): z.ZodMiniNumberFormat {
  const complaint = expected(`a whole number from ${least} to ${most}`, "Give one in that range.");
  return z.int(complaint).check(z.gte(least, complaint), z.lte(most, complaint));
}

export function list<Item extends z.ZodMiniType>(item: Item): z.ZodMiniArray<Item> {
  return z.array(item, expected("a list", "Write it as [a, b, c]."));
}

export function oneOf<const Names extends readonly string[]>(
  ...names: Names
): z.ZodMiniEnum<{ [Name in Names[number]]: Name }> {
  return z.enum(names, { error: ({ input }) => unknownName(input, names) });
}

function unknownName(input: unknown, names: readonly string[]): string {
  if (input === undefined) return `this field is missing.\nUse one of: ${names.join(", ")}.`;
  return `${quote(input)} is not known.\n${suggest(String(input), names)}`;
}

/** One of several forms of a field. `what` lists them for the message. */
export function either<const Forms extends readonly z.ZodMiniType[]>(
  what: string,
  ...forms: Forms
): z.ZodMiniUnion<Forms> {
  return z.union(forms, expected(what, "Give one of these."));
}

/** For each variant of a `tagged` union, all of that union's variants. */
const SIBLINGS = new WeakMap<object, readonly Variant[]>();

const typeOf = ({ shape }: Variant): string => String(shape.type.def.values[0]);

/** The remedy for an unknown key. One that another type has is no slip of the hand, so no near name is offered. */
function remedyForKey(key: string, known: readonly string[], siblings: readonly Variant[] = []): string {
  const owners = siblings.filter(({ shape }) => Object.hasOwn(shape, key)).map(typeOf);
  if (owners.length === 0) return suggest(key, known);
  return `It belongs to another type (${owners.join(", ")}). Use one of: ${known.join(", ")}.`;
}

/** A mapping with exactly these keys. */
export function mapping<Shape extends z.core.$ZodShape>(shape: Shape): z.ZodMiniObject<Shape, z.core.$strict> {
  const otherwise = expected("a mapping of fields", "Write it as { key: value }.").error;
  const schema: z.ZodMiniObject<Shape, z.core.$strict> = z.strictObject(shape, {
    error: (issue) =>
      issue.code === "unrecognized_keys"
        ? `this key is not known.\n${remedyForKey(issue.keys[0], Object.keys(shape), SIBLINGS.get(schema))}`
        : otherwise(issue),
  });
  return schema;
}

/** A mapping from names that the user chooses. */
export function named<Value extends z.ZodMiniType>(value: Value): z.ZodMiniRecord<z.ZodMiniString<string>, Value> {
  return z.record(z.string(), value, expected("a mapping from names", "Write it as { name: value }."));
}

type Variant = z.ZodMiniObject<{ type: z.ZodMiniLiteral<string> }, z.core.$strict>;

/** Mappings told apart by their `type`. */
export function tagged<const Variants extends readonly [Variant, ...Variant[]]>(
  ...variants: Variants
): z.ZodMiniDiscriminatedUnion<Variants, "type"> {
  const names = variants.map(typeOf);
  for (const variant of variants) SIBLINGS.set(variant, variants);
  const otherwise = expected("a mapping with a type", `Write { type: ${names[0]}, ... }.`).error;
  return z.discriminatedUnion("type", variants, {
    error: (issue) =>
      issue.code === "invalid_union" ? unknownName((issue.input as { type?: unknown }).type, names) : otherwise(issue),
  });
}

export function callback<Signature>(): z.ZodMiniCustom<Signature, Signature> {
  return z.custom<Signature>((value) => typeof value === "function", expected("a function", "Pass a function."));
}

/** A number, an expression, or from TypeScript a function. */
export const formula = either("a number or an expression", real, z.string(), callback<Callback>());
export type Formula = z.infer<typeof formula>;

/** Years from today; or, with a `valuationDate`, an ISO date or a tenor such as `6M`. */
export type Time = number | string;

/** The dates after `from` (today) up to and including `to` (the horizon), a tenor apart. */
export interface GeneratedSchedule {
  from?: Time;
  to?: Time;
  every: string;
  roll?: Roll;
}

export type TimeKind = "instant" | "time" | "duration" | "schedule";
/** The schemas that hold years. `DateResolver` turns what a user may write there into numbers before they are checked. */
export const TIME_KINDS = z.registry<{ kind: TimeKind }>();

function inYears<Output, Written>(kind: TimeKind, schema: z.ZodMiniType<Output>): z.ZodMiniType<Output, Written> {
  const marked = z.clone(schema);
  TIME_KINDS.add(marked, { kind });
  return marked as z.ZodMiniType<Output, Written>;
}

/** A time from today: one that may be past, and one that may not. */
export const instant = inYears<number, Time>("instant", real);
export const time = inYears<number, Time>("time", nonNegative);
/** A length of time: years, or a tenor. */
export const duration = inYears<number, Time>("duration", nonNegative);

/** A list of times, of which the negative ones are past, or a count n for the times iT/n. */
export const schedule = either(
  "a list of times, a count, or { to, every }",
  count(1, 100_000),
  inYears<number[], Time[] | GeneratedSchedule>("schedule", list(instant)),
);
export type Schedule = z.infer<typeof schedule>;

type Issue = z.core.$ZodIssue;

/**
 * The issue that explains a failure best: another format or a later version before the keys that it brings, and a
 * misspelt key before the field that it leaves missing.
 */
function rootCause(issues: readonly Issue[]): Issue {
  const issue =
    issues.find(({ code, path }) => code === "invalid_value" && /^(format|version)$/.test(String(path.at(-1)))) ??
    issues.find(({ code }) => code === "unrecognized_keys") ??
    issues[0];
  if (issue.code !== "invalid_union") return issue;
  const wrongForm = ({ code, path }: Issue): boolean =>
    path.length === 0 && (code === "invalid_type" || code === "custom" || code === "invalid_value");
  const rightForm = issue.errors.find((errors) => !errors.some(wrongForm));
  if (rightForm === undefined) return issue;
  const inner = rootCause(rightForm);
  return { ...inner, path: [...issue.path, ...inner.path] } as Issue;
}

/** Checks a value against a schema, or throws an error that names the field under `root`. */
export function check<Schema extends z.ZodMiniType>(schema: Schema, value: unknown, root = ""): z.infer<Schema> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const issue = rootCause(result.error.issues);
  const keys = issue.code === "unrecognized_keys" ? [...issue.path, issue.keys[0]] : issue.path;
  const path = keys.reduce<string>(
    (prefix, key) =>
      typeof key === "number" ? `${prefix}[${key}]` : prefix ? `${prefix}.${String(key)}` : String(key),
    root,
  );
  const received = keys.reduce<unknown>((parent, key) => (parent as Record<PropertyKey, unknown>)?.[key], value);
  const [reason, remedy = ""] = issue.message.split("\n");
  return invalid(path, reason, remedy, received);
}
