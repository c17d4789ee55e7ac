import type { Progress } from "../problem/options.js";

/** A problem as its file has it. */
export interface Source {
  readonly name: string;
  readonly text: string;
  /** What the model's fields name by a path, already read, since a page has no files. */
  readonly attachments: readonly { field: string; path: string; value: unknown }[];
}

/** What a page holds besides its own script. */
export interface PageData {
  readonly gallery: readonly (Source & { group: string; summary: string })[];
  /** The place in `gallery` of the problem that the page opens on. */
  readonly first: number;
  readonly schema: object;
  readonly worker: string;
}

/** The fields of a form, by name, as they were typed. */
export type Settings = Readonly<Record<string, string | undefined>>;

export interface Download {
  readonly extension: string;
  readonly contents: string;
}

export interface Report {
  /** From `renderBlocks`, so with a user's text escaped. */
  readonly html: string;
  readonly downloads: readonly Download[];
  readonly headline?: string;
}

/** A range over which a field might be varied. */
export interface Range {
  readonly field: string;
  readonly from: number;
  readonly to: number;
  readonly count: number;
}

/** What each task gives back. */
export interface Results {
  /** A range for each numeric field of a valid problem, and the one or two fields to offer first. */
  check: { ranges: Range[]; offered: string[] };
  price: Report;
  surface: Report;
  convergence: Report;
  distribution: Report;
  equation: Report;
}

export interface Request<Task extends keyof Results = keyof Results> {
  readonly task: Task;
  readonly source: Source;
  readonly settings: Settings;
}

export interface Failure {
  readonly message: string;
  /** The stretch of the problem's text that is at fault, if one is. */
  readonly place?: { from: number; to: number };
}

export type Outcome<Result> = { result: Result } | { failure: Failure };
export type Reply = Outcome<Results[keyof Results]> | { progress: Progress };
