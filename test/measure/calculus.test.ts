import { describe, expect, test } from "vitest";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import {
  checkChronology,
  itoDecomposition,
  linearDerivative,
  malliavinDerivative,
  occupationDerivative,
  occupationMeasure,
} from "../../src/index.js";
import { brownian, exponential } from "./support.js";

const path = brownian(120, 1);
const measure = occupationMeasure(path);

test("the linear derivative of g(φ·o) is g′ φ", () => {
  const derivative = linearDerivative((o, x) => x * Math.exp(o.integral(Math.cos)), measure, 2);
  for (const level of [-3, 0.1, 1])
    expect(derivative(level)).toBeCloseTo(2 * Math.exp(measure.integral(Math.cos)) * Math.cos(level), 7);
});

test("the occupation derivative of the mollified maximum has its closed form", () => {
  const expected = (0.3 / measure.mass) * Math.expm1((0.4 - measure.mollifiedMax(0.3)) / 0.3);
  expect(occupationDerivative((o) => o.mollifiedMax(0.3), measure, 0.4)).toBeCloseTo(expected, 6);
});

test("the Malliavin derivative is the integral of ∂ᵧδₒf over the rest of the path", () => {
  const derivative = malliavinDerivative((o, x) => o.integral(Math.sin) ** 2 + 3 * x, path);
  for (const from of [0, 0.37, 1]) {
    const expected = 2 * measure.integral(Math.sin) * occupationMeasure(path, { from }).integral(Math.cos) + 3;
    expect(derivative(from)).toBeCloseTo(expected, 6);
  }
});

describe("Itô's formula", () => {
  test.each(["calendar", "variance"])("on the %s clock, the residual is of first order in the step", (clock) => {
    const functional = (o, x) => Math.sin(x + o.integral((y) => y)) + o.mass * x;
    const spread = (steps) => {
      const residuals = Array.from(
        { length: 150 },
        (_, seed) => itoDecomposition(functional, brownian(steps, seed), { clock }).residual,
      );
      return residuals.reduce((sum, residual) => sum + Math.abs(residual), 0);
    };
    expect(Math.abs(Math.log(spread(6) / spread(48)) / Math.log(8) - 1)).toBeLessThan(0.2);
  });

  test("a call's profit and loss splits into its Black–Scholes theta, delta and gamma", () => {
    const call = (elapsed, spot) =>
      blackScholes({
        right: "call",
        spot,
        strike: 100,
        maturity: 1.5 - elapsed,
        volatility: 0.2,
        rate: 0.03,
        dividendYield: 0,
      });
    const { times, values } = exponential(path);
    const split = itoDecomposition((o, x) => call(o.mass, x).value, { times, values }, { scale: "price" });
    split.steps.forEach((step, i) => {
      const [{ theta, delta, gamma }, move] = [call(times[i], values[i]), values[i + 1] - values[i]];
      expect(step.occupation).toBeCloseTo(theta / 120, 6);
      expect(step.delta).toBeCloseTo(delta * move, 6);
      expect(step.gamma).toBeCloseTo((gamma * move * move) / 2, 6);
    });
    expect(split.change).toBeCloseTo(call(1, values[120]).value - call(0, 100).value, 10);
  });

  test("a functional that is not finite is named", () => {
    expect(() => itoDecomposition((o) => o.integral((x) => x) / o.mass, path)).toThrow(
      /functional: it returned NaN.*empty measure/,
    );
  });
});

describe("the chronology checker", () => {
  const samples = [2, 3, 4].map((seed) => exponential(brownian(100, seed)));
  const sum = (list) => list.reduce((a, b) => a + b, 0);
  const squares = (values) => values.slice(1).map((value, i) => Math.log(value / values[i]) ** 2);
  const scan = (values, next) => Math.max(...values.reduce((run, value) => run.concat(next(run.at(-1), value)), [0]));

  test.each([
    ["an Asian call", "calendar", (v) => Math.max(sum(v) / v.length - 90, 0)],
    ["a floating lookback", "calendar", (v) => Math.max(...v) - v.at(-1)],
    ["time above a barrier", "calendar", (v) => v.filter((x) => x > 100).length],
    ["realised variance", "variance", (v) => sum(squares(v))],
    ["corridor variance", "variance", (v) => sum(squares(v).filter((_, i) => v[i] + v[i + 1] > 200))],
    ["the longest stay above a barrier", "chronology", (v) => scan(v, (run, x) => (x > 100 ? run + 1 : 0))],
    ["the largest drawdown", "chronology", (v) => Math.max(...v.map((x, i) => Math.max(...v.slice(0, i + 1)) - x))],
    ["a forward-start call", "chronology", (v) => Math.abs(v.at(-1) - v[50])],
    [
      "which barrier is hit first",
      "chronology",
      (v) => Number(v.findIndex((x) => x > 102) < v.findIndex((x) => x < 98)),
    ],
  ])("%s depends on the %s", (_, expected, payoff) => {
    const { dependsOn, witness } = checkChronology(({ values }) => payoff(values), samples, {
      scale: "price",
      shuffles: 60,
    });
    expect(dependsOn).toBe(expected);
    if (expected !== "chronology") return;
    expect(payoff(witness.shuffled.values)).not.toBe(payoff(witness.path.values));
    for (const clock of ["calendar", "variance"]) {
      const [before, after] = [witness.path, witness.shuffled].map((p) =>
        occupationMeasure(p, { clock }).integral(Math.sqrt),
      );
      expect(after / before).toBeCloseTo(1, 12);
    }
  });
});
