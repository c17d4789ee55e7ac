import { describe, expect, test } from "vitest";
import { normalCdf } from "../../src/analytic/normal.js";
import { audit, simulate } from "../../src/index.js";
import { referenceOf } from "../../validation/references/contract.js";
import { eventsReference } from "../../validation/references/events.js";
import { drawEventList } from "../../validation/trust/events.js";
import { expectNear } from "./support.js";

const model = { type: "black-scholes", spot: 100, volatility: 0.3, rate: 0.05 };
const year = { model, horizon: { time: 1 } };
const unit = { model: { type: "brownian" }, horizon: { time: 1 } };
const state = { type: "state" };
const few = { paths: 20_000, steps: 2, bias: false };
const tiny = { paths: 256, steps: 4 };
const note = { model, horizon: { time: 2 }, payoff: "100 - (x < 70)*(100 - x)" };

describe("what is certain comes out exactly", () => {
  const still = { model: { ...model, volatility: 0, rate: 0 }, horizon: { time: 1 } };
  const paying = (dividends) => ({ model: { ...still.model, dividends } });
  const drop = paying([{ time: 0.5, amount: 30 }]);
  const clock = { a: { type: "time" } };
  test.each([
    ["today and maturity", { events: [{ dates: [0, 1], pay: "1 + t" }], payoff: 10 }, 13],
    ["a stop at maturity", { events: [{ dates: [1], pay: 1, stop: true }], payoff: 10 }, 1],
    ["dates a second apart", { events: [{ dates: [0.5, 0.5 + 3e-8], pay: 1 }], payoff: 0 }, 2],
    [
      "new values read the old",
      { features: { a: state }, events: [{ dates: 1, pay: "a", set: { a: "x", x: "a + 7" } }], payoff: "a - x" },
      93,
    ],
    ["a dividend, then the events", { ...drop, events: [{ dates: [0.5], pay: "x" }], payoff: 0 }, 70],
    ["a drop through a level", { ...drop, exit: { lower: 80, payoff: "x + t" }, payoff: 0 }, 70.5],
    ["a drop below the minimum", { ...drop, features: { low: { type: "min" } }, payoff: "low" }, 70],
    ["exercise before a dividend", { ...drop, payoff: "t*max(x - 80, 0)", exercise: "american" }, 10],
    ["exercise before today's", { ...paying([{ time: 0, amount: 30 }]), payoff: "x", exercise: "american" }, 100],
    ["a fresh maximum", { ...drop, features: { high: { type: "max", from: 0.5 } }, payoff: "high" }, 70],
    ["a minimum's window", { ...drop, features: { low: { type: "min", to: 0.4 } }, payoff: "low" }, 100],
    ["an integral's window", { ...drop, features: { a: { type: "integral", weight: "x", from: 0.3, to: 0.6 } } }, 27],
    ["a reset", { features: clock, events: [{ dates: [0.3], set: { a: 1 } }] }, 1.7],
    ["a window that opens", { exit: { upper: 90, from: 0.37, payoff: "t" }, payoff: 0 }, 0.37],
    ["a condition in time", { events: [{ when: "t > 0.37", pay: "t", stop: true }], payoff: 0 }, 0.37],
    ["a level that comes to x", { exit: { lower: "90*exp(t)", payoff: "t" }, payoff: 0 }, Math.log(10 / 9)],
    [
      "a state sets off an earlier event",
      {
        features: { a: state },
        events: [
          { when: "a", pay: "t", stop: true },
          { dates: [0.3], set: { a: 1 } },
        ],
      },
      0.3,
    ],
    [
      "lags add, on a curve",
      {
        model: { ...still.model, rate: "t < 1.1 ? 0 : 1" },
        lag: 0.2,
        events: [{ dates: 1, pay: 1, lag: 0.3 }],
        payoff: 1,
      },
      Math.exp(-0.4) + Math.exp(-0.1),
    ],
    [
      "a price of 0 stays",
      { model: { ...model, rate: 0, dividends: [{ time: 0.5, amount: 1e4 }] }, payoff: "x == 0" },
      1,
    ],
    [
      "calendar dates on the variance clock",
      {
        model: { type: "diffusion", volatility: "1 + 0.5*sin(3*x)" },
        horizon: { time: 1, variance: 2 },
        features: { a: { type: "time", from: 0.1, to: 0.25 }, n: state },
        events: [{ dates: [0.11, 0.2, 0.3], pay: "t*n", set: { n: "n + 1" } }],
      },
      0.95,
    ],
  ])("%s", async (_, claim, expected) => {
    expect((await simulate({ ...still, payoff: "a", ...claim }, tiny)).value).toBeCloseTo(expected, 7);
  });
});

describe("levels are watched by the bridge", () => {
  test("a knock-in by state, on two steps", async () => {
    const contract = { type: "barrier", right: "put", strike: 100, maturity: 1, lower: 80, knock: "in" };
    const events = [{ when: "log(x/100) < log(0.8)", set: { hit: 1 } }];
    const result = await simulate({ ...year, features: { hit: state }, events, payoff: "hit*max(100 - x, 0)" }, few);
    expectNear(result, referenceOf({ model, contract }).value);
    expect(result.warnings).toEqual([]);
  });

  test("a straight level: Bachelier and Lévy's law", async () => {
    const result = await simulate({ ...unit, exit: { upper: "0.5 + t", payoff: 1 }, payoff: 0 }, few);
    expectNear(result, normalCdf(-1.5) + Math.exp(-1) * normalCdf(0.5));
  });

  test("one level arms another: two reflections", async () => {
    const events = [
      { when: "x >= 0.3", set: { armed: 1 } },
      { when: "armed && x <= -0.2", pay: 1, stop: true },
    ];
    expectNear(await simulate({ ...unit, features: { armed: state }, events, payoff: 0 }, few), 2 * normalCdf(-0.8));
  });

  test("a window: the arcsine law of having no zero", async () => {
    const events = [{ from: 0.25, when: "x == 0", stop: true }];
    expectNear(await simulate({ ...unit, events, payoff: 1 }, few), 1 / 3);
  });

  test("a strict level at the start is passed at once", async () => {
    const events = [{ when: "x > 100", pay: "x + t", stop: true }];
    expect((await simulate({ ...year, events, payoff: 0 }, tiny)).value).toBe(100);
  });

  test("a clock that is reset holds the age of the last excursion", async () => {
    const claim = { features: { age: { type: "time", upper: 0 } }, events: [{ when: "x >= 0", set: { age: 0 } }] };
    expectNear(await simulate({ ...unit, ...claim, payoff: "age > 0.25" }, few), 1 / 3);
  });

  test("a Parisian, against the transform of Chesney, Jeanblanc and Yor", async () => {
    const features = { clock: { type: "time", upper: 90 }, hit: state };
    const events = [
      { when: "x >= 90", set: { clock: 0 } },
      { when: "clock >= 0.05", set: { hit: 1 } },
    ];
    const claim = {
      model: { ...model, volatility: 0.2, rate: 0.025 },
      features,
      events,
      payoff: "hit*max(x - 100, 0)",
    };
    expectNear(await simulate({ ...year, ...claim }, { ...few, steps: 24 }), 0.480568);
  });

  test("any other condition is flagged", async () => {
    const claim = { features: { high: { type: "max" } }, events: [{ when: "x < 0.8*high", stop: true }], payoff: "x" };
    expect((await simulate({ ...year, ...claim }, tiny)).warnings.join()).toMatch(/events\[0\].*weak order may be ½/);
  });
});

describe("choices", () => {
  const coupon = { dates: 8, when: "x >= 75", pay: 3 };
  const call = { dates: [0.5, 0.75, 1, 1.25, 1.5, 1.75], choice: "issuer", pay: 100, stop: true };
  const sizes = { paths: 10_000, steps: 1, bias: false };

  test("the issuer's gives an upper bound, and both sides' neither", async () => {
    const result = await simulate({ ...note, events: [coupon, call] }, sizes);
    expectNear(result, 98.191307);
    expect(result).toMatchObject({ lowerBound: false, upperBound: true });
    const both = await simulate({ ...note, events: [coupon, call], exercise: 2 }, tiny);
    expect([both.lowerBound, both.upperBound, both.warnings.at(-1)]).toEqual([
      false,
      undefined,
      expect.stringMatching(/Both/),
    ]);
  });

  test("rights that do not stop", async () => {
    const events = [
      { dates: 5, choice: "holder", when: "used < 2", pay: "max(100 - x, 0)", set: { used: "used + 1" } },
    ];
    const problem = { ...year, features: { used: state }, events, payoff: 0 };
    expectNear(await simulate(problem, sizes), eventsReference(problem).value);
  });

  test("a shout is worth the gain so far and a new put at the money", async () => {
    const base = { model: { ...model, rate: 0 }, horizon: { time: 1 } };
    const shout = { dates: [0.3, 0.6], choice: "holder" };
    const unitPut = shout.dates.map((date) => 2 * normalCdf(0.15 * Math.sqrt(1 - date)) - 1);
    const sold = { ...shout, with: { unitPut }, pay: "100 - x + unitPut*x", stop: true };
    const problem = {
      ...base,
      features: { used: state, strike: { ...state, initial: 100 } },
      events: [{ ...shout, when: "!used", set: { used: 1, strike: "x" } }],
      payoff: "100 - strike + max(strike - x, 0)",
    };
    const { value } = eventsReference({ ...base, events: [sold], payoff: "max(100 - x, 0)" });
    expectNear(await simulate(problem, sizes), value);
  });

  test("a standing choice to stop is American exercise", async () => {
    const claim = { ...year, payoff: "max(100 - x, 0)", exit: { lower: 85 } };
    const events = [{ choice: "holder", pay: claim.payoff, stop: true }];
    const options = { paths: 4096, steps: 8, bias: false };
    const { value } = await simulate({ ...claim, exercise: "american" }, options);
    expect((await simulate({ ...claim, events }, options)).value).toBeCloseTo(value, 1);
  });

  test("an audit says whether a fitted rule could explain an error", async () => {
    const problem = { ...year, payoff: "max(100 - x, 0)", exercise: 2 };
    const warningAt = async (estimate) => (await audit(problem, { estimate, standardError: 0.05 })).warnings.join();
    expect([await warningAt(8), await warningAt(11)]).toEqual([
      expect.stringMatching(/may explain/),
      expect.stringMatching(/cannot explain/),
    ]);
  });
});

describe("quadrature from date to date", () => {
  test("it gives an autocallable's known value", () => {
    const level = [100, 97.5, 95, 92.5, 90, 87.5, 85, 82.5];
    const events = [{ dates: 8, with: { level }, when: "x >= level", pay: "100 + 9*t", stop: true }];
    expect(eventsReference({ ...note, events }).value).toBeCloseTo(96.43602005891768, 8);
  });

  test.each(["step-down", "regimes", "awkward"])("the simulator agrees on a random %s list", async (family) => {
    const { problem, notional } = drawEventList(family, `test/${family}`);
    expectNear(await simulate(problem, { ...few, paths: 8000 }), eventsReference(problem, notional).value);
  });
});

test("the walk replays events on its nodes", async () => {
  // One step up, of √(3/2), has probability 1/6. From the new x the walk goes on with mean 0.
  const events = [{ dates: [0.5], when: "x > 0", pay: 6, set: { x: 12 } }];
  const problem = { ...unit, model: { type: "trinomial-walk", steps: 2 }, events, payoff: "x" };
  expectNear(await simulate(problem, { paths: 20_000 }), 3 - Math.sqrt(1.5) / 6);
});

test.each([
  [{ model: { type: "trinomial-walk", steps: 4 }, events: [{ dates: 12, pay: 1 }] }, "events[0].dates"],
  [{ horizon: { time: 1, variance: 1 }, events: [{ dates: 2, choice: "issuer", stop: true }] }, "events[0].choice"],
  [{ events: [{ dates: 2, pay: "log(x)" }] }, "events[0].pay"],
  [{ events: [{ dates: 2, when: "sqrt(x) > 1", stop: true }] }, "events[0].when"],
  [{ features: { n: state }, events: [{ when: "n >= 0", set: { n: "n + 1" } }] }, "events[0]"],
])("%j is refused at %s", async (claim, path) => {
  await expect(simulate({ ...unit, payoff: "x", ...claim }, tiny)).rejects.toMatchObject({ path });
});
