import * as z from "zod/mini";
import { NormalEquations } from "../../numerics/least-squares.js";
import { Random } from "../../numerics/random.js";
import { check, count, flag, mapping } from "../../problem/fields.js";
import { Budget } from "../../solvers/budget.js";
import type { Estimate } from "../tally.js";
import { average, PATHS, STEPS, sharedFields } from "./benchmark.js";

/** Keeps the equations definite at early steps, where a count takes fewer values than it has polynomials. */
const RIDGE = 1e-10;

const schema = mapping({
  /** Nodes on each side of the spot whose local times are features; 5 by default. */
  truncation: z.optional(count(0, 50)),
  /** Paths of the offline phase; 2¹¹ by default. */
  trainingPaths: z.optional(count(2, 10_000_000)),
  /**
   * Fits, and stops, only where no adjacent node has more local time than the spot, as one fits only in the money.
   * It is faster and better than the paper's fit on every path, which is the default.
   */
  peaksOnly: z.optional(flag),
  ...sharedFields,
});
export type LeastSquaresOptions = z.infer<typeof schema>;

/** The Laguerre polynomials of degrees 1 to 3, at each of `size` points. */
function laguerreTable(size: number, point: (k: number) => number): Float64Array {
  const table = new Float64Array(3 * size);
  for (let k = 0; k < size; k++) {
    const x = point(k);
    table.set([1 - x, 1 - 2 * x + x ** 2 / 2, 1 - 3 * x + 1.5 * x ** 2 - x ** 3 / 6], 3 * k);
  }
  return table;
}

/** Paths of the trinomial walk, as visit counts, and their features. */
class Walks {
  /** The local time of one visit. */
  readonly unit: number;
  /** The features last read: 1, then three polynomials of exp(x) and of each local time near the spot. */
  readonly row: Float64Array;
  private readonly range: number;
  private readonly width: number;
  private readonly counts: Uint16Array;
  private readonly nodes: Int32Array;
  private readonly ofCount: Float64Array;
  private readonly ofNode: Float64Array;

  constructor(
    paths: number,
    steps: number,
    private readonly truncation: number,
    private readonly peaksOnly: boolean,
  ) {
    this.unit = Math.sqrt(1 / (3 * steps));
    this.row = new Float64Array(4 + 3 * (2 * truncation + 1));
    this.range = Walks.rangeOf(steps);
    this.width = Walks.widthOf(steps, truncation);
    this.counts = new Uint16Array(paths * this.width);
    this.nodes = new Int32Array(paths);
    this.ofCount = laguerreTable(steps + 1, (visits) => visits * this.unit);
    this.ofNode = laguerreTable(2 * this.range + 1, (k) => Math.exp((k - this.range) * Math.sqrt(3 / steps)));
  }

  /** Eight deviations, which a path passes with a probability of 1e-15. */
  static rangeOf(steps: number): number {
    return Math.min(steps, Math.ceil(8 * Math.sqrt(steps / 3)));
  }

  static widthOf(steps: number, truncation: number): number {
    return 2 * (Walks.rangeOf(steps) + truncation + 1) + 1;
  }

  reset(path: number): void {
    this.counts.fill(0, path * this.width, (path + 1) * this.width);
    this.nodes[path] = 0;
  }

  /** Returns the move made, which is 0 at the end of the range. */
  advance(path: number, drawn: number): number {
    const move = Math.abs(this.nodes[path] + drawn) > this.range ? 0 : drawn;
    this.nodes[path] += move;
    this.counts[this.spot(path)]++;
    return move;
  }

  rewind(path: number, move: number): void {
    this.counts[this.spot(path)]--;
    this.nodes[path] -= move;
  }

  reward(path: number): number {
    return this.unit * this.counts[this.spot(path)];
  }

  /** Whether the path may stop: the window must lie within the tree of that step. */
  isCandidate(path: number, step: number): boolean {
    const { counts } = this;
    const spot = this.spot(path);
    if (this.peaksOnly && (counts[spot] < counts[spot - 1] || counts[spot] < counts[spot + 1])) return false;
    return Math.abs(this.nodes[path]) <= step - this.truncation;
  }

  readFeatures(path: number): Float64Array {
    const { row, counts, ofCount, ofNode, truncation } = this;
    const node = 3 * (this.nodes[path] + this.range);
    row[0] = 1;
    for (let degree = 0; degree < 3; degree++) row[1 + degree] = ofNode[node + degree];
    for (let term = 4, cell = this.spot(path) - truncation; term < row.length; term += 3, cell++) {
      const at = 3 * counts[cell];
      row[term] = ofCount[at];
      row[term + 1] = ofCount[at + 1];
      row[term + 2] = ofCount[at + 2];
    }
    return row;
  }

  /** Whether a candidate's reward is at least its fitted continuation value. */
  stops(path: number, coefficients: Float64Array): boolean {
    const row = this.readFeatures(path);
    let continuation = 0;
    for (let term = 0; term < row.length; term++) continuation += coefficients[term] * row[term];
    return this.reward(path) >= continuation;
  }

  private spot(path: number): number {
    return path * this.width + (this.width >> 1) + this.nodes[path];
  }
}

/** The offline phase: each step's coefficients, or none where too few paths could stop. */
async function train(
  walks: Walks,
  paths: number,
  steps: number,
  random: Random,
  budget: Budget,
): Promise<(Float64Array | undefined)[]> {
  const moves = new Int8Array(steps * paths);
  for (let path = 0; path < paths; path += 2) {
    for (let step = 0; step < steps; step++) {
      const move = random.trinomial();
      moves[step * paths + path] = walks.advance(path, move);
      moves[step * paths + path + 1] = walks.advance(path + 1, -move);
    }
    if (path % 512 === 0 && budget.due) await budget.pause("training paths", path / paths);
  }
  const payoffs = Float64Array.from({ length: paths }, (_, path) => walks.reward(path));
  const equations = new NormalEquations(walks.row.length, RIDGE);
  const candidates = new Int32Array(paths);
  const rules: (Float64Array | undefined)[] = new Array(steps).fill(undefined);
  for (let step = steps - 1; step > 0; step--) {
    let found = 0;
    for (let path = 0; path < paths; path++) {
      walks.rewind(path, moves[step * paths + path]);
      if (!walks.isCandidate(path, step)) continue;
      candidates[found++] = path;
      equations.add(walks.readFeatures(path), payoffs[path]);
    }
    const coefficients = equations.solve();
    if (found < walks.row.length) continue;
    rules[step] = coefficients;
    for (let k = 0; k < found; k++) {
      if (walks.stops(candidates[k], coefficients)) payoffs[candidates[k]] = walks.reward(candidates[k]);
    }
    if (budget.due) await budget.pause("least squares", 1 - step / steps);
  }
  return rules;
}

/**
 * Longstaff and Schwartz's method on the trinomial walk, as the paper runs it: cubic Laguerre features of the local
 * times near the spot, antithetic paths, and fresh paths for the value, which is therefore a lower bound.
 */
export async function leastSquaresBaseline(given: LeastSquaresOptions = {}): Promise<Estimate> {
  const options = check(schema, given, "options");
  const { steps = STEPS, paths = PATHS, trainingPaths = 2 ** 11, truncation = 5, peaksOnly = false } = options;
  const budget = new Budget(options);
  const offline = 2 * Math.ceil(trainingPaths / 2);
  const bytes = offline * (steps + 2 * Walks.widthOf(steps, truncation) + 16);
  budget.requireMemory(bytes, "the offline phase", "Use fewer training paths.", "options.trainingPaths");
  const walks = new Walks(offline, steps, truncation, peaksOnly);
  const rules = await train(walks, offline, steps, new Random(options.seed, "offline"), budget);

  const random = new Random(options.seed, "online");
  const moves = new Int8Array(steps);
  let drawn = 0;
  const follow = (sign: number): number => {
    walks.reset(0);
    for (let step = 1; step <= steps; step++) {
      if (drawn < step) moves[drawn++] = random.trinomial();
      walks.advance(0, sign * moves[step - 1]);
      const rule = rules[step];
      if (rule && walks.isCandidate(0, step) && walks.stops(0, rule)) break;
    }
    return walks.reward(0);
  };
  return average(Math.ceil(paths / 2), "online phase", budget, () => {
    drawn = 0;
    return (follow(1) + follow(-1)) / 2;
  });
}
