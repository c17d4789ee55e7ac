import * as z from "zod/mini";
import { outline } from "../outline.js";
import type { ProblemInput } from "../parse.js";
import { invalid } from "../problem/errors.js";
import { check, count, list, mapping, oneOf, positive, real } from "../problem/fields.js";
import { type GridSizes, optionsSchema, type SolveOptions } from "../problem/options.js";
import { requireIncreasing } from "../problem/schedule.js";
import { solve, solveOnGrid } from "../solve.js";
import { fieldAt, keysOf, numericFields, withField } from "./field-path.js";
import { type Convergence, climb, type Run } from "./refinement.js";

const MAX_LEVELS = 20;
const USUAL_FACTORS = [
  [1, 2, 4, 8, 16],
  [1, 2, 4, 8],
  [1, 2, 3, 4],
  [1, 2, 3],
];
/** Bytes of grid times steps: some seconds on one core. */
const USUAL_WORK = 1e10;

const directionSchema = oneOf("time", "space", "occupation", "window", "states", "epsilon");
export type Refinement = z.infer<typeof directionSchema>;

const convergeOptionsSchema = mapping({
  ...z.omit(optionsSchema, { cashFlows: true }).shape,
  /** What to refine, together. By default, every one of time, space and occupation that the method has. */
  refine: z.optional(list(directionSchema)),
  /** How many levels, each twice as fine as the one before. */
  levels: z.optional(count(2, MAX_LEVELS)),
  /** In place of `levels`: how many times finer each level is than the first sizes, such as [1, 1.5, 2, 3]. */
  factors: z.optional(list(positive)),
  /** The exact value, where it is known. */
  reference: z.optional(real),
});
/** `grid` sets the first level's sizes, and `maxSeconds` is for the whole study. */
export type ConvergeOptions = z.infer<typeof convergeOptionsSchema>;

const SIZE_OF = {
  time: "steps",
  space: "nodes",
  occupation: "featureNodes",
  window: "window",
  states: "states",
} as const;

interface Setting {
  readonly problem: ProblemInput;
  readonly grid?: GridSizes;
}

/** A number that a study turns, by its path in a `Setting`. */
interface Dial {
  readonly direction: Refinement;
  readonly path: string;
  readonly first: number;
}

function dialsOf(input: ProblemInput, grid: GridSizes): Dial[] {
  const walk = input.model.type === "trinomial-walk";
  const setting = { grid, problem: input };
  return numericFields(setting).flatMap((path): Dial[] => {
    const [root, name] = keysOf(path);
    let direction = Object.entries(SIZE_OF).find(([, size]) => root === "grid" && size === name)?.[0];
    // A walk is solved as it is, so its steps belong to the model and fix its nodes.
    if (walk && direction !== "window" && direction !== "states") direction = undefined;
    if (walk && path === "problem.model.steps") direction = "time";
    if (root === "problem" && path.endsWith(".halfWidth")) direction = "epsilon";
    return direction ? [{ direction: direction as Refinement, path, first: fieldAt(setting, path) as number }] : [];
  });
}

/** n nodes span n − 1 intervals. */
const countsNodes = ({ direction }: Dial): boolean => direction === "space" || direction === "occupation";

function turn(dial: Dial, factor: number): number {
  if (dial.direction === "epsilon") return dial.first / factor;
  return countsNodes(dial) ? Math.round((dial.first - 1) * factor) + 1 : Math.max(1, Math.round(dial.first * factor));
}

function spacingAt(dial: Dial, size: number): number {
  return dial.direction === "epsilon" ? size : 1 / (size - (countsNodes(dial) ? 1 : 0));
}

function chooseDials(all: readonly Dial[], refine: readonly Refinement[] | undefined, method: string): Dial[] {
  const present = [...new Set(all.map(({ direction }) => direction))];
  const usual = present.filter((direction) => ["time", "space", "occupation"].includes(direction));
  const wanted = refine ?? (usual.length > 0 ? usual : present.slice(0, 1));
  const missing = wanted.find((direction) => !present.includes(direction));
  if (missing !== undefined || wanted.length === 0) {
    const lacks =
      missing === "epsilon" ? "problem has no halfWidth" : `problem's method, ${method}, has no ${missing ?? "size"}`;
    const remedy = present.length > 0 ? `Refine one or more of: ${present.join(", ")}.` : "Solve it instead.";
    invalid("options.refine", refine?.length === 0 ? "it is empty." : `this ${lacks} to refine.`, remedy, refine);
  }
  return all.filter(({ direction }) => wanted.includes(direction));
}

/** The factors that the user asked for, if any. */
function readFactors(levels: number | undefined, factors: number[] | undefined): number[] | undefined {
  if (factors === undefined) return levels === undefined ? undefined : Array.from({ length: levels }, (_, k) => 2 ** k);
  if (levels !== undefined)
    invalid("options.levels", "factors already sets the levels.", "Keep one of the two.", levels);
  if (factors.length < 2 || factors.length > MAX_LEVELS) {
    invalid("options.factors", `it has ${factors.length} entries.`, `Give from 2 to ${MAX_LEVELS}.`, factors);
  }
  requireIncreasing(factors, "options.factors");
  return factors;
}

function turned(setting: Setting, dials: readonly Dial[], factorOf: (dial: Dial) => number): Setting {
  return dials.reduce((tree, dial) => withField(tree, keysOf(dial.path), turn(dial, factorOf(dial))), setting);
}

/** The longest of the usual ladders whose last level is affordable. Work decides, and not time, so that runs repeat. */
function usualFactors(first: Setting, dials: readonly Dial[], options: SolveOptions): number[] {
  const affordable = USUAL_FACTORS.find((factors) => {
    const { problem, grid } = turned(first, dials, () => Math.max(...factors));
    return outline(problem, { ...options, grid }).bytes * (grid?.steps ?? 1) <= USUAL_WORK;
  });
  return affordable ?? USUAL_FACTORS[USUAL_FACTORS.length - 1];
}

/** Runs a problem on finer and finer grids, and reports the errors, the observed orders, the limit and the cost. */
export async function converge(input: ProblemInput, options: ConvergeOptions = {}): Promise<Convergence> {
  const { refine, levels, factors, reference, ...solveOptions } = check(convergeOptionsSchema, options, "options");
  const degree = (solveOptions.grid ?? input.grid)?.degree;
  if (degree !== undefined)
    invalid(
      "grid.degree",
      "a study of convergence refines differences, not spectral elements.",
      "Leave it out.",
      degree,
    );
  const plan = outline(input, solveOptions, true);
  const all = dialsOf(input, plan.grid);
  const dials = chooseDials(all, refine, plan.method);
  const refined = [...new Set(dials.map(({ direction }) => direction))];

  // Where no mesh is refined, each level is a whole solve, with an error estimate of its own.
  const onGrid = dials.some(({ path }) => path.startsWith("grid."));
  const whole = !onGrid || plan.method === "window-lattice" || plan.method === "deep-bsde";
  const first: Setting = { problem: input, grid: whole ? (solveOptions.grid ?? input.grid) : plan.grid };
  const ladder = readFactors(levels, factors) ?? (whole ? USUAL_FACTORS[0] : usualFactors(first, dials, solveOptions));
  // A window lattice's own sizes are already costly, so its study ends on them.
  const scaleOf = ({ direction }: Dial): number => (whole && direction !== "epsilon" ? Math.max(...ladder) : 1);
  const shown = all.filter((dial) => dials.includes(dial) || (!whole && dial.direction !== "epsilon"));

  const run = async (level: number, maxSeconds?: number): Promise<Run> => {
    const setting = turned(first, dials, (dial) => ladder[level] / scaleOf(dial));
    const runOptions = { ...solveOptions, grid: setting.grid, greeks: false, maxSeconds };
    const result: Omit<Run, "sizes" | "spacing"> & { grid: GridSizes } = await (whole ? solve : solveOnGrid)(
      setting.problem,
      runOptions,
    );
    const sizeOf = ({ path }: Dial): number =>
      (fieldAt({ ...setting, grid: result.grid }, path) ?? fieldAt(setting, path)) as number;
    const sizes = Object.fromEntries(shown.map((dial) => [dial.path.replace(/^(grid|problem)\./, ""), sizeOf(dial)]));
    const spacing = dials.reduce((product, dial) => product * spacingAt(dial, sizeOf(dial)), 1) ** (1 / dials.length);
    const { value, errorEstimate, method, warnings } = result;
    const work = whole ? undefined : outline(setting.problem, runOptions).work;
    return { sizes, spacing, value, errorEstimate, work, method, warnings };
  };
  // Otherwise the first level's cost would be that of compiling the solver.
  if (!whole) await run(0);

  const declared = dials.map(({ direction }) =>
    direction === "epsilon" ? undefined : plan.orders?.[SIZE_OF[direction]],
  );
  const orders = whole || declared.includes(undefined) ? undefined : (declared as number[]);
  const held = [...new Set(shown.map(({ direction }) => direction))].filter((name) => !refined.includes(name));
  return climb({ refined, held, orders, reference, levels: ladder.length, run }, solveOptions);
}
