import { outline } from "../outline.js";
import type { ParsedProblem, ProblemInput } from "../parse.js";
import type { SolveOptions } from "../problem/options.js";
import type { Problem } from "../problem/problem.js";
import { prepare } from "../solve.js";
import { asStated } from "../solvers/compile/to-equation.js";
import type { Outline } from "../solvers/solution.js";
import { describeEquation, describeTimeline, type TimelineEntry } from "./describe.js";
import { rounded } from "./readable.js";

export interface Explanation extends Omit<Outline, "equation" | "work"> {
  /** The problem written without a contract. It can be solved as it is. */
  problem: ParsedProblem["expanded"];
  /** The PDE as the problem states it, then its terminal, boundary and jump conditions, a line each. */
  equation: string[];
  /** The same for the PDE that is really solved, after every simplification and symmetry. */
  solvedEquation: string[];
  timeline: TimelineEntry[];
}

function statedEquation(problem: Problem): string[] {
  const { time, variance } = problem.horizon;
  const { walkSteps } = problem.model;
  const ends = [
    ...(time < Infinity ? [`t = ${rounded(time)}`] : []),
    ...(variance < Infinity ? [`the variance reaches ${rounded(variance)}`] : []),
  ];
  return [
    ...describeEquation(asStated(problem), ends.join(" or ")),
    ...(walkSteps ? [`The walk of ${walkSteps} steps is solved as it is; this equation is its limit.`] : []),
  ];
}

/** The expanded problem, its events, its PDE, and the method that `solve` would use, without solving anything. */
export function explain(input: ProblemInput, options: SolveOptions = {}): Explanation {
  const { expanded, problem } = prepare(input, options);
  const { equation: solved, work: _, ...plan } = outline(input, options);
  const equation = statedEquation(problem);
  return {
    problem: expanded,
    timeline: describeTimeline(asStated(problem)),
    equation,
    solvedEquation: solved ? describeEquation(solved) : equation,
    ...plan,
    notes: [
      ...plan.notes,
      ...(options.cashFlows ? ["The cash flows come from a forward pass on the feature grid, with no symmetry."] : []),
    ],
  };
}
