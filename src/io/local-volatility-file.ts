import { invalid, OccupiedError } from "../problem/errors.js";
import { check } from "../problem/fields.js";
import { type LocalVolatility, localVolatilitySchema } from "../problem/local-volatility.js";
import { readText } from "./text.js";

/** Reads the JSON file that `occupied forward-occupation --local-volatility` writes. */
export async function readLocalVolatilityFile(path: string): Promise<LocalVolatility> {
  const text = await readText(path, { megabytes: 20, what: "a local volatility file" });
  let value: { format?: unknown; version?: unknown } | null;
  try {
    value = JSON.parse(text);
  } catch {
    invalid(path, "this is not JSON.", "Write it with occupied forward-occupation --local-volatility FILE.");
  }
  try {
    // Another format or a later version would otherwise be refused for its first unknown key.
    check(localVolatilitySchema.shape.format, value?.format, "format");
    check(localVolatilitySchema.shape.version, value?.version, "version");
    return check(localVolatilitySchema, value);
  } catch (error) {
    if (!(error instanceof OccupiedError)) throw error;
    return invalid(`${path}, ${error.path}`, error.reason, error.remedy, error.received);
  }
}
