import * as z from "zod/mini";
import { expandContract } from "./contracts/expand.js";
import { contractSchema } from "./contracts/index.js";
import { buildProblem, type Claim, claimSchema } from "./problem/claim.js";
import { addDatedForms } from "./problem/dates/json-schema.js";
import { DateResolver } from "./problem/dates/resolve.js";
import { valuationShape } from "./problem/dates/valuation.js";
import { invalid } from "./problem/errors.js";
import { check, mapping, positive, text } from "./problem/fields.js";
import { leverageWarnings } from "./problem/leverage.js";
import { modelSchema } from "./problem/models.js";
import { gridSchema, type SolveOptions } from "./problem/options.js";
import type { Problem } from "./problem/problem.js";
import { maturityWarnings, mismatchWarnings, percentWarnings } from "./problem/units.js";

export const problemSchema = mapping({
  $schema: z.optional(text),
  version: z.optional(
    z.literal(1, { error: "this release reads version 1 only.\nWrite version: 1, or upgrade occupied-pde." }),
  ),
  description: z.optional(text),
  ...valuationShape,
  model: modelSchema,
  contract: z.optional(contractSchema),
  ...z.partial(claimSchema).shape,
  tolerance: z.optional(positive),
  grid: z.optional(gridSchema),
});

/** What a problem file holds. From TypeScript, a function may stand wherever an expression does. */
export type ProblemInput = z.input<typeof problemSchema>;
/** The same once checked, with every time in years. */
export type CheckedInput = z.output<typeof problemSchema>;

export interface ParsedProblem {
  readonly problem: Problem;
  /** The same problem written without a contract. */
  readonly expanded: Claim & Pick<CheckedInput, "model">;
  /** The file's own options, which a caller's override. */
  readonly settings: Pick<SolveOptions, "tolerance" | "grid">;
  readonly swapStrike?: number;
  /** Unless this is set, another spot would change nothing but `model.start` and the warnings. */
  readonly readsSpot: boolean;
  /** What is valid, but probably not meant. */
  readonly warnings: readonly string[];
}

/** Checks a problem's fields one by one, after turning its dates into years. */
export function checkProblem(value: unknown, dates = new DateResolver(value)): CheckedInput {
  const resolved = dates.resolve(problemSchema, value);
  const dated = dates.conventions.valuationDate !== undefined || dates.conventions.calendar !== undefined;
  return check(problemSchema, dated ? { ...(resolved as object), ...dates.conventions } : resolved);
}

function expand(input: CheckedInput): Omit<ParsedProblem, "warnings" | "settings"> {
  const { model, contract, horizon, features, payoff, exercise, exit, events, lag } = input;
  if (contract !== undefined) return expandContract(input, contract);
  if (horizon === undefined || payoff === undefined) {
    const remedy = "Give either a contract, or a horizon and a payoff.";
    return invalid(horizon === undefined ? "horizon" : "payoff", "this field is missing.", remedy);
  }
  const claim = { horizon, features, events, payoff, lag, exercise, exit };
  return { problem: buildProblem(model, claim), expanded: { model, ...claim }, readsSpot: false };
}

/** A feature's past dates drop out, so what they left behind must be stated. */
function unseasonedWarnings({ features = {} }: CheckedInput): string[] {
  return Object.entries(features).flatMap(([name, feature]) => {
    const begun = "dates" in feature && Array.isArray(feature.dates) && feature.dates[0] < 0;
    if (!begun || feature.initial !== undefined) return [];
    return [`features.${name}.dates: the past ones count for nothing. Give initial, or season it from a history.`];
  });
}

function warningsOf(input: CheckedInput, dates: DateResolver): string[] {
  const { model, contract, horizon, features } = input;
  const time = contract?.maturity ?? horizon?.time;
  const end = contract ? "contract.maturity" : "horizon.time";
  return [
    ...percentWarnings(model),
    ...(dates.days.has(end) ? [] : maturityWarnings(model, time, end)),
    ...leverageWarnings({ model, features, horizon: time ?? 0 }, input.valuationDate),
    ...mismatchWarnings(
      model,
      dates.conventions.valuationDate,
      contract?.type === "autocallable" ? contract.initialLevel : undefined,
    ),
    ...dates.warnings,
    ...unseasonedWarnings(input),
  ];
}

/** Checks a problem as a user wrote it, and expands its contract. */
export function parseProblem(value: unknown): ParsedProblem {
  const dates = new DateResolver(value);
  const input = checkProblem(value, dates);
  const exercise = input.contract ? "contract.exercise" : "exercise";
  const onVariance = input.horizon?.variance !== undefined || input.contract?.type === "timer";
  if (onVariance && [...dates.days.keys()].some((path) => path.startsWith(exercise))) {
    invalid(exercise, "with a variance horizon its entries are variances, not dates.", "Give numbers.");
  }
  try {
    const { problem, expanded, swapStrike, readsSpot } = expand(input);
    return {
      problem,
      expanded,
      settings: { tolerance: input.tolerance, grid: input.grid },
      swapStrike,
      // An extremum starts at the spot, or is checked against it.
      readsSpot: readsSpot || problem.features.some(({ kind }) => kind === "max" || kind === "min"),
      warnings: warningsOf(input, dates),
    };
  } catch (error) {
    throw dates.withDate(error);
  }
}

/** The JSON Schema of a problem file. */
export function problemJsonSchema(): Record<string, unknown> {
  const schema = z.toJSONSchema(problemSchema, {
    io: "input",
    unrepresentable: "any",
    // A callback has no JSON form, and would otherwise appear as "anything".
    override: ({ zodSchema, jsonSchema }) => {
      addDatedForms(zodSchema, jsonSchema);
      if (jsonSchema.anyOf) jsonSchema.anyOf = jsonSchema.anyOf.filter((form) => Object.keys(form).length > 0);
    },
  });
  return { title: "occupied-pde problem, version 1", ...schema };
}
