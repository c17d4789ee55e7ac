import { describe, expect, test } from "vitest";
import { normalCdf } from "../../src/analytic/normal.js";
import { fitChain, solve } from "../../src/index.js";
import { Random } from "../../src/numerics/random.js";
import {
  exactForward,
  exactPrice,
  exactTotalVariance,
  syntheticChain,
} from "../../validation/support/synthetic-chain.js";

const FLAT = {
  components: [{ weight: 1, volatility: 0.2 }],
  days: [73, 365],
  rate: 0.06,
  dividendYield: 0.01,
  spread: 0.005,
};
const SKEWED = {
  components: [
    { weight: 0.8, volatility: 0.14, drift: 0.05 },
    { weight: 0.2, volatility: 0.4, drift: -0.25 },
  ],
  days: [30, 146, 365],
  rate: 0.04,
  dividendYield: 0.07,
  spread: 0.01,
  tick: 0.001,
};
const ONE = { ...FLAT, days: [73], strikes: 15, reach: 3 };
const edited = (recipe, edit) => ({ ...syntheticChain(recipe), quotes: syntheticChain(recipe).quotes.flatMap(edit) });
const relative = (value, exact) => Math.abs(value / exact - 1);

const [flat, skewed] = [await fitChain(syntheticChain(FLAT)), await fitChain(syntheticChain(SKEWED))];

test("forwards, discounts and total variances are those of the model that made the quotes", () => {
  for (const [fit, recipe] of [
    [flat, FLAT],
    [skewed, SKEWED],
  ]) {
    expect(fit.expiries.map(({ time }) => time)).toEqual(recipe.days.map((days) => days / 365));
    expect(fit.warnings).toEqual([]);
    for (const { time, forward, discount, totalVariance } of fit.expiries) {
      expect(relative(forward, exactForward(recipe, time))).toBeLessThan(1e-4);
      expect(relative(discount, Math.exp(-recipe.rate * time))).toBeLessThan(2e-4);
      expect(relative(totalVariance, exactTotalVariance(recipe, time))).toBeLessThan(0.003);
    }
  }
});

describe("under a flat volatility", () => {
  test("the local volatility is flat, and prices between expiries are Black's", () => {
    for (const { time, logMoneyness, volatility } of flat.localVolatility.slices) {
      const quoted = volatility.filter((_, k) => Math.abs(logMoneyness[k]) < 3 * 0.2 * Math.sqrt(time));
      expect(quoted).toEqual(new Array(11).fill(expect.closeTo(0.2, 3)));
    }
    expect(
      relative(flat.price({ right: "put", strike: 93, maturity: 0.6 }), exactPrice(FLAT, "put", 93, 0.6)),
    ).toBeLessThan(5e-4);
  });

  test("corridor variance is σ² times the expected time in the corridor", () => {
    const inside = (t, start, drift) =>
      [115, 95].map((level) => normalCdf((Math.log(level / start) - drift * t) / (0.2 * Math.sqrt(t))));
    const strike = (start, drift) => {
      const times = Array.from({ length: 4000 }, (_, k) => (0.8 * (k + 0.5)) / 4000);
      return times.map((t) => inside(t, start, drift)).reduce((sum, [a, b]) => sum + (0.04 * (a - b)) / 4000, 0);
    };
    const corridor = { maturity: 0.8, lower: 95, upper: 115 };
    expect(relative(flat.varianceSwap(corridor).fairStrike, strike(100, 0.03))).toBeLessThan(5e-4);
    expect(
      relative(flat.varianceSwap({ ...corridor, on: "forward" }).fairStrike, strike(100 * Math.exp(0.04), -0.02)),
    ).toBeLessThan(5e-4);
  });

  test("a gamma swap has its closed form", () => {
    const { fairStrike } = flat.varianceSwap({ maturity: "2025-01-01", weight: "x / 100" });
    expect(relative(fairStrike, (0.04 * Math.expm1(0.05)) / 0.05)).toBeLessThan(5e-4);
  });

  test("missing wings warn, and their share is that of the options left out", async () => {
    const fit = await fitChain(syntheticChain({ ...FLAT, days: [365], fixedStrikes: [95, 100, 105, 110, 115] }));
    const forward = exactForward(FLAT, 1);
    let quoted = 0;
    for (let k = 95.005; k < 115; k += 0.01)
      quoted += (0.02 * exactPrice(FLAT, k < forward ? "put" : "call", k, 1)) / k ** 2;
    expect(fit.expiries[0].wingShare).toBeCloseTo(1 - (quoted * Math.exp(0.06)) / 0.04, 3);
    expect(fit.warnings.join()).toMatch(/wings are missing/);
    expect(fit.varianceSwap({ maturity: 1, lower: 96, upper: 114, on: "forward" }).wingShare).toBeCloseTo(0, 12);
    expect(fit.varianceSwap({ maturity: 1, upper: 80 }).wingShare).toBe(1);
  });
});

test("the surfaces sum to the total variance, and one is the other's rate", () => {
  const { times, cumulative, instantaneous } = skewed.surface();
  times.forEach((time, i) => {
    expect(
      relative(
        cumulative[i].reduce((a, b) => a + b),
        skewed.expiries[i].totalVariance,
      ),
    ).toBeLessThan(1e-9);
    const rates = cumulative[i].map(
      (total, k) => (total - (cumulative[i - 1]?.[k] ?? 0)) / (time - (times[i - 1] ?? 0)),
    );
    expect(instantaneous[i]).toEqual(rates.map((rate) => expect.closeTo(rate, 12)));
  });
});

test.each([
  [
    "a calendar arbitrage",
    (quote) => ({ ...quote, expiry: quote.expiry === "2024-02-01" ? "2024-06-03" : quote.expiry }),
  ],
  ["noise", (quote, random) => ({ ...quote, bid: quote.bid * (0.5 + random.uniform()), ask: quote.ask * 1.5 })],
])("quotes with %s still give prices without arbitrage", async (_, edit) => {
  const random = new Random(3);
  const fit = await fitChain(
    edited(SKEWED, (quote) => edit(quote, random)),
    { exercise: "european" },
  );
  for (const volatility of fit.localVolatility.slices.flatMap((slice) => slice.volatility)) {
    expect(volatility > 0 && volatility < Infinity).toBe(true);
  }
  let before = [];
  for (const { time, forward, discount } of fit.expiries) {
    const calls = Array.from(
      { length: 150 },
      (_, k) => fit.price({ right: "call", strike: (forward * k) / 60, maturity: time }) / (forward * discount),
    );
    expect(calls[0]).toBeCloseTo(1, 12);
    expect(Math.min(...calls.slice(2).map((call, k) => call - 2 * calls[k + 1] + calls[k]))).toBeGreaterThan(-1e-12);
    expect(Math.min(...calls.map((call, k) => call - (before[k] ?? 0)))).toBeGreaterThan(-1e-12);
    before = calls;
  }
});

test("stale quotes move neither the forward nor the variance", async () => {
  const stale = (quote, k) => (k % 13 === 0 ? { ...quote, bid: 1.6 * quote.bid, ask: 1.6 * quote.ask } : quote);
  const [{ time, forward, totalVariance }] = (await fitChain(edited({ ...SKEWED, days: [146] }, stale))).expiries;
  expect(relative(forward, exactForward(SKEWED, time))).toBeLessThan(1e-4);
  expect(relative(totalVariance, exactTotalVariance(SKEWED, time))).toBeLessThan(0.005);
});

test("each unusable quote is reported with its reason, and changes nothing", async () => {
  const chain = syntheticChain(ONE);
  const good = chain.quotes[14];
  const bad = {
    expired: { ...good, expiry: chain.date },
    crossed: { ...good, strike: 101, bid: 3, ask: 2 },
    "no-ask": { ...good, strike: 102, ask: undefined },
    "zero-bid": { ...good, strike: 135, bid: 0, ask: 1 },
    duplicate: { ...good, ask: 2 * good.ask },
    "other-root": { ...good, root: "W" },
    "out-of-bounds": { ...good, strike: 120, bid: 500, ask: 501 },
    "no-time-value": { ...good, strike: 80, bid: 19, ask: 23 },
    "thin-expiry": { ...good, expiry: "2024-12-20", strike: 130 },
  };
  const [clean, dirty] = [
    await fitChain(chain),
    await fitChain({ ...chain, quotes: [...Object.values(bad), ...chain.quotes].reverse() }),
  ];
  expect(Object.fromEntries(dirty.dropped.map(({ reason, ...quote }) => [reason, quote]))).toEqual(bad);
  expect(dirty.dropped).toHaveLength(9);
  expect(dirty.expiries).toEqual(clean.expiries);
});

test("a chain that cannot be fitted names the flag that settles it", async () => {
  const thin = syntheticChain({ ...ONE, strikes: 3, reach: 1 });
  await expect(fitChain(thin)).rejects.toThrow(/the best has 3.*--min-strikes 3/);
  expect((await fitChain(thin, { minStrikes: 3 })).expiries[0].totalVariance).toBeCloseTo(0.008, 4);
  const calls = edited(ONE, (quote) => (quote.right === "call" ? quote : []));
  await expect(fitChain(calls)).rejects.toThrow(/--spot, --rate/);
  expect((await fitChain(calls, { rate: 0.06, dividendYield: 0.01 })).expiries[0].totalVariance).toBeCloseTo(0.008, 4);
  await expect(fitChain({ ...thin, date: "2030-01-01" })).rejects.toThrow(/--as-of/);
  expect(() => flat.varianceSwap({ maturity: 2 })).toThrow(/swap.maturity.*last expiry/);
});

describe("a problem under the fitted local volatility", () => {
  const model = (fit, rest = {}) => ({
    type: "occupied-volatility",
    spot: 100,
    localVolatility: fit.localVolatility,
    ...rest,
  });
  const put = { type: "vanilla", right: "put", strike: 90, maturity: 1 };

  test("the grid gives back the quotes and the replicated corridor", async () => {
    for (const [right, strike, maturity] of [
      ["put", 80, 0.4],
      ["call", 108, 1],
    ]) {
      const { value } = await solve(
        { model: model(skewed), contract: { type: "vanilla", right, strike, maturity } },
        { tolerance: 1e-4 },
      );
      expect(relative(value, exactPrice(SKEWED, right, strike, maturity))).toBeLessThan(SKEWED.spread);
      expect(relative(value, skewed.price({ right, strike, maturity }))).toBeLessThan(5e-4);
    }
    const swap = { maturity: 0.7, lower: 85, upper: 103, weight: "100 / x" };
    const { fairStrike } = await solve({
      model: model(skewed),
      contract: { type: "variance-swap", strike: 0, ...swap },
    });
    expect(relative(fairStrike, skewed.varianceSwap(swap).fairStrike)).toBeLessThan(5e-4);
  });

  test("an expression scales it, and the model's own rates replace the file's", async () => {
    const scaled = model(flat, { volatility: "1.5 * localVolatility", rate: 0, dividendYield: 0 });
    const exact = exactPrice({ components: [{ weight: 1, volatility: 0.3 }] }, "put", 90, 1);
    expect(relative((await solve({ model: scaled, contract: put })).value, exact)).toBeLessThan(5e-4);
  });

  test.each([
    [{ localVolatility: "lv.json" }, /only a problem file can name a path/],
    [{ localVolatility: undefined }, /model.volatility: this field is missing/],
    [{ localVolatility: { format: "occupied-local-volatility", version: 2, spot: 1, slices: [] } }, /version 1 only/],
    [
      { localVolatility: { format: "occupied-local-volatility", version: 1, spot: 1, slices: [] } },
      /slices: it is empty/,
    ],
  ])("refuses %j", async (fields, message) => {
    await expect(solve({ model: model(flat, fields), contract: put })).rejects.toThrow(message);
  });
});
