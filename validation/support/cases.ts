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

export function readCases(): Case[] {
  const lines = readFileSync(new URL("../cases.jsonl", import.meta.url), "utf8").split("\n");
  return lines.filter((line) => line.trim() !== "").map((line) => JSON.parse(line));
}
