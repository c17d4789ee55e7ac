import { statSync } from "node:fs";
import { dirname } from "node:path";
import type { Command } from "commander";
import { guarded } from "../io/book/output.js";
import { redact } from "../io/book/redis.js";
import { splitSheet } from "../io/text.js";
import { isDated } from "../problem/dates/tenors.js";
import { invalid, quote } from "../problem/errors.js";
import type { Time } from "../problem/fields.js";
import { numberFlag } from "./flags.js";

/** Commander quotes a mistyped flag in full, and with it a queue's password. */
export function hideCredentials(command: Command): Command {
  return command.configureOutput({ outputError: (message, write) => write(redact(message)) });
}

/** Refuses, before any work is done, an output that has no folder or would replace the input. `flag` named it. */
export function requireSeparateOutput(input: string, out: string | undefined, flag = "--out"): void {
  if (out === undefined) return;
  guarded(dirname(out), () => statSync(dirname(out)));
  const [source, target] = [splitSheet(input)[0], out].map((path) =>
    guarded(path, () => statSync(path, { throwIfNoEntry: false })),
  );
  if (target?.isDirectory()) invalid(flag, `${quote(out)} is a folder.`, "Name a file.", out);
  if (source && target && source.ino === target.ino && source.dev === target.dev) {
    invalid(flag, `${quote(out)} is the input file.`, "Name another file.", out);
  }
}

/** A parser for a flag that may be repeated. */
export function collect(value: string, previous: string[] = []): string[] {
  return [...previous, value];
}

/** A parser for a flag that takes numbers with commas between them. */
export function numberList(flag: string): (text: string) => number[] {
  return (text) => text.split(",").map(numberFlag(flag));
}

/** A parser for a flag that takes years, a date or a tenor. */
export function timeFlag(flag: string): (text: string) => Time {
  return (text) => (isDated(text.trim()) ? text.trim() : numberFlag(flag)(text));
}
