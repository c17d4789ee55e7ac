import * as z from "zod/mini";
import { type ProblemInput, parseProblem } from "../parse.js";
import { invalid } from "../problem/errors.js";
import { eventsOf } from "../problem/events.js";
import { check, count, list, mapping, nonNegative, positive, real, text } from "../problem/fields.js";
import { optionsSchema } from "../problem/options.js";
import { solve } from "../solve.js";
import { type Audit, type EngineResult, judge, pool } from "./audit-judge.js";
import { auditSamples, type EngineSamples } from "./audit-samples.js";

const resultSchema = mapping({
  estimate: real,
  standardError: nonNegative,
  steps: z.optional(count(1, 1e15)),
  paths: z.optional(count(1, 1e15)),
  label: z.optional(text),
});

const auditOptionsSchema = mapping({
  ...z.omit(optionsSchema, { cashFlows: true }).shape,
  /** The z-score beyond which an error is not noise; 4 by default. */
  threshold: z.optional(positive),
  /** An absolute bias to put up with; 0 by default. */
  allowedBias: z.optional(nonNegative),
  /** For samples: the most often that a right engine may fail; 0.001 by default. */
  significance: z.optional(positive),
});
export type AuditOptions = z.infer<typeof auditOptionsSchema>;

/** How much sharper than the engine the grid is asked to be. */
const MARGIN = 20;

/**
 * An engine fits its choices, so it falls short of the holder's best and pays more than the issuer's. Says whether that
 * could be the cause of an error.
 */
function choiceWarnings(problem: ProblemInput, { verdict, bias }: Audit): string[] {
  if (verdict !== "biased" && verdict !== "wrong-limit") return [];
  const { exercise, rules } = parseProblem(problem).problem;
  const holder = exercise.style !== "european" || rules.some(({ choice }) => choice === "holder");
  const issuer = rules.some(({ choice }) => choice === "issuer");
  if (!holder && !issuer) return [];
  const low = bias.error < 0;
  if (low ? holder : issuer) {
    const cause = low ? "for the holder gives too low a value" : "for the issuer gives too high a value";
    return [`A fitted rule ${cause}, which may explain this error. Set allowedBias to the loss that you accept.`];
  }
  const bound = low ? "the issuer gives an upper bound" : "the holder gives a lower bound";
  return [`A fitted rule for ${bound}, so on fresh paths it cannot explain this error.`];
}

/** An engine that watches only at its steps prices another contract when it has fewer steps than there are dates. */
function dateWarnings(problem: ProblemInput, { passed, rows }: Audit): string[] {
  if (passed) return [];
  const dates = Math.max(
    0,
    ...eventsOf(parseProblem(problem).problem).map((event) => event.dates?.filter((t) => t > 0).length ?? 0),
  );
  if (!rows.some(({ steps = Infinity }) => steps < dates)) return [];
  return [
    `Some runs have fewer steps than the problem's ${dates} dates, so they may price another contract. Use multiples of ${dates}.`,
  ];
}

/** Judges another engine's estimates of a problem, or its samples of an expression, against the grid. Options other than the criteria go to `solve`. */
export async function audit(
  problem: ProblemInput,
  results: EngineResult | readonly EngineResult[] | EngineSamples,
  options: AuditOptions = {},
): Promise<Audit> {
  const checked = check(auditOptionsSchema, options, "options");
  const { threshold = 4, allowedBias = 0, significance = 0.001, ...solveOptions } = checked;
  const sampled = typeof results === "object" && results !== null && "samples" in results;
  const foreign = (
    sampled
      ? (["threshold", "allowedBias", "grid", "method", "symmetry", "greeks", "exerciseBoundary"] as const)
      : (["significance"] as const)
  ).find((name) => checked[name] !== undefined);
  if (foreign)
    invalid(`options.${foreign}`, `it does not apply to ${sampled ? "samples" : "estimates"}.`, "Leave it out.");
  if (significance >= 1) invalid("options.significance", `${significance} is not below 1.`, "Write 0.01 for 1%.");
  if (sampled) return auditSamples(problem, results, significance, solveOptions);
  const runs = Array.isArray(results)
    ? check(list(resultSchema), results, "results")
    : [check(resultSchema, results, "results")];
  if (runs.length === 0) invalid("results", "there is nothing to audit.", "Give an estimate and its standard error.");
  const bare = runs.findIndex(({ steps }) => (steps === undefined) !== (runs[0].steps === undefined));
  if (bare >= 0) invalid(`results[${bare}].steps`, "only some runs have steps.", "Give them for all, or for none.");

  const tolerance = solveOptions.tolerance ?? (Math.max(pool(runs).standardError, allowedBias) / MARGIN || undefined);
  const { value, errorEstimate, warnings } = await solve(problem, { greeks: false, ...solveOptions, tolerance });
  const result = judge(runs, { value, errorEstimate }, { threshold, allowedBias });
  return {
    ...result,
    warnings: [...warnings, ...result.warnings, ...choiceWarnings(problem, result), ...dateWarnings(problem, result)],
  };
}

/** What `assertAgrees` throws. */
export class AuditFailure extends Error {
  override readonly name = "AuditFailure";

  constructor(readonly audit: Audit) {
    const { verdict, reference, summary } = audit;
    super(`${verdict}: the grid gives ${reference.value} ± ${reference.errorEstimate.toExponential(1)}. ${summary}`);
  }
}

/** For a test suite: rejects with an `AuditFailure` unless the audit passes. */
export async function assertAgrees(...args: Parameters<typeof audit>): Promise<Audit> {
  const result = await audit(...args);
  if (!result.passed) throw new AuditFailure(result);
  return result;
}
