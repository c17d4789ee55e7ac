import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { suggest } from "../../src/problem/errors.js";

/**
 * Runs every script in a folder, or the ones named on the command line, one process at a time.
 * Arguments from the first flag on go to each script.
 */
export function runFolder(folder: URL): void {
  const known = readdirSync(folder)
    .filter((file) => file.endsWith(".ts") && file !== "run.ts")
    .map((file) => file.slice(0, -3))
    .sort();
  const words = process.argv.slice(2);
  const firstFlag = words.findIndex((word) => word.startsWith("-"));
  const flags = firstFlag < 0 ? [] : words.splice(firstFlag);
  const unknown = words.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    console.error(`There is no script "${unknown}". ${suggest(unknown, known)}`);
    process.exit(2);
  }
  const failed = (words.length > 0 ? words : known).filter((name) => {
    console.log(`\n== ${name}`);
    const script = fileURLToPath(new URL(`${name}.ts`, folder));
    return spawnSync(process.execPath, [...process.execArgv, script, ...flags], { stdio: "inherit" }).status !== 0;
  });
  if (failed.length === 0) return;
  console.error(`\nFailed: ${failed.join(", ")}`);
  process.exitCode = 1;
}
