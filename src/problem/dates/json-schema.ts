import * as z from "zod/mini";
import { TIME_KINDS } from "../fields.js";
import { DATE_PATTERN, TENOR_PATTERN } from "./tenors.js";
import { generatedSchema } from "./valuation.js";

type JsonSchema = z.core.JSONSchema.BaseSchema;

/** Adds to the JSON Schema of a time, or of a list of them, the forms that become years before it is checked. */
export function addDatedForms(schema: z.core.$ZodType, json: JsonSchema): void {
  const kind = TIME_KINDS.get(schema)?.kind;
  if (kind === undefined || json.anyOf) return;
  const inYears = { ...json };
  for (const key of Object.keys(json)) delete json[key];
  const { $schema, ...generated } = z.toJSONSchema(generatedSchema);
  const pattern = kind === "duration" ? `^${TENOR_PATTERN}$` : `^(${DATE_PATTERN}|${TENOR_PATTERN})$`;
  json.anyOf = [inYears, kind === "schedule" ? generated : { type: "string", pattern }];
}
