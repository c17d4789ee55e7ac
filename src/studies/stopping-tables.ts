import { unsupported } from "../problem/errors.js";
import type { SolveOptions } from "../problem/options.js";

/** One figure of the paper beside ours. */
export interface PaperRow {
  readonly label: string;
  /** Absent on a row that the paper does not have, such as the lattice's bounds. */
  readonly published?: number;
  readonly publishedError?: number;
  readonly value: number;
  readonly standardError: number;
  /** Whether `value` meets the table's `criterion`; absent on a row that is only reported. */
  readonly passed?: boolean;
}

export interface PaperTable {
  readonly title: string;
  /** What `passed` tests, as a sentence. */
  readonly criterion: string;
  readonly rows: readonly PaperRow[];
  /** Conventions, and known differences from the printed figures, a sentence each. */
  readonly notes: readonly string[];
}

export type TableControls = Pick<SolveOptions, "seed" | "threads" | "signal" | "onProgress">;

/** The paper's three tables on stopping spot local time, recomputed. */
export async function paperTables(_controls: TableControls = {}): Promise<PaperTable[]> {
  return unsupported("", "The paper's tables are not built yet.", "");
}
