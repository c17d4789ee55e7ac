import type * as z from "zod/mini";
import { invalid, OccupiedError } from "../problem/errors.js";
import { check } from "../problem/fields.js";
import { readText } from "./text.js";

/** A kind of JSON file that a command writes. `verify` checks what the schema cannot. */
export interface StoredFormat<Schema extends z.ZodMiniType> {
  readonly schema: Schema;
  readonly what: string;
  readonly command: string;
  readonly verify?: (value: z.infer<Schema>) => void;
}

/** Reads such a file. An error names the file, and then the field. */
export async function readStoredJson<Schema extends z.ZodMiniType>(
  path: string,
  { schema, what, command, verify }: StoredFormat<Schema>,
): Promise<z.infer<Schema>> {
  const text = await readText(path, { megabytes: 20, what });
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    invalid(path, "this is not JSON, or it is damaged or cut short.", `Write it with ${command}.`);
  }
  try {
    const checked = check(schema, value);
    verify?.(checked);
    return checked;
  } catch (error) {
    if (!(error instanceof OccupiedError)) throw error;
    return invalid(error.path ? `${path}, ${error.path}` : path, error.reason, error.remedy, error.received);
  }
}
