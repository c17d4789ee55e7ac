import * as z from "zod/mini";
import { type ContractInput, contractSchema, translateContract } from "./contracts/index.js";
import { buildProblem, type Claim, claimSchema } from "./problem/claim.js";
import { invalid, OccupiedError } from "./problem/errors.js";
import { check, mapping, positive, text } from "./problem/fields.js";
import { modelSchema, originOf } from "./problem/models.js";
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

/** The contract's field behind a field of the claim that it wrote. */
function contractField(path: string, terms: ContractInput, userFeatures: object): string | undefined {
  const [root, name, field = ""] = path.split(".");
  if (root.startsWith("exercise")) return `contract.${path}`;
  if (root === "exit") return `contract.${name.replace("dates", "monitoring")}`;
  if (root !== "features" || Object.hasOwn(userFeatures, name)) return undefined;
  const dates = terms.type === "asian" ? "fixings" : "monitoring";
  return `contract.${field.replace("dates", dates).replace("initial", "varianceSoFar")}`;
}

function expandContract(input: ProblemInput, terms: ContractInput): Omit<ParsedProblem, "settings"> {
  const { model, features = {} } = input;
  for (const key of ["horizon", "payoff", "exercise", "exit", "events", "lag"] as const) {
    if (input[key] === undefined) continue;
    const remedy = key === "exercise" ? "Move it into the contract." : "Remove it, or remove the contract.";
    invalid(key, "the contract already decides this.", remedy, input[key]);
  }
  const name = (wanted: string): string => (Object.hasOwn(features, wanted) ? name(`${wanted}_`) : wanted);
  const { swapStrike, ...translation } = translateContract(terms, { spot: originOf(model).start, name });
  const claim = { ...translation, exercise: terms.exercise };
  try {
    const expanded = { model, ...claim, features: { ...features, ...claim.features } };
    return { problem: buildProblem(model, claim, features), expanded, swapStrike };
  } catch (error) {
    if (!(error instanceof OccupiedError)) throw error;
    const path = contractField(error.path, terms, features) ?? error.path;
    throw new OccupiedError(error.code, path, error.reason, error.remedy, error.received);
  }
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
