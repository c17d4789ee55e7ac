import { describe, expect, test } from "vitest";
import { explain, problemJsonSchema, seasonProblem, simulate, solve, surface } from "../../src/index.js";
import { checkProblem, parseProblem } from "../../src/parse.js";
import { CALENDARS } from "../../src/problem/dates/calendars.js";
import { dateOf, dayOf } from "../../src/problem/dates/days.js";

const model = { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05 };
const call = { type: "vanilla", right: "call", strike: 100, maturity: "1Y" };
const TODAY = "2026-12-18";
const dated = (contract, fields = {}) => ({
  valuationDate: TODAY,
  model,
  contract: { ...call, ...contract },
  ...fields,
});
const claim = (fields) => ({ valuationDate: TODAY, model, horizon: { time: "1Y" }, payoff: 0, ...fields });
const daysOf = (exercise, fields) =>
  checkProblem(dated({ exercise }, fields)).contract.exercise.map((time) =>
    dateOf(dayOf(TODAY) + Math.round(365 * time)),
  );

describe("times", () => {
  test.each(["1Y", "12m", "365D", "2027-12-18", new Date("2027-12-18"), "2027-12-18T00:00:00.000Z", 1])(
    "%s is a year",
    (maturity) => expect(parseProblem(dated({ maturity })).problem.horizon.time).toBe(1),
  );

  test.each([
    ["actual/365", "2007-12-28", "2008-02-28", 62 / 365],
    ["actual/360", "2007-12-28", "2008-02-28", 62 / 360],
    ["actual/actual", "2003-11-01", "2004-05-01", 61 / 365 + 121 / 366],
    ["30/360", "2007-01-31", "2007-03-31", 60 / 360],
    ["30/360", "2007-02-28", "2007-03-31", 33 / 360],
    ["business/252", "2024-01-01", "2025-01-01", 1],
  ])("%s from %s to %s", (dayCount, valuationDate, maturity, years) => {
    const { contract } = checkProblem(dated({ maturity }, { dayCount, valuationDate, calendar: "nyse" }));
    expect(contract.maturity).toBeCloseTo(years, 14);
  });

  test.each([
    ["nyse", 2021, "01-01 01-18 02-15 04-02 05-31 07-05 09-06 11-25 12-24"],
    ["nyse", 2025, "01-01 01-09 01-20 02-17 04-18 05-26 06-19 07-04 09-01 11-27 12-25"],
    ["target", 2024, "01-01 03-29 04-01 05-01 12-25 12-26"],
  ])("the holidays of %s in %i", (name, year, holidays) => {
    const days = Array.from({ length: 365 }, (_, k) => dayOf(`${year}-01-01`) + k);
    const closed = days.filter((day) => CALENDARS.weekends(day) && !CALENDARS[name](day));
    expect(closed.map((day) => dateOf(day).slice(5)).join(" ")).toBe(holidays);
  });

  test("the time zone changes nothing, across a change of the clocks", () => {
    const zone = process.env.TZ;
    const times = ["Pacific/Kiritimati", "America/Los_Angeles", "UTC"].map((name) => {
      process.env.TZ = name;
      return checkProblem(dated({ exercise: { every: "1B" } }, { calendar: "nyse", dayCount: "actual/actual" }));
    });
    if (zone === undefined) delete process.env.TZ;
    else process.env.TZ = zone;
    expect(times.slice(0, 2)).toEqual([times[2], times[2]]);
  });

  test("every kind of field takes them, and explain gives the problem in years", () => {
    const { problem } = explain({
      ...claim({ exercise: ["73D"], exit: { lower: 50, dates: ["2027-03-01"] } }),
      features: { high: { type: "max", dates: { to: "146D", every: "73D" } } },
    });
    expect(problem).toMatchObject({
      exercise: [0.2],
      exit: { dates: [0.2] },
      features: { high: { dates: [0.2, 0.4] } },
    });
    const { expanded } = parseProblem({
      ...claim({ lag: "2B", events: [{ from: "-73D", to: "73D", when: "x > 120", stop: true, pay: 1, lag: "1W" }] }),
      model: { ...model, dividends: [{ time: "2027-03-01", amount: 1 }] },
    });
    expect(expanded).toMatchObject({ lag: 2 / 252, events: [{ from: -0.2, to: 0.2, lag: 7 / 365 }] });
    expect(expanded.model.dividends[0].time).toBe(0.2);
  });

  test("so do the terms of contracts", () => {
    const parisian = {
      type: "parisian",
      barrier: 110,
      direction: "up",
      knock: "out",
      window: "10D",
      paymentDate: "13M",
    };
    expect(checkProblem(dated(parisian)).contract).toMatchObject({ window: 10 / 365, paymentDate: 396 / 365 });
  });

  test("solve, simulate and surface agree with the closed form", async () => {
    expect((await solve(dated({}))).value).toBeCloseTo(10.450584, 3);
    const simulated = await simulate(dated({}), { paths: 2000 });
    expect(simulated.value).toBe((await simulate(dated({ maturity: 1 }), { paths: 2000 })).value);
    const { axes, points } = await surface(dated({}), { "contract.maturity": ["73D", 0.5, "2027-12-18"] });
    expect(axes[0].values).toEqual([0.2, 0.5, 1]);
    expect(points[1].value).toBeCloseTo(6.888729, 3);
  });

  test.each([
    [{ model, contract: call }, "contract.maturity", /tenor, and there is no valuationDate/],
    [{ model, contract: { ...call, maturity: "2027-01-01" } }, "contract.maturity", /no valuationDate/],
    [{ model, contract: { ...call, maturity: 1, exercise: { every: "1M" } } }, "contract.exercise", /no valuationDate/],
    [dated({ maturity: "2026-12-17" }), "contract.maturity", /before the valuation date/],
    [dated({ maturity: "2027-02-30" }), "contract.maturity", /not a date/],
    [dated({ maturity: "18/12/2027" }), "contract.maturity", /2024-01-31/],
    [dated({ maturity: new Date("2027-12-18T05:00Z") }), "contract.maturity", /time of day/],
    [dated({ maturity: "99999Y" }), "contract.maturity", /2199/],
    [dated({ exercise: ["2026-01-01", "2028-01-01"] }), "contract.exercise[1]", /2028-01-01.*after the end/],
    [dated({ exercise: { every: "0D" } }), "contract.exercise.every", /above 0/],
    [dated({ exercise: { every: "1M", rol: "none" } }), "contract.exercise.rol", /"roll"/],
    [dated({ exercise: { from: "6M", to: "1M", every: "1M" } }), "contract.exercise.to", /before it starts/],
    [dated({ exercise: { every: "1D" } }, { dayCount: "30/360" }), "contract.exercise", /same time under 30\/360/],
    [dated({}, { dayCount: "act/365" }), "dayCount", /actual\/365/],
    [dated({}, { calendar: "nyze" }), "calendar", /nyse/],
    [dated({}, { calendar: { holidays: ["1 May"] } }), "calendar.holidays[0]", /not a date/],
    [dated({}, { valuationDate: 20261218 }), "valuationDate", /not a date/],
    [claim({ lag: "2027-01-01" }), "lag", /length of time/],
    [claim({ horizon: { variance: 1 }, exercise: ["6M"] }), "exercise", /variances/],
    [claim({ events: [{ dates: ["-1M", "1M"], with: { c: [1] }, pay: "c" }] }), "events[0].with.c", /past ones/],
  ])("bad input %# names its field", (problem, path, message) => {
    expect(() => parseProblem(problem)).toThrow(
      expect.objectContaining({ path, message: expect.stringMatching(message) }),
    );
  });

  test("the JSON Schema shows dates, tenors and generated schedules", () => {
    const { horizon, lag, exit } = problemJsonSchema().properties;
    const takes = (field, text) => new RegExp(field.anyOf[1].pattern).test(text);
    expect(horizon.properties.time.anyOf[0]).toEqual({ type: "number", minimum: 0 });
    expect([takes(horizon.properties.time, TODAY), takes(lag, "2B"), takes(lag, TODAY)]).toEqual([true, true, false]);
    expect(JSON.stringify(exit.properties.dates)).toContain("modified-following");
    expect(exit.properties.lower).toEqual({ type: ["number", "string"] });
  });
});

describe("generated schedules", () => {
  test("months count from the start, roll, and end on the last date", () => {
    const months = { from: "2026-12-31", to: "2027-04-15", every: "1M" };
    const days = (roll) => daysOf({ ...months, roll }, { calendar: "weekends" }).join(" ");
    expect(days("none")).toBe("2027-01-31 2027-02-28 2027-03-31 2027-04-15");
    expect(days(undefined)).toBe("2027-02-01 2027-03-01 2027-03-31 2027-04-15");
    expect(days("modified-following")).toBe("2027-01-29 2027-02-26 2027-03-31 2027-04-15");
  });

  test("1B is each business day, and warns without a calendar", () => {
    const days = daysOf({ to: "2026-12-27", every: "1B" }, { calendar: { holidays: ["2026-12-24", "2026-12-25"] } });
    expect(days).toEqual(["2026-12-21", "2026-12-22", "2026-12-23"]);
    expect(parseProblem(dated({ exercise: { every: "1B" } })).warnings).toEqual([expect.stringMatching(/Saturdays/)]);
  });

  test("they run to the maturity by default, be it a number", () => {
    expect(daysOf({ every: "6M" })).toEqual(["2027-06-18", "2027-12-18"]);
    expect(checkProblem(dated({ maturity: 0.5, exercise: { every: "3M" } })).contract.exercise).toEqual([
      90 / 365,
      0.5,
    ]);
  });
});

describe("a live trade", () => {
  const fixings = { from: "2026-09-01", to: "2027-03-01", every: "1M" };
  const ahead = ["2027-01-01", "2027-02-01", "2027-03-01"];
  const asian = { type: "asian", maturity: "2027-03-01" };
  const problemOf = (input) => parseProblem(input).problem;

  test("an Asian counts its past fixings", () => {
    expect(problemOf(dated({ ...asian, fixings, averageSoFar: 95 }))).toEqual(
      problemOf(dated({ ...asian, fixings: ahead, pastFixings: 3, averageSoFar: 95 })),
    );
  });

  test("elsewhere past dates drop out, with their values", () => {
    const trade = (dates, values) =>
      claim({
        features: { total: { type: "integral", weight: "x", dates, dateWeights: values, initial: 7 } },
        events: [{ dates, with: { coupon: values }, pay: "coupon" }],
        exit: { lower: 80, dates },
        exercise: dates,
      });
    expect(problemOf(trade(fixings, [1, 2, 3, 4, 5, 6]))).toEqual(problemOf(trade(ahead, [4, 5, 6])));
    expect(parseProblem(trade(fixings, [1, 2, 3, 4, 5, 6])).warnings).toEqual([]);
  });

  test("past dates with nothing accrued get a warning", () => {
    const { warnings } = parseProblem(claim({ features: { high: { type: "max", dates: fixings } } }));
    expect(warnings).toEqual([expect.stringMatching(/features.high.dates.*initial/)]);
  });

  test("a history is read on the schedule's own dates, up to the valuation date", () => {
    const dates = Array.from({ length: 130 }, (_, k) => dateOf(dayOf("2026-09-01") + k));
    const history = { dates, prices: dates.map((_, k) => 100 + k / 10) };
    const season = (problem) => seasonProblem(problem, history, { from: dates[0] });
    const { to, problem } = season(dated({ ...asian, fixings }));
    expect([to, problem.model.spot, problem.contract.pastFixings]).toEqual([TODAY, 110.8, 3]);
    expect(problem.contract.averageSoFar).toBeCloseTo((103 + 106.1 + 109.1) / 3, 10);
    expect(season(dated({ type: "lookback", monitoring: fixings })).problem.contract.extremumSoFar).toBe(109.1);
    const late = season(dated({ maturity: "2027-03-22" }, { valuationDate: "2027-01-10" }));
    expect(late.problem.contract.maturity).toBe(0.2);
    expect(late.warnings.join()).toMatch(/valuationDate \(2027-01-10\) is replaced/);
    expect(() => season(dated({}, { dayCount: "30/360" }))).toThrow(/dayCount/);
  });
});
