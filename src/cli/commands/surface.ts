import type { Command } from "commander";
import { readProblem } from "../../io/problem-file.js";
import { formatOf, SURFACE_FORMATS, writeSurface } from "../../io/study-files.js";
import { invalid, quote } from "../../problem/errors.js";
import { surfaceRecord, surfaceTable } from "../../report/surface.js";
import { requireDrawable } from "../../report/surface-plots.js";
import { type SurfaceAxes, surface } from "../../studies/surface.js";
import { addSolveFlags, numberFlag, type SolveFlags, solveOptionsOf } from "../flags.js";
import { collect, requireSeparateOutput, timeFlag } from "../study-flags.js";
import { failUnless, printResult, printWarnings, supervised } from "../terminal.js";

interface Flags extends SolveFlags {
  axis: SurfaceAxes;
  out?: string[];
  greeks?: boolean;
}

function readAxis(text: string, previous: SurfaceAxes = {}): SurfaceAxes {
  const [field, range, extra] = text.split("=").map((part) => part.trim());
  const parts = range?.split(":") ?? [];
  if (!field || !range || extra !== undefined || (parts.length !== 1 && parts.length !== 3)) {
    const remedy = "Write FIELD=FROM:TO:COUNT, such as model.spot=80:120:41, or list values: model.spot=90,100,110.";
    invalid("--axis", `${quote(text)} is not an axis.`, remedy, text);
  }
  if (Object.hasOwn(previous, field)) invalid("--axis", `${field} is given twice.`, "Keep one of the two.", text);
  const entryOf = timeFlag("--axis");
  if (parts.length === 1) return { ...previous, [field]: range.split(",").map(entryOf) };
  const [from, to] = parts.map(entryOf);
  return { ...previous, [field]: { from, to, count: numberFlag("--axis")(parts[2]) } };
}

async function run(file: string, flags: Flags): Promise<void> {
  const { axis, out = [], greeks } = flags;
  for (const path of out) {
    formatOf(SURFACE_FORMATS, path);
    requireSeparateOutput(file, path);
    if (!/\.(svg|html?)$/i.test(path)) continue;
    requireDrawable(Object.values(axis).map((values) => ("count" in values ? values.count : values.length)));
  }
  const problem = await readProblem(file);
  const result = await supervised((controls) =>
    surface(problem, axis, { ...solveOptionsOf(flags), greeks, ...controls }),
  );
  for (const path of out) await writeSurface(path, result, problem);
  if (out.length === 0 || flags.json) printResult(flags, surfaceRecord(result), () => surfaceTable(result));
  printWarnings(result.warnings);
  failUnless(result.converged);
}

export function define(command: Command): void {
  addSolveFlags(command)
    .argument("<file>", "a problem file; - reads standard input")
    .requiredOption(
      "--axis <field=from:to:count>",
      "a field to vary, or field=a,b,c; repeat it for each axis",
      readAxis,
    )
    .option("--out <file>", "write .csv, .xlsx, .json, .npy, .svg or .html; may be repeated", collect)
    .option("--greeks", "add vega and rho")
    .action(run);
}
