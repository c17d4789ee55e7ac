import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** The path of a program that some tests need. Without it they are skipped, aloud; under CI=true they fail. */
export function findTool(...names: string[]): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const path = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (path !== undefined) return path;
  if (process.env.CI === "true") throw new Error(`${names[0]} is not installed, and CI must not skip its tests.`);
  console.warn(`Skipped: these tests need ${names[0]}.`);
}
