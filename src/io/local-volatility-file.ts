import { type LocalVolatility, localVolatilitySchema } from "../problem/local-volatility.js";
import { readStoredJson } from "./stored-json.js";

/** Reads the JSON file that `occupied forward-occupation --local-volatility` writes. */
export function readLocalVolatilityFile(path: string): Promise<LocalVolatility> {
  const command = "occupied forward-occupation --local-volatility FILE";
  return readStoredJson(path, { schema: localVolatilitySchema, what: "a local volatility file", command });
}
