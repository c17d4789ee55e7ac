import { check, list, oneOf } from "../problem/fields.js";
import { paperTables } from "./stopping-tables.js";
import {
  corridorTables,
  heatKernelTables,
  spotLocalTimeTables,
  type ValidationControls,
  type ValidationTable,
} from "./validate-closed-forms.js";

async function stoppingTables({ seed, threads, signal, onProgress }: ValidationControls): Promise<ValidationTable[]> {
  const tables = await paperTables({ seed, threads, signal, onProgress });
  return tables.map(({ title, criterion, notes, rows }) => ({
    title,
    rows: rows.map(({ published, publishedError, ...row }) => ({
      ...row,
      reference: published,
      referenceError: publishedError,
    })),
    notes: [criterion, ...notes],
  }));
}

const SECTIONS = {
  "spot-local-time": spotLocalTimeTables,
  corridor: corridorTables,
  "heat-kernel": heatKernelTables,
  paper: stoppingTables,
};
export const SECTION_NAMES = Object.keys(SECTIONS) as (keyof typeof SECTIONS)[];

export interface Validation {
  readonly version: 1;
  /** True unless a row failed. */
  readonly passed: boolean;
  readonly tables: readonly (ValidationTable & { readonly section: string })[];
}

/** Recomputes the closed forms and the paper's tables: the named sections, or all of them. */
export async function validate(sections: readonly string[], controls: ValidationControls = {}): Promise<Validation> {
  const chosen = check(list(oneOf(...SECTION_NAMES)), sections, "sections");
  const tables: Validation["tables"][number][] = [];
  for (const section of new Set(chosen.length > 0 ? chosen : SECTION_NAMES)) {
    for (const table of await SECTIONS[section](controls)) tables.push({ section, ...table });
  }
  return { version: 1, passed: tables.every(({ rows }) => rows.every(({ passed }) => passed !== false)), tables };
}
