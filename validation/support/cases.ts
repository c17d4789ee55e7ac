import { readFileSync } from "node:fs";
import type { ProblemInput } from "../../src/parse.js";

/** A case passes when `solve(problem, { tolerance })` is within tolerance + uncertainty of `value`. */
export interface Case {
  readonly id: string;
  readonly family: string;
  readonly problem: ProblemInput;
  readonly value: number;
  readonly uncertainty: number;
  readonly tolerance: number;
  readonly source: string;
}

/** The lines of a JSON Lines file in `validation`. */
export function readLines<Line>(file: string): Line[] {
  const lines = readFileSync(new URL(`../${file}`, import.meta.url), "utf8").split("\n");
  return lines.filter((line) => line.trim() !== "").map((line) => JSON.parse(line));
}

export function readCases(name = "cases"): Case[] {
  return readLines(`${name}.jsonl`);
}
