import { once } from "node:events";
import { closeSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { printable } from "../../report/table.js";
import { fileError } from "../text.js";

/** Where a book's results go as they come. */
export interface Output {
  write(text: string): Promise<void> | void;
  /** Makes what was written the result. */
  keep(): void;
  close(): void;
}

export const standardOutput: Output = {
  write: async (text) => {
    if (!process.stdout.write(process.stdout.isTTY ? printable(text) : text)) await once(process.stdout, "drain");
  },
  keep: () => {},
  close: () => {},
};

/** A file that appears whole or not at all. The draft has a fixed name, so a resumed run replaces a killed one's. */
export function fileOutput(path: string): Output {
  const draft = `${path}.draft`;
  const file = guarded(path, () => openSync(draft, "w"));
  let open = true;
  const release = (): void => {
    if (open) closeSync(file);
    open = false;
  };
  return {
    write: (text) => guarded(path, () => writeFileSync(file, text)),
    keep: () => {
      release();
      guarded(path, () => renameSync(draft, path));
    },
    close: () => {
      release();
      rmSync(draft, { force: true });
    },
  };
}

/** Runs an action on a file, and names the file if it fails. */
export function guarded<Result>(path: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw fileError(path, error);
  }
}
