import type { Command } from "commander";
import { invalid, quote } from "../problem/errors.js";
import type { SolveOptions } from "../problem/options.js";

/** A parser for a flag that takes a number. */
export function numberFlag(flag: string): (text: string) => number {
  return (text) => {
    const value = Number(text);
    if (text.trim() !== "" && Number.isFinite(value)) return value;
    return invalid(
      flag,
      `${quote(text)} is not a number.`,
      "Write it with a decimal point, such as 0.5 or 1e-4.",
      text,
    );
  };
}

export function readBytes(text: string): number {
  const [, amount, prefix] = /^([\d.]+(?:e\d+)?)\s*([kmgt]?)(?:i?b)?$/i.exec(text.trim()) ?? [];
  if (amount === undefined)
    invalid("--max-memory", `${quote(text)} is not a size.`, "Write it as 500MB or 2GiB.", text);
  return Number(amount) * 1024 ** (prefix ? "kmgt".indexOf(prefix.toLowerCase()) + 1 : 0);
}

/** Reads `steps=200,nodes=400`; `solve` checks the names and the numbers. */
function readGrid(text: string, previous: object | undefined): object {
  const sizes = text.split(",").map((pair) => {
    const [name, size] = pair.split("=");
    if (size === undefined) invalid("--grid", `${quote(pair)} has no size.`, "Write steps=200,nodes=400.", text);
    return [name.trim(), numberFlag("--grid")(size)];
  });
  return { ...previous, ...Object.fromEntries(sizes) };
}

/** A seed that looks like a number is that number, as it would be in the library. */
export function readSeed(text: string): number | string {
  return text.trim() !== "" && Number.isFinite(Number(text)) ? Number(text) : text;
}

export type SolveFlags = Omit<SolveOptions, "signal" | "onProgress"> & { json?: boolean };

/** Adds the flags that say what a run may use. */
export function addLimitFlags(command: Command): Command {
  return command
    .option("--kernel <name>", "simd (the default) or typescript")
    .option("--threads <count>", "threads for large grids (default: one a core)", numberFlag("--threads"))
    .option("--max-memory <size>", "memory limit (default: 2GiB)", readBytes)
    .option("--max-seconds <seconds>", "stop refining after this long", numberFlag("--max-seconds"));
}

/** Adds the flags of every command that solves a problem. */
export function addSolveFlags(command: Command): Command {
  command
    .option("--tolerance <error>", "absolute error to reach (default: about five digits)", numberFlag("--tolerance"))
    .option("--grid <sizes>", "explicit sizes and no refinement, such as steps=200,nodes=400", readGrid)
    .option("--method <name>", "override the planner's choice of method");
  return addLimitFlags(command)
    .option("--seed <seed>", "seed for methods that sample", readSeed)
    .option("--json", "print JSON");
}

/** The options that `addSolveFlags` collected. */
export function solveOptionsOf(flags: SolveFlags): SolveOptions {
  const { tolerance, grid, method, kernel, threads, maxMemory, maxSeconds, seed } = flags;
  return { tolerance, grid, method, kernel, threads, maxMemory, maxSeconds, seed };
}

function readGreeks(text: string): boolean | string[] {
  return text === "all" ? true : text === "none" ? false : text.split(",").map((name) => name.trim());
}

/** Adds the file and the flags that `solve` and `explain` share. */
export function addProblemFlags(command: Command): Command {
  return addSolveFlags(command.argument("<file>", "a problem in YAML or JSON; - reads standard input"))
    .option("--greeks [names]", "add vega and rho; or all, none, or a list such as vega", readGreeks)
    .option("--exercise-boundary", "also print where it is best to exercise")
    .option("--cash-flows", "also print each date's expected payment and chance of stopping")
    .option("--no-symmetry", "keep an axis that a symmetry would remove");
}

/** The options that `addProblemFlags` collected. */
export function problemOptionsOf(flags: SolveFlags): SolveOptions {
  const { greeks, exerciseBoundary, cashFlows, symmetry } = flags;
  return { ...solveOptionsOf(flags), greeks, exerciseBoundary, cashFlows, symmetry };
}
