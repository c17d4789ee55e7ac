import type { ParsedProblem, ProblemInput } from "../parse.js";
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
 * Equal for problems that differ only in their start and their time horizon. Functions are left out.
 */
export function familyKey({ problem, settings, swapStrike }: ParsedProblem): string {
  const { model, horizon } = problem;
  const rest = { ...problem, model: { ...model, start: 0 }, horizon: [horizon.variance, horizon.time === 0] };
  return JSON.stringify([rest, settings, swapStrike], (_, value) =>
    typeof value === "number" && !Number.isFinite(value) ? String(value) : value,
  );
}

export function groupBy<Item, Key>(items: readonly Item[], keyOf: (item: Item, index: number) => Key): Item[][] {
  const groups = new Map<Key, Item[]>();
  items.forEach((item, index) => {
    const key = keyOf(item, index);
    (groups.get(key) ?? groups.set(key, []).get(key))?.push(item);
  });
  return [...groups.values()];
}

function distinct(values: readonly number[]): number[] {
  return [...new Set(values)].sort((a, b) => a - b);
}

/** Fills in every member's solution from one backward solve, if the problem's structure allows it. */
export async function solveTogether(members: readonly Member[], options: SolveOptions): Promise<boolean> {
  if (members.length === 1) {
    members[0].solution = await solve(members[0].input, options);
    return true;
  }
  const spots = distinct(members.map(({ start }) => start));
  const times = distinct(members.map(({ time }) => time)).reverse();
  const longest = members.filter(({ time }) => time === times[0]);
  const shifts = times.map((time) => (time === times[0] ? 0 : times[0] - time));
  const solutions = await solveFamily(longest[longest.length >> 1].input, { spots, shifts }, options);
  if (solutions === undefined) return false;
  const [row, column] = [times, spots].map((values) => new Map(values.map((value, index) => [value, index])));
  for (const member of members) member.solution = solutions[row.get(member.time) ?? 0][column.get(member.start) ?? 0];
  return true;
}

/** Smaller families to try when one solve cannot serve them all: one for each horizon, and then one for each member. */
export function split(members: readonly Member[]): Member[][] {
  const byHorizon = groupBy(members, ({ time }) => time);
  return byHorizon.length > 1 ? byHorizon : members.map((member) => [member]);
}
