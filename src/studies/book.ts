import * as z from "zod/mini";
import { version } from "../../package.json";
import type { ProblemInput } from "../parse.js";
import { type ErrorCode, invalid, OccupiedError } from "../problem/errors.js";
import { check, mapping, text } from "../problem/fields.js";
import { optionsSchema, type SolveOptions } from "../problem/options.js";
import { solve } from "../solve.js";
import type { Solution } from "../solvers/solution.js";

/** An `OccupiedError` as data. */
export interface TradeError {
  code: ErrorCode;
  path: string;
  message: string;
}

export interface TradeLabel {
  /** By default, the trade's place in the book, from 1. */
  id?: string;
  /** Where the trade stands in its file. */
  line?: number;
  underlying?: string;
  currency?: string;
  /** The units held: negative if they were sold. */
  quantity?: number;
}

/** A trade that could not be read keeps its place in the book, with the error in place of the problem. */
export type Trade = TradeLabel & {
  /** `sell` makes the quantity negative. */
  side?: string;
  /** Another name for `quantity`. */
  notional?: number;
  /** Doubts about how it was read. They join its solution's. */
  warnings?: readonly string[];
} & ({ problem: ProblemInput } | { error: TradeError });
export type Outcome = { solution: Solution; error?: undefined } | { error: TradeError; solution?: undefined };
export type TradeResult = TradeLabel & {
  id: string;
  /** `quantity` times the value of one unit. */
  positionValue?: number;
} & Outcome;

/** The options that travel with a job. */
export const jobOptionsSchema = mapping(z.omit(optionsSchema, { threads: true, signal: true, onProgress: true }).shape);
export type JobOptions = z.infer<typeof jobOptionsSchema>;

const jobSchema = mapping({
  version: z.literal(1, { error: "this release reads version 1 only.\nRun the same release on every machine." }),
  release: text,
  problem: z.unknown(),
  options: jobOptionsSchema,
});

export function tradeError(error: unknown): TradeError {
  if (error instanceof OccupiedError) return { code: error.code, path: error.path, message: error.message };
  return { code: "diverged", path: "", message: `The solver failed on this trade: ${error}. Please report it.` };
}

/** What joins a trade's outcome to its label. It keeps no hold on the trade, which its feed may use again. */
export function resultMaker(trade: Trade, index: number): (outcome: Outcome) => TradeResult {
  const { id, line, underlying, currency, quantity, warnings } = trade;
  const given = Object.entries({ line, underlying, currency, quantity }).filter(([, value]) => value !== undefined);
  const label = { id: String(id ?? index + 1), ...Object.fromEntries(given) };
  return ({ solution, error }) => {
    if (error) return { ...label, error };
    // Adding 0 turns a worthless sale's -0 into 0.
    const position = quantity !== undefined && { positionValue: quantity * solution.value + 0 };
    const doubts = Array.isArray(warnings) ? warnings : [];
    return { ...label, ...position, solution: { ...solution, warnings: [...doubts, ...solution.warnings] } };
  };
}

/** A job is JSON text, the same for a thread as for another machine, so it cannot carry code. */
export function encodeJob(problem: ProblemInput, options: JobOptions): string {
  return JSON.stringify({ version: 1, release: version, problem, options }, (key, value) => {
    if (typeof value === "function") {
      invalid(key, "a function cannot be sent to another thread or machine.", "Write it as an expression.");
    }
    if (typeof value !== "number" || Number.isFinite(value)) return value;
    return invalid(key, `${value} is not a finite number.`, "Write a plain number.", value);
  });
}

/** Solves a job on this thread, and gives its outcome as JSON text. `maxMemory` caps what the job may ask for. */
export async function runJob(job: string, maxMemory?: number): Promise<string> {
  let outcome: Outcome;
  try {
    const { release, problem, options } = check(jobSchema, JSON.parse(job), "job");
    if (release !== version) {
      const reason = `The book runs occupied-pde ${release} and its worker ${version}.`;
      throw new OccupiedError("unavailable", "", reason, "Run the same release on every machine.");
    }
    const limits: SolveOptions = maxMemory ? { maxMemory: Math.min(maxMemory, options.maxMemory ?? Infinity) } : {};
    outcome = { solution: await solve(problem as ProblemInput, { ...options, ...limits, threads: 1 }) };
  } catch (error) {
    outcome = { error: tradeError(error) };
  }
  return JSON.stringify(outcome);
}
