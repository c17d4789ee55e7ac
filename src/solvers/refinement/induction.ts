import { invalid, suggest } from "../../problem/errors.js";
import type { GridSizes, SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import type { Budget } from "../budget.js";
import { toEquation } from "../compile/to-equation.js";
import { type Plan, type PlanRequest, planFor } from "../planning/plan.js";
import type { Probes, Scheme, Sizes } from "../scheme.js";
import type { Outline, Solution } from "../solution.js";
import { boundsOf } from "./bounds.js";
import { conclude, concludeOnGivenGrid } from "./conclude.js";
import { checkForward } from "./forward.js";
import { afterTodaysFixings } from "./greeks.js";
import { type Level, runGiven } from "./levels.js";
import { type Obstacle, type Planner, type Refined, refine } from "./refine.js";
import { bumpsAskedFor } from "./settle.js";
import type { Goal } from "./verdict.js";

/** Five significant digits, or seven of a usual payoff for a value that is next to nothing. */
const defaultTolerance = (value: number, magnitude: number): number =>
  1e-5 * Math.max(Math.abs(value), 0.01 * magnitude, 1e-10);

/** Without `maxSeconds`, work is bounded instead of time, so that the result does not depend on the machine. */
const DEFAULT_WORK = { unasked: 4e9, asked: 3e10 };

export const mostWork = ({ tolerance, maxSeconds }: SolveOptions): number =>
  maxSeconds === undefined ? DEFAULT_WORK[tolerance === undefined ? "unasked" : "asked"] : Infinity;

/** The time kept back for each Greek that needs a bump, as a share of the finest level's. */
const BUMP_RESERVE = 0.1;

function goalOf(problem: Problem, probes: Probes, options: SolveOptions): Goal {
  const { tolerance } = options;
  return {
    tolerance: tolerance === undefined ? defaultTolerance : () => tolerance,
    maxWork: mostWork(options),
    copies: 1 + BUMP_RESERVE * bumpsAskedFor(options),
    bounds: boundsOf(problem, probes),
  };
}

const today = ({ model }: Problem): Probes => ({ spots: [model.start], times: [0] });

const hasSizes = ({ grid: { steps, nodes, featureNodes, degree } = {} }: SolveOptions): boolean =>
  (steps ?? nodes ?? featureNodes ?? degree) !== undefined;

/** A user who names a method or sizes gets differences, unless the sizes have a degree. */
function elementsFor(options: SolveOptions): PlanRequest["elements"] {
  if (options.grid?.degree !== undefined) return "required";
  return options.method === undefined && !hasSizes(options) ? "preferred" : undefined;
}

function planner(problem: Problem, options: SolveOptions, probes: Probes, budget?: Budget): Planner {
  const { method, symmetry, exerciseBoundary } = options;
  const equation = toEquation(problem);
  const checkpoint = (): void => budget?.checkpoint("planning");
  return (reach, differences) => {
    const elements = differences ? undefined : elementsFor(options);
    return planFor(equation, { probes, method, symmetry, exerciseBoundary, reach, checkpoint, elements });
  };
}

/** The user's sizes, with those left out in the scheme's own proportion to the first one given. */
function completeSizes(problem: Problem, scheme: Scheme, { steps, nodes, featureNodes, degree }: GridSizes): Sizes {
  if (scheme.expansion.spectral) return scheme.sizes(degree ?? scheme.refinement(0));
  const known = problem.features.map(({ name }) => name);
  const unit = scheme.sizes(4);
  for (const name of typeof featureNodes === "object" ? Object.keys(featureNodes) : []) {
    if (![...known, ...Object.keys(unit.featureNodes ?? {})].includes(name)) {
      invalid(`grid.featureNodes.${name}`, "there is no such feature.", suggest(name, known));
    }
  }
  const given = (name: string): number | undefined =>
    typeof featureNodes === "object" ? featureNodes[name] : featureNodes;
  const ratios = [
    nodes && unit.nodes && (nodes - 1) / (unit.nodes - 1),
    steps && steps / unit.steps,
    ...Object.entries(unit.featureNodes ?? {}).map(([name, count]) => ((given(name) ?? 1) - 1) / (count - 1)),
  ];
  const chosen = scheme.sizes(Math.max(4 * (ratios.find((ratio) => ratio) ?? 4), 2));
  const axes =
    chosen.featureNodes && Object.entries(chosen.featureNodes).map(([name, count]) => [name, given(name) ?? count]);
  return scheme.fit({
    steps: steps ?? chosen.steps,
    nodes: nodes ?? chosen.nodes,
    ...(axes && { featureNodes: Object.fromEntries(axes) }),
  });
}

function runExplicit(problem: Problem, { scheme }: Plan, options: SolveOptions, budget: Budget): Promise<Level> {
  return runGiven(scheme, completeSizes(problem, scheme, options.grid ?? {}), options, budget);
}

/** The solutions on the user's own grid. Their errors are measured against a refinement that costs about as much. */
async function onGivenGrid(
  problem: Problem,
  probes: Probes,
  options: SolveOptions,
  budget: Budget,
): Promise<Solution[]> {
  const planAt = planner(problem, options, probes, budget);
  const plan = planAt();
  const level = await runExplicit(problem, plan, options, budget);
  const asked = goalOf(problem, probes, options);
  const values = level.run.readings.map(({ value }) => value);
  const tolerances = values.map((value, probe) => asked.tolerance(value, plan.magnitude, probe));
  const goal: Goal = {
    ...asked,
    tolerance: (reference, _, probe) => Math.max(0.1 * Math.abs(reference - values[probe]), 0.01 * tolerances[probe]),
    maxWork: Math.max(plan.scheme.cost(level.sizes).work, 1e8),
  };
  const references = await refine(planAt, goal, { ...options, exerciseBoundary: false }, budget);
  const verdicts = references.verdicts.map(({ value, error, doubt }, probe) => ({
    value: values[probe],
    error: Math.abs(values[probe] - value) + error,
    tolerance: tolerances[probe],
    column: 0,
    levels: 1,
    doubt,
  }));
  const given: Refined = {
    plan,
    levels: [level],
    verdicts,
    obstacle: options.tolerance === undefined ? undefined : "given",
  };
  return concludeOnGivenGrid({ problem, probes, options, budget }, given, references);
}

/** Solves at several points from one backward induction a level. The spots vary fastest in the result. */
export async function solveAt(
  problem: Problem,
  probes: Probes,
  options: SolveOptions,
  budget: Budget,
): Promise<{ solutions: Solution[]; obstacle?: Obstacle }> {
  if (hasSizes(options)) return { solutions: await onGivenGrid(problem, probes, options, budget) };
  const goal = goalOf(problem, probes, options);
  const refined = await refine(planner(problem, options, probes, budget), goal, options, budget);
  const refineFor = (changed: Problem, aim: Goal): Promise<Refined> => {
    const plain = { ...options, method: undefined, exerciseBoundary: false };
    return refine(planner(changed, plain, today(changed)), aim, plain, budget);
  };
  const verdicts = budget.overdue ? refined.verdicts : await checkForward(problem, refined, refineFor);
  const solutions = await conclude({ problem, probes, options, budget }, { ...refined, verdicts }, goal);
  return { solutions, obstacle: refined.obstacle };
}

export async function solveByInduction(problem: Problem, options: SolveOptions, budget: Budget): Promise<Solution> {
  const [solution] = (await solveAt(problem, today(problem), options, budget)).solutions;
  const fixed = solution.greeks.theta === undefined ? undefined : afterTodaysFixings(problem);
  if (fixed) {
    // Today's fixing moves with the spot, in delta and gamma. As time passes it stays where it is.
    const later = await solveByInduction(fixed, { ...options, greeks: [], exerciseBoundary: false }, budget);
    solution.greeks.theta = later.greeks.theta;
    solution.greekErrors = { ...solution.greekErrors, theta: later.greekErrors?.theta };
  }
  return solution;
}

/** One run on the given sizes, with no error estimate. */
export async function runOnGrid(
  problem: Problem,
  options: SolveOptions,
  budget: Budget,
): Promise<Pick<Solution, "value" | "grid" | "method">> {
  const plan = planner(problem, options, today(problem), budget)(undefined, !hasSizes(options));
  const { sizes, run } = await runExplicit(problem, plan, options, budget);
  return { value: run.readings[0].value, grid: sizes, method: plan.scheme.method };
}

export function outlineInduction(problem: Problem, options: SolveOptions, differences = false): Outline {
  const { scheme, notes, equation } = planner(problem, options, today(problem))(undefined, differences);
  const grid = options.grid
    ? completeSizes(problem, scheme, options.grid)
    : scheme.fit(scheme.sizes(scheme.refinement(0)));
  return {
    method: scheme.method,
    notes: [...notes],
    grid,
    bytes: scheme.cost(grid).bytes,
    work: scheme.cost(grid).work,
    orders: scheme.orders,
    equation,
  };
}
