import type { SingleBar } from "cli-progress";
import type { Progress } from "../problem/options.js";
import { printable } from "../report/table.js";

/** Prints a result to stdout: as JSON for programs, or else as `table` lays it out. */
export function printResult(flags: { json?: boolean }, result: unknown, table: () => string): void {
  process.stdout.write(`${flags.json ? JSON.stringify(result, null, 2) : table()}\n`);
}

export function printWarnings(warnings: readonly string[]): void {
  for (const warning of warnings) process.stderr.write(`warning: ${printable(warning)}\n`);
}

/** Marks that a check failed or a tolerance was not reached. */
export function failUnless(passed: boolean): void {
  if (!passed) process.exitCode = 1;
}

const QUIET_MS = 500;

/** Runs a long job with a signal that Ctrl-C aborts and, on a terminal, a progress bar once it has lasted a while. */
export async function supervised<Result>(
  job: (controls: { signal: AbortSignal; onProgress: (progress: Progress) => void }) => Promise<Result>,
): Promise<Result> {
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  process.once("SIGINT", abort);
  const started = Date.now();
  let bar: Promise<SingleBar> | undefined;
  const onProgress = ({ stage, fraction }: Progress): void => {
    if (!process.stderr.isTTY || Date.now() - started < QUIET_MS) return;
    bar ??= import("cli-progress").then(({ default: { SingleBar } }) => {
      const shown = new SingleBar({ format: "{bar} {percentage}% {stage}", clearOnComplete: true, linewrap: true });
      shown.start(1, fraction, { stage });
      return shown;
    });
    void bar.then((shown) => shown.update(fraction, { stage }));
  };
  try {
    return await job({ signal: controller.signal, onProgress });
  } finally {
    process.off("SIGINT", abort);
    (await bar)?.stop();
  }
}
