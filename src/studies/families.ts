import { groupBy } from "../numerics/grouping.js";
import { outline } from "../outline.js";
import type { ParsedProblem, ProblemInput } from "../parse.js";
import { OccupiedError } from "../problem/errors.js";
import type { SolveOptions } from "../problem/options.js";
import { solve, solveFamily } from "../solve.js";
import type { Solution } from "../solvers/solution.js";

/** One problem among many, with the two numbers that a backward solve passes through on its way. */
export interface Member {
  readonly input: ProblemInput;
  readonly start: number;
  readonly time: number;
  solution?: Solution;
}

/**
 * Equal for problems that differ only in their start and their time horizon. A curve counts by its pillars; callbacks
 * and fitted surfaces are left out.
 */
export function familyKey({ problem, expanded, settings, swapStrike }: ParsedProblem): string {
  const { model, horizon } = problem;
  const curves = Object.entries(expanded.model).filter(([, value]) => typeof value === "object" && "times" in value);
  const rest = { ...problem, curves, model: { ...model, start: 0 }, horizon: [horizon.variance, horizon.time === 0] };
  // An open bound becomes null, and each field can be open on one side only.
  return JSON.stringify([rest, settings, swapStrike]);
}

/** The members of each horizon, shortest first. */
function byHorizon<Kind extends Member>(members: readonly Kind[]): Kind[][] {
  return [...groupBy(members, ({ time }) => time).values()].sort(([a], [b]) => a.time - b.time);
}

const middleOf = (members: readonly Member[]): ProblemInput => members[members.length >> 1].input;

/**
 * How many of the shortest horizons have another method than the longest. A horizon too short for a feature to matter
 * needs no axis alone, and on the family's grid it would be the hardest part.
 */
function countSimpler(rows: readonly Member[][], options: SolveOptions): number {
  const methodOf = (row: readonly Member[]): string => outline(middleOf(row), options).method;
  const method = rows.length > 1 && methodOf(rows[rows.length - 1]);
  return rows.findIndex((row, k) => k === rows.length - 1 || methodOf(row) === method);
}

/**
 * Fills in every member's solution from one backward solve and returns nothing, or else returns smaller families to try
 * in its place.
 */
export async function solveTogether<Kind extends Member>(
  members: readonly Kind[],
  options: SolveOptions,
): Promise<Kind[][]> {
  if (members.length === 1) {
    members[0].solution = await solve(members[0].input, options);
    return [];
  }
  const rows = byHorizon(members);
  const smaller = rows.length > 1 ? rows : members.map((member) => [member]);
  const longest = rows[rows.length - 1];
  const spots = [...new Set(members.map(({ start }) => start))].sort((a, b) => a - b);
  const shifts = rows.map((row) => (row === longest ? 0 : longest[0].time - row[0].time)).reverse();
  try {
    const simpler = countSimpler(rows, options);
    if (simpler > 0) return [rows.slice(0, simpler).flat(), rows.slice(simpler).flat()];
    const solutions = await solveFamily(middleOf(longest), { spots, shifts }, options);
    if (solutions === undefined) return smaller;
    const column = new Map(spots.map((spot, index) => [spot, index]));
    rows.reverse().forEach((row, j) => {
      for (const member of row) member.solution = solutions[j][column.get(member.start) ?? 0];
    });
    return [];
  } catch (error) {
    // A shared solve can fail on one point's account, or on a size that no point needs alone.
    if (error instanceof OccupiedError && error.code !== "aborted") return smaller;
    throw error;
  }
}
