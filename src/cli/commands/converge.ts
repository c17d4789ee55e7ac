import type { Command } from "commander";
import { readProblem } from "../../io/problem-file.js";
import { CONVERGENCE_FORMATS, formatOf, writeConvergence } from "../../io/study-files.js";
import { convergenceTable } from "../../report/convergence.js";
import { titleOf } from "../../report/field-labels.js";
import { type ConvergeOptions, converge } from "../../studies/converge.js";
import { addSolveFlags, numberFlag, type SolveFlags, solveOptionsOf } from "../flags.js";
import { collect, numberList, requireSeparateOutput } from "../study-flags.js";
import { printResult, printWarnings, supervised } from "../terminal.js";

type Flags = SolveFlags & Pick<ConvergeOptions, "refine" | "levels" | "factors" | "reference"> & { out?: string[] };

async function run(file: string, flags: Flags): Promise<void> {
  const { refine, levels, factors, reference, out = [] } = flags;
  for (const path of out) {
    formatOf(CONVERGENCE_FORMATS, path);
    requireSeparateOutput(file, path);
  }
  const problem = await readProblem(file);
  const options = { ...solveOptionsOf(flags), refine, levels, factors, reference };
  const study = await supervised((controls) => converge(problem, { ...options, ...controls }));
  printResult(flags, { version: 1, ...study }, () => convergenceTable(study));
  printWarnings(study.warnings);
  for (const path of out) await writeConvergence(path, study, titleOf(problem));
}

export function define(command: Command): void {
  addSolveFlags(command)
    .argument("<file>", "a problem file; - reads standard input")
    .option(
      "--refine <directions>",
      "any of time,space,occupation,window,states,epsilon (default: the first three)",
      (names, previous: string[] = []) => [...previous, ...names.split(",").map((name) => name.trim())],
    )
    .option("--levels <count>", "levels, each twice as fine as the last", numberFlag("--levels"))
    .option("--factors <list>", "in place of --levels, such as 1,1.5,2,3", numberList("--factors"))
    .option("--reference <value>", "the exact value, to measure errors from", numberFlag("--reference"))
    .option("--out <file>", "also write .csv, .json, .svg or .html; may be repeated", collect)
    .action(run);
}
