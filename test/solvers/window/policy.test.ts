import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { loadPolicy, solveStopping } from "../../../src/index.js";
import { readPolicy, writePolicy } from "../../../src/node.js";
import { Random } from "../../../src/numerics/random.js";
import { prepare } from "../../../src/solve.js";
import { censusOf, Induction } from "../../../src/solvers/window/induction.js";
import { Lattice } from "../../../src/solvers/window/lattice.js";
import { decodePolicy, encodePolicy } from "../../../src/solvers/window/policy-format.js";
import { RuleBook } from "../../../src/solvers/window/rules.js";
import { capacityOf, chooseSizes } from "../../../src/solvers/window/sizes.js";
import { readStopping } from "../../../src/solvers/window/stopping.js";
import { buildWalk, tabulateReward } from "../../../src/solvers/window/walk.js";
import { scratchFolder } from "../../cli/run.js";
import { overEveryPath, stateOf, walkProblem, walkProblems } from "./support.js";

describe("the stopping policy", async () => {
  const { policy } = await solveStopping(walkProblem(40), { grid: { states: 400, paths: 2000 }, threads: 1 });
  const bytes = await policy.save();

  test("followed on every path of a small walk, it earns the best value, saved or not", async () => {
    await fc.assert(
      fc.asyncProperty(walkProblems(3, 6), async (problem) => {
        const solved = await solveStopping(problem, { grid: { states: 2000, paths: 2 } });
        const loaded = await loadPolicy(await solved.policy.save());
        const earned = overEveryPath(problem, (_, nodes) => loaded.decide(stateOf(nodes)).stop);
        const best = overEveryPath(problem);
        expect(earned).toBeCloseTo(best, 4);
        const { reward = -Infinity, continuation } = solved.policy.decide(stateOf([]));
        expect(Math.max(reward, continuation)).toBeCloseTo(best, 2);
      }),
      { seed: 7, numRuns: 25 },
    );
  });

  test("plain simulation confirms its lower bound", () => {
    const random = new Random(11);
    const rewards = Array.from({ length: 6000 }, () => {
      const nodes = [];
      while (!policy.decide(stateOf(nodes)).stop) nodes.push((nodes.at(-1) ?? 0) + random.trinomial());
      return nodes.filter((node) => node === nodes.at(-1)).length / Math.sqrt(120);
    });
    const mean = rewards.reduce((sum, reward) => sum + reward) / rewards.length;
    const error = Math.hypot(...rewards.map((reward) => reward - mean)) / rewards.length;
    expect(Math.abs(mean - policy.bounds.lower)).toBeLessThan(3 * error);
    expect(error).toBeLessThan(0.006);
  });

  test("one step from the end, its continuation value is the three-point mean", () => {
    const unit = 1 / Math.sqrt(120);
    const peak = policy.decide({ step: 39, visits: [2, 20, 5] });
    expect(peak.stop).toBe(true);
    expect(peak.reward).toBeCloseTo(20 * unit, 12);
    expect(peak.continuation).toBeCloseTo(((3 + 4 * 21 + 6) / 6) * unit, 12);
    expect(policy.decide({ step: 39, visits: Uint8Array.of(9, 9, 9) }).stop).toBe(false);
    expect(policy.decide({ step: 40, visits: [3] })).toEqual({ stop: true, reward: expect.closeTo(3 * unit, 12) });
  });

  test.each([
    ["state.step", { step: 41, visits: [1] }],
    ["state.step", { visits: [1] }],
    ["state.visits", { step: 3, visits: [1, 2] }],
    ["state.visits", { step: 3 }],
    ["state.visits[1]", { step: 3, visits: Float64Array.of(1, Number.NaN, 1) }],
    ["state.node", { step: 3, visits: [1], node: 0.5 }],
    ["state", undefined],
  ])("a bad %s is refused", (path, state) => {
    expect(() => policy.decide(state)).toThrow(expect.objectContaining({ code: "invalid-input", path }));
  });

  test("it asks for the node when the reward reads it", async () => {
    const { policy } = await solveStopping(walkProblem(6, { payoff: "L + x" }), { grid: { states: 10, paths: 2 } });
    expect(() => policy.decide({ step: 2, visits: [1] })).toThrow(/state.node: this reward depends/);
    expect(() => policy.decide({ step: 2, visits: [1], node: 3 })).toThrow(/from -2 to 2/);
  });

  test("a file holds it bit for bit", async () => {
    const path = join(scratchFolder(), "walk.policy");
    await writePolicy(path, policy);
    const loaded = await readPolicy(path);
    const state = { step: 20, visits: [1, 4, 6, 5, 4] };
    expect(loaded.decide(state)).toEqual(policy.decide(state));
    expect(Buffer.from(await loaded.save()).equals(bytes)).toBe(true);
    await expect(readPolicy(`${path}.missing`)).rejects.toMatchObject({ code: "unavailable" });
  });

  test("any changed byte, and any cut, is refused with a reason", async () => {
    const refusal = { name: "OccupiedError", message: expect.stringMatching(/damaged|not a stopping policy|version/) };
    const places = [...Array(80).keys(), ...fc.sample(fc.nat(bytes.length - 1), { seed: 1, numRuns: 20 })];
    for (const place of places) {
      await expect(loadPolicy(bytes.with(place, bytes[place] ^ 16))).rejects.toMatchObject(refusal);
      await expect(loadPolicy(bytes.subarray(0, place))).rejects.toMatchObject(refusal);
    }
    await expect(loadPolicy(bytes.with(16, 3))).rejects.toThrow(/version 3, and this release reads up to version 2/);
  });

  test("a file takes a few bytes a cut", () => {
    expect(bytes.length).toBeLessThan(8 * 40 * 400);
  });

  test("a file of version 2, as it was first written, gives the same decision", async () => {
    const stored = await readPolicy("test/solvers/window/policy-2.bin");
    expect(stored.decide({ step: 9, visits: [1, 2, 4, 2, 0] }).continuation).toBe(0.9078119189178231);
  });

  test("a file of version 1 is saved again as it was", async () => {
    const released = readFileSync("test/promises/stored/policy.bin");
    expect(released[16]).toBe(1);
    expect(Buffer.from(await (await loadPolicy(released)).save()).equals(released)).toBe(true);
  });

  test("cuts that name a missing cut or list are refused, even under a right checksum", async () => {
    const { shape, bounds, recipes } = await decodePolicy(bytes, "policy");
    for (const [step, field] of [
      [39, "choices"],
      [20, "choices"],
      [20, "places"],
    ]) {
      const altered = recipes.with(step, { ...recipes[step], [field]: recipes[step][field].with(0, 99_999) });
      await expect(loadPolicy(await encodePolicy({ shape, bounds, recipes: altered }))).rejects.toThrow(/damaged/);
    }
  });

  test("its recipes give back the very cuts that its bounds were measured on", async () => {
    for (const problem of [walkProblem(30), walkProblem(12, { payoff: "L + x", model: { drift: 0.3 } })]) {
      const { problem: parsed, budget } = prepare(problem, {});
      const walk = buildWalk(readStopping(parsed), problem.model.steps);
      const allowance = { effort: 1, grid: { states: 700, paths: 2 }, budget, keepsPolicy: true };
      const sizes = chooseSizes(walk, tabulateReward(readStopping(parsed), walk, budget), allowance);
      const [made, again] = await Promise.all(
        [0, 1].map(() => Lattice.open(sizes.shape, capacityOf(sizes), { threads: 1 })),
      );
      const induction = new Induction(made, censusOf(sizes.shape, 700), true);
      await induction.run(0, budget);
      const start = made.layers.at(-1).starts;
      const book = new RuleBook(again, made.capacity.profiles, start);
      for (let step = walk.steps - 1; step >= 0; step--) book.replay(step, induction.recipes[step]);
      expect(again.layers).toEqual(made.layers);
      expect(Buffer.compare(again.store.subarray(start), made.store.subarray(start))).toBe(0);
    }
  });
});
