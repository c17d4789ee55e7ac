import * as z from "zod/mini";
import { expandContract } from "./contracts/expand.js";
import { contractSchema } from "./contracts/index.js";
import { buildProblem, type Claim, claimSchema } from "./problem/claim.js";
import { invalid } from "./problem/errors.js";
import { check, mapping, positive, text } from "./problem/fields.js";
import { modelSchema } from "./problem/models.js";
import { gridSchema, type SolveOptions } from "./problem/options.js";
import type { Problem } from "./problem/problem.js";

export const problemSchema = mapping({
  $schema: z.optional(text),
  version: z.optional(
    z.literal(1, { error: "this release reads version 1 only.\nWrite version: 1, or upgrade occupied-pde." }),
  ),
  description: z.optional(text),
  model: modelSchema,
  contract: z.optional(contractSchema),
  ...z.partial(claimSchema).shape,
  tolerance: z.optional(positive),
  grid: z.optional(gridSchema),
});

/** What a problem file holds. From TypeScript, a function may stand wherever an expression does. */
export type ProblemInput = z.infer<typeof problemSchema>;

export interface ParsedProblem {
  readonly problem: Problem;
  /** The same problem written without a contract. */
  readonly expanded: Claim & Pick<ProblemInput, "model">;
  /** The file's own options, which a caller's override. */
  readonly settings: Pick<SolveOptions, "tolerance" | "grid">;
  readonly swapStrike?: number;
}

/** Checks a problem as a user wrote it, and expands its contract. */
export function parseProblem(value: unknown): ParsedProblem {
  const input = check(problemSchema, value);
  const { model, contract, horizon, features, payoff, exercise, exit, events, lag, tolerance, grid } = input;
  const settings = { tolerance, grid };
  if (contract !== undefined) return { ...expandContract(input, contract), settings };
  if (horizon === undefined || payoff === undefined) {
    const remedy = "Give either a contract, or a horizon and a payoff.";
    return invalid(horizon === undefined ? "horizon" : "payoff", "this field is missing.", remedy);
  }
  const claim = { horizon, features, events, payoff, lag, exercise, exit };
  return { problem: buildProblem(model, claim), expanded: { model, ...claim }, settings };
}

/** The JSON Schema of a problem file. */
export function problemJsonSchema(): Record<string, unknown> {
  const schema = z.toJSONSchema(problemSchema, {
    io: "input",
    unrepresentable: "any",
    // A callback has no JSON form, and would otherwise appear as "anything".
    override: ({ jsonSchema }) => {
      if (jsonSchema.anyOf) jsonSchema.anyOf = jsonSchema.anyOf.filter((form) => Object.keys(form).length > 0);
    },
  });
  return { title: "occupied-pde problem, version 1", ...schema };
}
