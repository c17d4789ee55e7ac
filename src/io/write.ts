import { renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { fileError } from "./text.js";

/** Writes a file whole or not at all. */
export function writeWhole(path: string, contents: string | Uint8Array): void {
  const draft = `${path}.${process.pid}.tmp`;
  try {
    // A device or a pipe, such as /dev/stdout, must be written to and not replaced.
    const replaceable = statSync(path, { throwIfNoEntry: false })?.isFile() ?? true;
    writeFileSync(replaceable ? draft : path, contents);
    if (replaceable) renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw fileError(path, error);
  }
}
