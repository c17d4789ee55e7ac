import { groupBy } from "../numerics/grouping.js";
import { type ParsedProblem, parseProblem } from "../parse.js";
import { OccupiedError } from "../problem/errors.js";
import type { SolveOptions } from "../problem/options.js";
import { solvePayoffs } from "../solve.js";
import type { Member } from "./families.js";

/** A point of a surface. Those with one `family` could share a backward solve. */
export interface Point extends Member {
  /** It may have been read at another spot. */
  readonly parsed: ParsedProblem;
  readonly family: string;
  /** The values of the axes that vary the model, which a key cannot see inside. */
  readonly model: string;
}

/** Equal for problems that differ only in their payoff and, if that is their only one, their time horizon. */
function keyOf({ parsed: { problem, expanded, settings }, model }: Point): string {
  const { horizon } = problem;
  const rest = {
    ...problem,
    model,
    payoff: 0,
    horizon: horizon.variance < Infinity || horizon.time === 0 ? horizon : 0,
  };
  // A list of numbers by date becomes a table, whose entries show only in what was written.
  return JSON.stringify([rest, settings, { ...expanded, model: 0, payoff: 0, horizon: 0 }]);
}

/** The groups of points that one forward pass could serve, where that takes fewer passes than going back would. */
export function payoffFamilies<Kind extends Point>(points: readonly Kind[]): Kind[][] {
  const [first] = points;
  if (points.every(({ parsed }) => parsed.expanded.payoff === first.parsed.expanded.payoff)) return [];
  const groups = [...groupBy(points, keyOf).values()];
  return groups.length < new Set(points.map(({ family }) => family)).size
    ? groups.filter(({ length }) => length > 1)
    : [];
}

/** Fills in the solutions that one forward pass gives, if it beats `solves` backward ones. Returns whether it ran. */
export async function solveForward(points: readonly Point[], solves: number, options: SolveOptions): Promise<boolean> {
  const solutions = await solvePayoffs(
    points.map(({ parsed, start, input }) => (parsed.problem.model.start === start ? parsed : parseProblem(input))),
    solves,
    options,
  ).catch((error) => {
    // A shared solve can fail on one point's account, or on a size that no point needs alone.
    if (error instanceof OccupiedError && error.code !== "aborted") return undefined;
    throw error;
  });
  solutions?.forEach((solution, k) => {
    points[k].solution = solution;
  });
  return solutions !== undefined;
}
