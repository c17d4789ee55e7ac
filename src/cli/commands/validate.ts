import type { Command } from "commander";
import { formatError, formatTable } from "../../report/table.js";
import { SECTION_NAMES, type Validation, validate } from "../../studies/validate.js";
import type { ValidationControls, ValidationRow, ValidationTable } from "../../studies/validate-closed-forms.js";
import { numberFlag, readSeed } from "../flags.js";
import { failUnless, printResult, supervised } from "../terminal.js";

const asError = (error?: number): string | undefined => (error === undefined ? undefined : formatError(error));

function verdictOf({ passed, differs }: ValidationRow): string | undefined {
  if (passed === undefined) return undefined;
  return !passed ? "FAIL" : differs ? "differs" : "pass";
}

const COLUMNS: Record<string, (row: ValidationRow) => string | undefined> = {
  "": ({ label }) => label,
  value: (row) => fixed(row.value, row),
  "error estimate": ({ errorEstimate }) => asError(errorEstimate),
  "standard error": (row) => fixed(row.standardError, row),
  reference: (row) => fixed(row.reference, row),
  "its error": (row) => fixed(row.referenceError, row),
  difference: ({ value, reference }) => asError(reference === undefined ? undefined : value - reference),
  allowed: ({ allowed }) => asError(allowed),
  check: verdictOf,
};

/** Four decimals for a sampled row, and eight for one from the grid. */
function fixed(value: number | undefined, { standardError }: ValidationRow): string | undefined {
  return value?.toFixed(standardError === undefined ? 8 : 4);
}

function formatSection({ title, rows, notes }: ValidationTable): string {
  const columns = Object.entries(COLUMNS).filter(([, cell]) => rows.some((row) => cell(row) !== undefined));
  const cells = rows.map((row) => columns.map(([, cell]) => cell(row)));
  return [title, formatTable([columns.map(([heading]) => heading), ...cells]), ...notes].join("\n");
}

function formatValidation({ tables }: Validation): string {
  const checks = tables.flatMap(({ rows }) => rows).flatMap((row) => verdictOf(row) ?? []);
  const [passing, differing] = ["pass", "differs"].map((word) => checks.filter((check) => check === word).length);
  const caveat = ` Another ${differing} meet their table's criterion, but differ from the printed figure by more than three standard errors.`;
  const verdict = `${passing} of ${checks.length} checks pass.${differing > 0 ? caveat : ""}`;
  return [...tables.map(formatSection), verdict].join("\n\n");
}

export function define(command: Command): void {
  command
    .argument("[sections...]", `any of ${SECTION_NAMES.join(", ")} (default: all)`)
    .option("--kernel <name>", "simd (the default) or typescript")
    .option("--threads <count>", "threads (default: one a core)", numberFlag("--threads"))
    .option("--seed <seed>", "seed for the paper's sampled tables", readSeed)
    .option("--json", "print JSON")
    .action(async (sections: string[], { json, ...controls }: ValidationControls & { json?: boolean }) => {
      const validation = await supervised((supervision) => validate(sections, { ...controls, ...supervision }));
      printResult({ json }, validation, () => formatValidation(validation));
      failUnless(validation.passed);
    });
}
