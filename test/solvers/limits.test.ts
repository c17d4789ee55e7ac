import { expect, test } from "vitest";
import { GRID_KERNELS } from "../../src/kernels/grid.js";
import { availableThreads } from "../../src/kernels/team.js";
import { Workspace } from "../../src/kernels/workspace.js";
import { solve } from "../../src/solve.js";

const model = { type: "black-scholes", spot: 100, volatility: 0.2 } as const;
const call = { model, contract: { type: "vanilla", right: "call", strike: 100, maturity: 1 } } as const;

test("a grid that would take a day is refused with its time", async () => {
  await expect(solve(call, { grid: { steps: 1e7, nodes: 1e6 } })).rejects.toMatchObject({
    code: "limit-exceeded",
    reason: expect.stringMatching(/would take about \d+ hours/),
  });
});

test("a given grid stops when it is overdue", async () => {
  const solving = solve(call, { grid: { steps: 200_000, nodes: 3000 }, maxSeconds: 0.01, kernel: "typescript" });
  await expect(solving).rejects.toMatchObject({ code: "limit-exceeded" });
});

test("a loop of small solves lets a timer fire", async () => {
  let fired = false;
  setTimeout(() => (fired = true));
  for (let k = 0; k < 5000 && !fired; k++) await solve(call, { tolerance: 0.1 });
  expect(fired).toBe(true);
});

test.skipIf(availableThreads() < 2)("threaded workspaces take turns with one block of memory, zeroed", async () => {
  const first = await Workspace.open(GRID_KERNELS, 2 ** 16, { threads: 2 });
  const old = first.allocate(Float64Array, 100).fill(1);
  await first.close();
  const second = await Workspace.open(GRID_KERNELS, 2 ** 20, { threads: 2 });
  const fresh = second.allocate(Float64Array, 2 ** 17);
  expect(fresh.every((value) => value === 0)).toBe(true);
  fresh[0] = 2;
  expect(old[0]).toBe(2);
  await second.close();
});
