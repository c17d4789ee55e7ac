import { expect, test } from "vitest";
import { solve } from "../../src/index.js";
import { Network } from "../../src/montecarlo/bsde/network.js";
import { Random } from "../../src/numerics/random.js";
import { readCases } from "../../validation/support/cases.js";

const model = { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05 };
const call = { model, contract: { type: "vanilla", right: "call", strike: 100, maturity: 1 } };
const quick = {
  method: "deep-bsde",
  grid: { steps: 16, paths: 8192 },
  training: { iterations: 200, width: 12, cells: 4 },
};
const tiny = { ...quick, grid: { steps: 4, paths: 512 }, training: { iterations: 30, width: 8 } };

test.each(["simd", "typescript"])("the %s gradient matches finite differences", async (kernel) => {
  const random = new Random(1);
  const network = await Network.open({ inputs: 3, width: 6, slots: 2 }, random, kernel);
  const { parameters, gradient } = network;
  parameters.set(parameters.map(() => random.normal() / 2));
  for (const slot of [0, 1]) network.input(slot).set(Array.from({ length: 3 * 256 }, () => random.normal()));
  // The loss is half the sum of the squared outputs, so its derivative in an output is that output.
  const loss = () => [0, 1].reduce((sum, slot) => network.forward(slot).reduce((s, y) => s + (y * y) / 2, sum), 0);
  for (const slot of [0, 1]) {
    network.forward(slot);
    network.backward(slot);
  }
  parameters.forEach((value, k) => {
    const [up, down] = [0.004, -0.004, 0].map((shift) => {
      parameters[k] = value + shift;
      return loss();
    });
    expect(Math.abs((up - down) / 0.008 - gradient[k])).toBeLessThan(0.02 + 1e-3 * Math.abs(gradient[k]));
  });
  await network.close();
});

test("it learns Black and Scholes' price, delta and discrete hedging error", async () => {
  const { value, errorEstimate, greeks, hedging, method, warnings } = await solve(call, quick);
  expect(Math.abs(value - 10.450584)).toBeLessThan(errorEstimate);
  expect(errorEstimate).toBeLessThan(0.06);
  expect(Math.abs(greeks.delta - 0.6368)).toBeLessThan(0.02);
  // The error of n rebalancings is close to √(π/4n) · σ · vega.
  expect(hedging.error / (Math.sqrt(Math.PI / 64) * 0.2 * 37.524)).toBeCloseTo(1, 0.7);
  expect([method, warnings[0]]).toEqual(["deep-bsde", expect.stringMatching(/statistical estimate/)]);
});

test.each(["barrier-1", "timer-1", "cells-1"])("the hedge adds no bias on %s", async (name) => {
  const { problem, value } = readCases().find(({ id }) => id === name);
  const solution = await solve(problem, {
    ...quick,
    grid: { steps: 8, paths: 16_384 },
    training: { iterations: 50, width: 8 },
  });
  expect(Math.abs(solution.value - value)).toBeLessThan(solution.errorEstimate);
  expect(solution.errorEstimate).toBeLessThan(0.02 * value);
});

test("a seed fixes the result", async () => {
  const first = await solve(call, tiny);
  expect(await solve(call, { ...tiny, threads: 2 })).toEqual(first);
  expect((await solve(call, { ...tiny, seed: 1 })).value).not.toBe(first.value);
});

test("an expired option needs no training", async () => {
  const expired = { model: { ...model, spot: 105 }, contract: { ...call.contract, maturity: 0 } };
  expect(await solve(expired, { method: "deep-bsde" })).toMatchObject({ value: 5, errorEstimate: 0, converged: true });
});

test.each([100, 1e30])("training that diverges at a learning rate of %s is an error", async (learningRate) => {
  const run = solve(call, { ...tiny, training: { ...tiny.training, learningRate } });
  await expect(run).rejects.toMatchObject({ code: "diverged" });
});

test("early exercise, and a network that cannot fit, are refused", async () => {
  const american = { model, contract: { ...call.contract, exercise: "american" } };
  await expect(solve(american, tiny)).rejects.toMatchObject({ code: "unsupported", path: "exercise" });
  await expect(solve(call, { ...tiny, grid: { steps: 1e6 } })).rejects.toMatchObject({ code: "limit-exceeded" });
});
