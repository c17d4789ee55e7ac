import { type Leverage, leverageSchema, requireWholeLeverage } from "../problem/leverage.js";
import { readStoredJson } from "./stored-json.js";

/** Reads the JSON file that `occupied calibrate --leverage` writes. */
export function readLeverageFile(path: string): Promise<Leverage> {
  return readStoredJson(path, {
    schema: leverageSchema,
    what: "a leverage file",
    command: "occupied calibrate --leverage FILE",
    verify: (table) => requireWholeLeverage(table, ""),
  });
}

/** The file's text, with each list of numbers on one line. */
export function formatLeverage(table: Leverage): string {
  const spread = JSON.stringify(table, null, 2);
  return `${spread.replace(/\[\n[\s\d.,e+-]+\]/g, (numbers) => numbers.replace(/\s+/g, "").replaceAll(",", ", "))}\n`;
}
