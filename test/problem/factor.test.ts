import { expect, test } from "vitest";
import { problemJsonSchema, seasonProblem, simulate, solve } from "../../src/index.js";
import { parseProblem } from "../../src/parse.js";
import { explosionTime } from "../../src/problem/moments.js";
import { squareRootProcessOf } from "../../src/problem/square-root.js";
import { labelOf } from "../../src/report/field-labels.js";

const HESTON = {
  type: "heston",
  spot: 100,
  variance: 0.04,
  meanReversion: 1,
  longRunVariance: 0.04,
  volatilityOfVariance: 1,
  correlation: 0.5,
};
const FACTOR = { start: 0.03, drift: "0.03 - y", volatility: 0.01, correlation: 0.3 };
const SHORT_RATE = { type: "diffusion", volatility: 1, rate: "y", factor: FACTOR };
const under = (model, fields = {}) => ({ model, horizon: { time: 1 }, payoff: "x", ...fields });
const refusal = (path, code = "invalid-input") => expect.objectContaining({ path, code });

test.each([
  [under({ ...HESTON, correlation: -70 }), refusal("model.correlation")],
  [under({ ...SHORT_RATE, factor: { ...FACTOR, correlation: 1.01 } }), refusal("model.factor.correlation")],
  [under({ ...HESTON, leverage: "y" }), refusal("model.leverage", "unsupported")],
  [under({ ...HESTON, rate: "y" }), refusal("model.rate", "unsupported")],
  [under({ type: "brownian" }, { payoff: "y" }), refusal("payoff")],
  [under(HESTON, { features: { y: { type: "max" } } }), refusal("features.y")],
  [under(HESTON, { events: [{ dates: 1, set: { y: 0 } }] }), refusal("events[0].set.y")],
  [under(HESTON, { events: [{ dates: 1, with: { y: [1] }, pay: 1 }] }), refusal("events[0].with.y")],
  [under(SHORT_RATE, { lag: 0.1 }), refusal("lag", "unsupported")],
  [under(SHORT_RATE, { events: [{ dates: 1, pay: 1, lag: 0.1 }] }), refusal("events[0].lag", "unsupported")],
  [under(HESTON, { features: { a: { type: "time", decay: -1 } } }), refusal("features.a.decay")],
  [
    under(HESTON, { features: { a: { type: "local-time", level: "spot", decay: 1 } } }),
    refusal("features.a.decay", "unsupported"),
  ],
])("bad input %# is refused by name", (problem, error) => {
  expect(() => parseProblem(problem)).toThrow(error);
});

test("without a factor, y may name a feature", () => {
  const { problem } = parseProblem(under({ type: "brownian" }, { features: { y: { type: "max" } }, payoff: "y" }));
  expect(problem.features[0].name).toBe("y");
});

test("with a lag, a callback rate is refused only if it reads y", async () => {
  const lagged = (rate) => simulate(under({ ...SHORT_RATE, rate }, { payoff: 1, lag: 0.5 }), { paths: 4, steps: 2 });
  expect((await lagged(() => 0.04)).value).toBeCloseTo(Math.exp(-0.06), 12);
  await expect(lagged(({ y }) => y)).rejects.toThrow(refusal("lag", "unsupported"));
});

test.each(["window-lattice", "deep-bsde"])("the %s refuses a factor and a decay", async (method) => {
  await expect(solve(under(HESTON), { method })).rejects.toThrow(refusal("model.factor", "unsupported"));
  const fading = under({ type: "brownian" }, { features: { o: { type: "cells", edges: [0], decay: 1 } } });
  await expect(solve(fading, { method })).rejects.toThrow(refusal("features.o.decay", "unsupported"));
});

test("the schema, the labels and the warnings know the new fields", () => {
  expect(JSON.stringify(problemJsonSchema())).toMatch(/"factor".*"heston".*"minimum":-1,"maximum":1.*"decay"/);
  expect(labelOf(under(HESTON), "model.variance")).toBe("starting variance (annualised variance)");
  expect(labelOf(under(SHORT_RATE), "model.factor.start")).toBe("factor's starting level");
  expect(parseProblem(under({ ...HESTON, variance: 4 })).warnings[0]).toMatch(/^model.variance: .* write 0.04/);
});

test.each([
  ["0.3*sqrt(y)", 0.3],
  ["max(0, y)^0.5/2", 0.5],
  ["sqrt(0.25*abs(y))", 0.5],
  ["0.3*sqrt(y) + 0.01", undefined],
  ["min(sqrt(y), 1)", undefined],
  ["x*sqrt(y)", undefined],
])("%s as a square-root volatility is %s", (volatility, expected) => {
  const { factor } = parseProblem(under({ ...SHORT_RATE, factor: { ...FACTOR, volatility } })).problem.model;
  expect(squareRootProcessOf(factor)?.volatility).toBe(expected);
});

test.each([
  [2, 0.5, 1],
  [2, 0.95, 0.1],
  [-1.5, -0.7, 1],
  [6, -0.3, 0.2],
])("E x^%s explodes when its Riccati equation does", (p, correlation, meanReversion) => {
  const { model } = parseProblem(under({ ...HESTON, correlation, meanReversion })).problem;
  // ∫₀^∞ dB/B′, with B = tan(angle).
  const count = 4000;
  let time = 0;
  for (let k = 0.5; k < count; k++) {
    const b = Math.tan((Math.PI * k) / (2 * count));
    time += ((1 + b * b) * Math.PI) / (count * (b * b + 2 * (correlation * p - meanReversion) * b + p * (p - 1)));
  }
  expect(explosionTime(model, p)).toBeCloseTo(time, 4);
});

test("only a payoff with no finite mean is refused", async () => {
  // E x² explodes at π/√2 = 2.22 years.
  const paying = (payoff, time = 3, fields = {}) => under(HESTON, { payoff, horizon: { time }, ...fields });
  const features = { high: { type: "max" } };
  for (const payoff of ["x^2", "max(x - 100, 0)^2", "1/x^4", "high*x", ({ x }) => x ** 3]) {
    expect(() => parseProblem(paying(payoff, 3, { features })), String(payoff)).toThrow(
      /^payoff: it has no finite mean/,
    );
  }
  await expect(solve(paying("x^2"))).rejects.toThrow(/x\^2 is infinite from t = 2.221/);
  for (const payoff of ["x", "x*log(x)", "log(x)^2", "min(x^2, 1e6)", "x^2*(high < 200)", "x^2/high"]) {
    expect(() => parseProblem(paying(payoff, 100, { features })), payoff).not.toThrow();
  }
  expect(() => parseProblem(paying("x^2", 2.2))).not.toThrow();
  expect(() => parseProblem(paying("x^2", 3, { exit: { upper: 200 } }))).not.toThrow();
  expect((await simulate(paying("x"), { paths: 4, steps: 2 })).warnings.join()).toMatch(/no finite variance/);
});

const HISTORY = { dates: ["2023-01-01", "2023-07-02", "2024-01-01"], prices: [100, 100, 100] };
const season = (fields) => seasonProblem(under(HESTON, fields), HISTORY, { from: "2023-01-01" });

test("a history seasons a fading feature with its weights", () => {
  const { problem, warnings } = season({
    features: {
      average: { type: "integral", weight: "2*x", decay: 2 },
      cells: { type: "cells", edges: [90], decay: 3 },
      fixed: { type: "time", dates: [-0.5, -0.25, 0.5], dateWeights: [1, 1, 1], decay: 4 },
      reset: { type: "time", decay: 1 },
    },
    events: [
      { dates: [-0.5], set: { reset: "reset + 1" } },
      { dates: [0.5], from: 0, when: "y > 1", stop: true },
    ],
  });
  const { average, cells, fixed, reset } = problem.features;
  expect(problem.model.spot).toBe(100);
  expect(average.initial).toBeCloseTo(100 * (1 - Math.exp(-2)), 8);
  expect(cells.initial[1]).toBeCloseTo((1 - Math.exp(-3)) / 3, 10);
  expect(fixed.initial).toBeCloseTo(Math.exp(-2) + Math.exp(-1), 10);
  expect(reset.initial).toBeCloseTo(1 - Math.exp(-1) + Math.exp(-0.5), 10);
  expect(warnings.join()).toMatch(/features.average: it starts from 0 .* 14%/);
});

test.each([
  [{ features: { a: { type: "integral", weight: "y" } } }, "features.a.weight"],
  [{ features: { a: { type: "integral", weight: ({ y }) => y } } }, "features.a.weight"],
  [{ events: [{ when: "y > 1", stop: true }] }, "events[0].when"],
  [{ features: { a: { type: "local-time", level: 90, decay: 1 } } }, "features.a.decay"],
])("a history refuses what it cannot know %#", (fields, path) => {
  expect(() => season(fields)).toThrow(refusal(path, "unsupported"));
});
