import { closest, distance } from "fastest-levenshtein";

/** Why a call failed, in words that suit a batch result. */
export type ErrorCode =
  /** A field or a file is malformed, or two terms contradict each other. */
  | "invalid-input"
  /** The problem is well posed, but no solver supports this combination. */
  | "unsupported"
  /** A size or memory limit would be exceeded. */
  | "limit-exceeded"
  /** An expression is NaN or infinite somewhere that the solver needs it. */
  | "not-finite"
  /** A method broke down on valid input. */
  | "diverged"
  /** A file or a service could not be read, written or reached. */
  | "unavailable"
  | "aborted";

/** Every failure of the library. The message names the field, what is wrong with it and what to change. */
export class OccupiedError extends Error {
  override readonly name = "OccupiedError";

  constructor(
    readonly code: ErrorCode,
    /** The field at fault, such as `model.volatility`; empty when no single field is. */
    readonly path: string,
    /** What is wrong, as a sentence. */
    readonly reason: string,
    /** What to change, as a sentence. */
    readonly remedy: string,
    readonly received?: unknown,
  ) {
    super(`${path ? `${path}: ` : ""}${reason} ${remedy}`.trim());
  }
}

/** Throws `invalid-input`. */
export function invalid(path: string, reason: string, remedy: string, received?: unknown): never {
  throw new OccupiedError("invalid-input", path, reason, remedy, received);
}

/** Throws `unsupported`. */
export function unsupported(path: string, reason: string, remedy: string): never {
  throw new OccupiedError("unsupported", path, reason, remedy);
}

/** The remedy for a name that is not among the known ones: the nearest if one is near, and otherwise the list. */
export function suggest(name: string, known: readonly string[]): string {
  if (known.length === 0) return "Remove it.";
  const folded = known.map((candidate) => candidate.toLowerCase());
  const typed = name.toLowerCase().slice(0, 100);
  const letters = (word: string): string => [...word].sort().join("");
  const completion = folded.find(
    (candidate) => (typed.length > 2 && candidate.startsWith(typed)) || letters(candidate) === letters(typed),
  );
  const nearest = completion ?? closest(typed, folded);
  const near = completion !== undefined || distance(typed, nearest) <= Math.max(1, Math.ceil(nearest.length / 3));
  return near ? `Did you mean "${known[folded.indexOf(nearest)]}"?` : `Use one of: ${known.join(", ")}.`;
}

/** A received value, short enough for a message. */
export function quote(value: unknown): string {
  if (typeof value === "function") return "a function";
  if (Array.isArray(value)) return value.length === 0 ? "an empty list" : "a list";
  if (typeof value === "object" && value !== null) return "a mapping";
  if (typeof value !== "string") return String(value);
  return JSON.stringify(value.length > 60 ? `${value.slice(0, 57)}...` : value);
}
