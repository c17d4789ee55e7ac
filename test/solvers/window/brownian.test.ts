import { describe, expect, test } from "vitest";
import { solveStopping } from "../../../src/index.js";
import { Mean } from "../../../src/numerics/mean.js";
import { Random } from "../../../src/numerics/random.js";
import { formatSolution } from "../../../src/report/solution.js";
import { solve } from "../../../src/solve.js";
import { Margins } from "../../../src/solvers/window/brownian/margins.js";
import { BrownianPath } from "../../../src/solvers/window/brownian/path.js";
import { walkProblem } from "./support.js";

const brownian = ({ model, ...fields } = {}) => ({ ...walkProblem(1, fields), model: { type: "brownian", ...model } });
const small = (steps, states = 100) => ({ grid: { steps, states, paths: 500 }, threads: 1 });
const ends = ({ bounds }) => [
  bounds.lower - 3 * bounds.lowerStandardError,
  bounds.upper + 3 * bounds.upperStandardError,
];

describe("a Brownian path, from one exit to the next", () => {
  test.each([0, 1.3])("with drift %d, its local times have Kac's first two moments", (drift) => {
    const [spacing, start, top] = [0.1, 3, 10];
    const scale = (node) => (drift === 0 ? node * spacing : -Math.expm1(-2 * drift * node * spacing) / (2 * drift));
    const green = (from, to) => {
      const [low, high] = [scale(Math.min(from, to)), scale(Math.max(from, to))];
      return (2 * low * (scale(top) - high) * Math.exp(2 * drift * to * spacing)) / scale(top);
    };
    const pairs = [1, 3, 5, 9].flatMap((i) => [1, 2, 6].map((j) => [i, j]));
    const [firsts, seconds] = [0, 1].map(() => pairs.map(() => new Mean()));
    const surprise = new Mean();
    const path = new BrownianPath(top + 1, spacing, drift, new Random(3));
    for (let k = 0; k < 20_000; k++) {
      path.gathered.fill(0);
      path.restart(start);
      path.leave(start, top - start);
      surprise.add(path.surprise + path.lingering);
      pairs.forEach(([i, j], pair) => {
        firsts[pair].add(path.gathered[i]);
        seconds[pair].add(path.gathered[i] * path.gathered[j]);
      });
    }
    expect(Math.abs(surprise.value)).toBeLessThan(3.5 * surprise.standardError);
    pairs.forEach(([i, j], pair) => {
      const second = green(start, i) * green(i, j) + green(start, j) * green(j, i);
      expect(Math.abs(firsts[pair].value - green(start, i))).toBeLessThan(3.5 * firsts[pair].standardError);
      expect(Math.abs(seconds[pair].value - second)).toBeLessThan(3.5 * seconds[pair].standardError);
    });
  });

  test("the margins of a mesh cover what a mesh 25 times finer shows, and are not idle", () => {
    const [spacing, ratio, nodes, width] = [1e-4, 25, 100_001, 21 * 25e-4];
    const margins = new Margins(ratio * spacing, 0.5, nodes / ratio, 1);
    const path = new BrownianPath(nodes, spacing, 0.5, new Random(4));
    const local = new Float64Array(nodes);
    const sum = (from, to, stride) => {
      let total = 0;
      for (let node = from; node <= to; node += stride) total += local[node] * stride * spacing;
      return total;
    };
    let [used, inside] = [0, true];
    for (path.restart(50_000); path.clock < 0.9; ) {
      path.leave(40 * ratio, 40 * ratio);
      for (let node = path.lowest; node <= path.highest; node++) local[node] += path.gathered[node];
      for (let node = path.lowest; node <= path.highest; node++) {
        const nearest = local[ratio * Math.round(node / ratio)];
        used = Math.max(used, (local[node] - nearest) / (margins.mostNear(nearest, 0) - nearest));
      }
      const [earliest, latest] = margins.occupationRange(sum(0, nodes - 1, ratio), 1);
      const [least, most] = margins.around(sum(path.node - 250, path.node + 250, ratio) / width, width);
      const height = sum(path.node - 262, path.node + 262, 1) / width;
      inside &&= earliest < path.clock && path.clock < latest && least <= height && height < most;
    }
    expect(inside).toBe(true);
    expect(used).toBeLessThan(1);
    expect(used).toBeGreaterThan(0.3);
  });
});

describe("bounds for Brownian motion itself", () => {
  test("for spot local time, the lower one passes every walk, and each walk keeps its own", async () => {
    const { solution, walks, policy } = await solveStopping(brownian(), small(100));
    const { value, errorEstimate, bounds, sequences } = solution;
    expect(bounds.basis).toBe("brownian-paths");
    // The 400-step walk is worth 1.278, and a simple rule earns 1.63 on a walk of 1.6 million steps.
    expect(ends(solution)[0]).toBeGreaterThan(1.4);
    expect(bounds.upper).toBeGreaterThan(1.63);
    expect(value + errorEstimate).toBeGreaterThan(1.63);
    expect(Math.abs(sequences[0].value - sequences[1].value)).toBeLessThan(errorEstimate);
    expect([bounds.lower <= value, value <= bounds.upper]).toEqual([true, true]);
    expect(walks.map(({ steps }) => steps)).toEqual([6, 12, 25, 50, 100]);
    expect(sequences[0].walks).toEqual(walks);
    expect(walks[1].value).toBeCloseTo((await solve(walkProblem(12))).value, 3);
    expect(policy.bounds).toEqual(walks[4].bounds);
    expect(formatSolution(solution)).toMatch(/Brownian upper bound.*\n.*walks of 6 to 100 steps +1\.13/);
  });

  test("they scale with the volatility, the horizon and the clock", async () => {
    const plain = await solve(brownian({ feature: { halfWidth: 0.01 } }), small(24));
    const feature = { halfWidth: 0.01 * 0.25 * 2, clock: "variance" };
    const scaled = await solve(
      brownian({ model: { volatility: 0.25, start: 3 }, horizon: { time: 4 }, feature }),
      small(24),
    );
    expect(scaled.value).toBeCloseTo(0.5 * plain.value, 3);
    expect(scaled.bounds.lower).toBeCloseTo(0.5 * plain.bounds.lower, 2);
    expect(scaled.bounds.upper).toBeCloseTo(0.5 * plain.bounds.upper, 2);
  });

  const accrued = { halfWidth: 40, initial: { levels: [1], times: [2] } };
  test.each([
    ["a corridor that holds every path", { feature: accrued, payoff: "80 * L * exp(-0.4 * t)" }, 2.5 * Math.exp(-0.2)],
    ["a convex reward in x", { payoff: "L / 1e6 + max(x, 0)" }, 1 / Math.sqrt(2 * Math.PI)],
    ["a drift that a cost outgrows", { model: { drift: 1 }, payoff: "L / 1e6 + x - t ^ 2" }, 0.25],
    ["a reward that is best taken at once", { payoff: "1 - L" }, 1],
  ])("they hold the known value of %s", async (_, fields, exact) => {
    const solution = await solve(brownian(fields), small(32));
    const [low, high] = ends(solution);
    expect(solution.bounds.basis).toBe("brownian-paths");
    expect(low).toBeLessThanOrEqual(exact);
    expect(high).toBeGreaterThanOrEqual(exact);
    expect(high - low).toBeLessThan(0.6);
    expect(Math.abs(solution.value - exact)).toBeLessThanOrEqual(solution.errorEstimate);
  });

  const spot = { type: "local-time", level: "spot" };
  test.each([
    [/exercise: .* fixed dates/, { exercise: 2 }],
    [/payoff: a callback/, { payoff: ({ L }) => L }],
    [/payoff: .* more than one/, { features: { L: spot, M: { ...spot, halfWidth: 0.01 } }, payoff: "L + M" }],
    [/payoff: .* no finite bound/, { payoff: "L + 1 / (1 + x * x - x * x + 1000 * (t - t))" }],
    [/model: the drift/, { model: { drift: 9 } }],
  ])("where there are none, it says why: %s", async (reason, fields) => {
    const solution = await solve(brownian(fields), small(16, 40));
    expect(solution.bounds.basis).toBe("error-estimate");
    expect(solution.warnings.join()).toMatch(reason);
    expect(formatSolution(solution)).not.toMatch(/bound/);
  });
});

// The holder can wait for the peak at 0.5, which is reached with probability 2Φ(−0.5) = 0.617.
test.each([
  [0.005, 0.02],
  [1e-5, 0.001],
])("the estimate reaches an accrued peak %d wide, which the walks average away", async (width, time) => {
  const L = { type: "local-time", level: "spot", initial: { edges: [0.5, 0.5 + width], times: [time] } };
  const { value, errorEstimate, converged, bounds } = await solve({ ...brownian(), features: { L } }, small(100));
  expect(value + errorEstimate).toBeGreaterThan((0.617 * time) / width);
  expect(value + errorEstimate).toBeGreaterThanOrEqual(bounds.upper);
  expect(converged).toBe(false);
});
