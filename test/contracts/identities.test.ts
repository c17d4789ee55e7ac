import { describe, expect, test } from "vitest";
import { solve } from "../../src/index.js";
import { contractsAt, MODEL, problemOf } from "./support.js";

const CONTRACTS = contractsAt();
const MODELS = {
  "black-scholes": { model: MODEL },
  "local volatility": { model: { ...MODEL, type: "occupied-volatility", volatility: "0.25 + 0.1*tanh(2 - x/50)" } },
};
const [discount, forward] = [Math.exp(-0.05), 100 * Math.exp(0.03)];

describe.each(Object.entries(MODELS))("under %s", (_, market) => {
  const price = (contract, tolerance = 1e-2) =>
    solve({ ...market, contract: { maturity: 1, ...contract } }, { tolerance });

  /** Σ sign · value is `total`, within the estimates. */
  async function expectSum(total: number, terms: [number, object][], tolerance?: number) {
    let [sum, slack] = [0, 1e-10];
    for (const [sign, contract] of terms) {
      const { value, errorEstimate, converged } = await price(contract, tolerance);
      expect(converged).toBe(true);
      sum += sign * value;
      slack += Math.abs(sign) * errorEstimate;
    }
    expect(Math.abs(sum - total)).toBeLessThanOrEqual(slack);
  }

  const average = (100 * Math.expm1(0.03)) / 0.03;
  test.each([
    ["vanilla", CONTRACTS.vanilla, forward - 100],
    ["Asian", CONTRACTS.asian, average - 100],
    ["floating Asian", { type: "asian" }, forward - average],
  ])("a %s call less its put is a forward", (_, terms, difference) =>
    expectSum(discount * difference, [
      [1, { ...terms, right: "call" }],
      [-1, { ...terms, right: "put" }],
    ]),
  );

  test("a variance call less its put is the swap", () => {
    const option = CONTRACTS["variance-option"];
    const terms = [
      [1, option],
      [-1, { ...option, right: "put" }],
      [-1, CONTRACTS["variance-swap"]],
    ];
    return expectSum(0, terms, 2e-5);
  });

  test("a swap struck at its fair strike is worth nothing", async () => {
    const { fairStrike } = await price(CONTRACTS["variance-swap"], 1e-7);
    const { value } = await price({ ...CONTRACTS["variance-swap"], strike: fairStrike }, 1e-7);
    expect(Math.abs(value)).toBeLessThan(2e-7);
  });

  test.each([
    ["barrier", { ...CONTRACTS.barrier, rebate: 0 }],
    ["double barrier on dates", { ...CONTRACTS.barrier, rebate: 0, upper: 130, monitoring: 12 }],
    ["cumulative Parisian", CONTRACTS["cumulative-parisian"]],
  ])("%s: in and out make the vanilla", (_, terms) =>
    expectSum(0, [
      [1, { ...terms, knock: "in" }],
      [1, { ...terms, knock: "out" }],
      [-1, { ...CONTRACTS.vanilla, right: "call" }],
    ]),
  );

  test("a touch and a no-touch make a bond", () =>
    expectSum(10 * discount, [
      [1, CONTRACTS.touch],
      [1, { ...CONTRACTS.touch, knock: "out" }],
    ]));
});

test.each(["vanilla", "asian", "lookback", "barrier", "cumulative-parisian", "step"])(
  "%s: American > Bermudan > European",
  async (name) => {
    const put = { ...CONTRACTS[name], right: "put", ...(name === "barrier" && { lower: 70, rebate: 0 }) };
    const solutions = [];
    for (const exercise of ["european", 2, "american"]) {
      solutions.push(await solve(problemOf({ ...put, exercise }, { rate: 0.1 }), { tolerance: 0.1 }));
    }
    for (const k of [1, 2]) {
      const [less, more] = [solutions[k - 1], solutions[k]];
      expect(more.value - less.value).toBeGreaterThan(more.errorEstimate + less.errorEstimate);
    }
  },
);
