// Seeded random lists of events. Each family is the core of a kind of term sheet, and any of them may gain dividends,
// lags and awkward dates.
import type { ProblemInput } from "../../src/parse.js";
import { modelOf, timesOf } from "../references/market.js";
import { Draw, drawSetting, round, type Setting } from "./draw.js";

type Claim = Pick<ProblemInput, "features" | "payoff" | "exercise" | "exit"> & { events: Listed[] };
type Listed = NonNullable<ProblemInput["events"]>[number];

const SECOND = 1 / (365 * 86_400);
const STATE = { type: "state" } as const;

/** The parts that term sheets share. Amounts are on a notional of the spot. */
class Sheet {
  readonly spot: number;
  readonly end: number;
  readonly level: Setting["level"];

  constructor(
    readonly draw: Draw,
    readonly setting: Setting,
  ) {
    this.spot = setting.market.spot;
    this.end = setting.maturity;
    this.level = setting.level;
  }

  /** Between two shares of the payoff's typical spread. */
  amount(from: number, to: number): number {
    return round(this.setting.scale * this.draw.uniform(from, to));
  }

  time(from: number, to: number): number {
    return round(this.end * this.draw.uniform(from, to));
  }

  dates(most = 12): number | number[] {
    return this.draw.schedule(this.end, most);
  }

  window(): { from?: number; to?: number } {
    const [from, to] = [this.time(0.1, 0.45), this.time(0.55, 0.9)];
    return this.draw.pick({ from }, { to }, { from, to });
  }

  /** A level that is fixed, grows, slides or steps. */
  moving(from: number, to: number): string {
    const [level, other, rate] = [this.level(from, to), this.level(from, to), this.draw.uniform(-0.3, 0.3)];
    return this.draw.pick(
      `${level}`,
      `${level}*exp(${round((rate * this.setting.deviation) / this.end)}*t)`,
      `(${level} + (${other} - ${level})*t/${this.end})`,
      `(t < ${this.time(0.2, 0.8)} ? ${level} : ${other})`,
    );
  }

  /** A bounded payoff, so that a simulation's standard error can be trusted. */
  option(): string {
    const [strike, cap] = [this.level(-0.5, 0.5), this.level(1, 2)];
    const digital = `${this.amount(0.5, 1)}*(x > ${strike})`;
    return this.draw.pick(`max(${strike} - x, 0)`, `max(min(x, ${cap}) - ${strike}, 0)`, digital);
  }

  /** The notional, less the fall if the price ends low. */
  redemption(): string {
    return `x < ${this.level(-1.3, -0.2)} ? x : ${this.spot}`;
  }

  coupon(dates = this.dates()): Listed {
    return { dates, when: `x >= ${this.level(-1, 0.2)}`, pay: this.amount(0.02, 0.15) };
  }

  autocall(dates = this.dates(8)): Listed {
    const count = timesOf(dates, this.end).length;
    const [first, last] = [this.level(0, 0.8), this.level(-0.6, 0)];
    const trigger = Array.from({ length: count }, (_, k) => round(first + ((last - first) * k) / count));
    const bonus = trigger.map((_, k) => round((this.setting.scale * 0.3 * (k + 1)) / count));
    return { dates, with: { trigger, bonus }, when: "x >= trigger", pay: `${this.spot} + bonus`, stop: true };
  }
}

function memory(sheet: Sheet): Claim {
  const [dates, level] = [sheet.dates(), sheet.level(-0.8, 0.2)];
  const events: Listed[] = [
    { dates, when: `x >= ${level}`, pay: `${sheet.amount(0.03, 0.15)}*(1 + missed)`, set: { missed: 0 } },
    { dates, when: `x < ${level}`, set: { missed: "missed + 1" } },
  ];
  if (sheet.draw.chance(0.6)) events.push(sheet.autocall(dates));
  return { features: { missed: { ...STATE, initial: sheet.draw.pick(0, 0, 2) } }, events, payoff: sheet.redemption() };
}

function stepDown(sheet: Sheet): Claim {
  const exit = sheet.draw.maybe(0.3, () => ({ lower: sheet.level(-1.8, -0.8), payoff: "x/2", dates: sheet.dates() }));
  return { events: [sheet.coupon(), sheet.autocall()], exit, payoff: sheet.redemption() };
}

function knockIn(sheet: Sheet, timing: Partial<Listed>, level: string): Claim {
  const { spot, draw } = sheet;
  const events: Listed[] = [{ ...timing, when: `x ${draw.pick("<", "<=")} ${level}`, set: { knocked: 1 } }];
  if (draw.chance(0.6)) events.push(sheet.autocall());
  if (draw.chance(0.3)) events.push({ ...sheet.coupon(), when: "!knocked" });
  const payoff = `knocked ? min(x, ${spot}) : ${spot} + ${sheet.amount(0, 0.4)}`;
  return { features: { knocked: STATE }, events, payoff };
}

function counter(sheet: Sheet): Claim {
  const { draw } = sheet;
  const [dates, most, beyond] = [sheet.dates(24), draw.integer(2, 4), `x > ${sheet.level(-0.2, 0.8)}`];
  const count = draw.pick<Listed[]>(
    { dates, when: beyond, set: { count: "count + 1" } },
    { dates, set: { count: `(count + 1)*(${beyond})` } },
    { dates, set: { count: `max(count + (${beyond} ? 1 : -1), 0)` } },
  );
  const events = [count, { dates, when: `count >= ${most}`, pay: sheet.amount(0, 1), stop: true }];
  return { features: { count: STATE }, events, payoff: `(${sheet.option()}) + ${sheet.amount(0, 0.1)}*count` };
}

/** Two states that swap, so that each new value must read the state before the event. */
function regimes(sheet: Sheet): Claim {
  const events: Listed[] = [
    {
      dates: sheet.dates(),
      when: `x < ${sheet.level(-0.6, 0.2)}`,
      pay: `${sheet.amount(0, 0.1)}*a`,
      set: { a: "b", b: "a" },
    },
    {
      dates: sheet.dates(4),
      when: `x > ${sheet.level(0.3, 1)} && a > b`,
      set: { x: `${sheet.draw.uniform(0.8, 0.99)}*x` },
    },
  ];
  return {
    features: { a: { ...STATE, initial: 1 }, b: { ...STATE, initial: -0.5 } },
    events,
    payoff: `a*(${sheet.option()})`,
  };
}

function choices(sheet: Sheet): Claim {
  const { draw, spot } = sheet;
  const call: Listed = { dates: sheet.dates(6), choice: "issuer", pay: spot + sheet.amount(0, 0.1), stop: true };
  const put: Listed = { dates: sheet.dates(6), choice: "holder", pay: spot - sheet.amount(0.05, 0.4), stop: true };
  const rights = draw.pick([call], [put], [call, put], [{ ...call, when: `x > ${sheet.level(0, 0.5)}` }]);
  return { events: [sheet.coupon(), ...rights], payoff: sheet.redemption() };
}

/** Choices that do not stop: a few rights to a payment, or a switch from one payoff to another at a fee. */
function swing(sheet: Sheet): Claim {
  const { draw } = sheet;
  const [dates, choice] = [sheet.dates(8), draw.pick("holder", "holder", "issuer")];
  const pay = `${choice === "holder" ? 1 : -1}*(${sheet.option()})`;
  const rights: Listed = { dates, choice, when: `used < ${draw.integer(1, 3)}`, pay, set: { used: "used + 1" } };
  const flip: Listed = { dates, choice, when: "!used", pay: sheet.amount(-0.1, 0.1), set: { used: 1 } };
  const switched = `used ? (${sheet.option()}) : (${sheet.option()})`;
  const claim = draw.pick({ events: [rights], payoff: 0 }, { events: [flip], payoff: switched });
  return { features: { used: STATE }, ...claim, events: [...claim.events] };
}

function exercise(sheet: Sheet): Claim {
  const strike = sheet.level(-0.4, 0.4);
  const payoff = sheet.draw.pick(`max(${strike} - x, 0)`, `max(min(x, ${sheet.level(2, 3)}) - ${strike}, 0)`);
  const fee: Listed = { dates: sheet.dates(4), pay: sheet.amount(-0.03, 0.03) };
  return { events: [fee], payoff, exercise: sheet.draw.pick("american", sheet.dates(), sheet.dates()) };
}

function barrier(sheet: Sheet): Claim {
  const { draw } = sheet;
  const [lower, upper] = [sheet.moving(-1.5, -0.5), sheet.moving(0.5, 1.5)];
  const [window, rebate] = [draw.maybe(0.7, () => sheet.window()), draw.pick(0, sheet.amount(0.1, 0.5))];
  const events = draw.chance(0.4) ? [sheet.coupon()] : [];
  if (draw.chance(0.4)) {
    const levels = draw.pick({ lower }, { upper }, { lower, upper });
    return { events, exit: { ...levels, ...window, payoff: rebate }, payoff: sheet.option() };
  }
  const when = draw.pick(`x <= ${lower}`, `x > ${upper}`, `x < ${lower} || x >= ${upper}`);
  return { events: [...events, { ...window, when, pay: rebate, stop: true }], payoff: sheet.option() };
}

/** One level arms another. */
function sequence(sheet: Sheet): Claim {
  const [low, high] = [sheet.level(-0.9, -0.2), sheet.level(0.2, 0.9)];
  const second = sheet.draw.pick<Listed[]>(
    { when: `armed && x >= ${high}`, pay: sheet.amount(0.2, 1), stop: true },
    { when: `x >= ${high}`, set: { armed: 0 } },
  );
  const events = [{ when: `x <= ${low}`, set: { armed: 1 } }, second];
  return { features: { armed: STATE }, events, payoff: `(1 + armed)*(${sheet.option()})` };
}

function parisian(sheet: Sheet): Claim {
  const [below, level] = [sheet.draw.chance(0.5), sheet.level(-0.6, 0.6)];
  const events: Listed[] = [
    { when: `x ${below ? ">=" : "<"} ${level}`, set: { clock: 0 } },
    { when: `clock >= ${sheet.time(0.08, 0.4)}`, stop: true },
  ];
  return { features: { clock: { type: "time", [below ? "upper" : "lower"]: level } }, events, payoff: sheet.option() };
}

function target(sheet: Sheet): Claim {
  const [dates, strike, cap] = [sheet.dates(8), sheet.level(-0.4, 0), sheet.amount(0.5, 2)];
  const gain = `max(x - ${strike}, 0)`;
  const pay = `min(${gain}, ${cap} - gains) - ${sheet.draw.pick(1, 2)}*max(${strike} - x, 0)`;
  const events = [
    { dates, pay, set: { gains: `gains + ${gain}` } },
    { dates, when: `gains >= ${cap}`, stop: true },
  ];
  return { features: { gains: STATE }, events, payoff: 0 };
}

function lastFixing(sheet: Sheet): Claim {
  const { draw, spot } = sheet;
  const cap = round(sheet.setting.deviation * draw.uniform(0.2, 1));
  const gain = draw.pick(`${spot}*min(max(x/last - 1, 0), ${cap})`, "max(last - x, 0)");
  const event = draw.pick<Listed[]>(
    { dates: sheet.dates(6), pay: gain, set: { last: "x" } },
    { dates: [sheet.time(0.1, 0.7)], set: { last: "x" } },
    { dates: sheet.dates(6), when: "x < last", set: { last: "x" } },
  );
  const payoff = `min(abs(x - last), ${sheet.amount(1, 3)})`;
  return { features: { last: { ...STATE, initial: spot } }, events: [event], payoff };
}

/** A time in a range, an average or an extremum, paid and started again on each date. */
function resets(sheet: Sheet): Claim {
  const { draw, spot, end } = sheet;
  const dates = sheet.dates(4);
  const periods = timesOf(dates, end).length;
  const [feature, pay, start] = draw.pick(
    [
      { type: "time", lower: sheet.level(-0.6, 0.3) },
      `${sheet.amount(0.5, 1)}*min(a/${end}, ${round(0.7 / periods)})`,
      0,
    ],
    [{ type: "integral", weight: "x" }, `max(${round(spot / periods)} - a/${end}, 0)`, 0],
    [{ type: "max" }, `min(a - x, ${sheet.amount(0.5, 2)})`, "x"],
    [{ type: "min" }, `max(${sheet.level(-0.5, 0)} - a, 0)`, "x"],
  );
  return { features: { a: feature }, events: [{ dates, pay, set: { a: start } }], payoff: sheet.option() };
}

function windows(sheet: Sheet): Claim {
  const { draw, spot, end } = sheet;
  const window = sheet.window();
  const length = round((window.to ?? end) - (window.from ?? 0));
  const [feature, payoff] = draw.pick(
    [{ type: "time", upper: sheet.level(-0.3, 0.5) }, `${sheet.amount(1, 2)}*max(a/${length} - 0.4, 0)`],
    [{ type: "integral", weight: "x" }, `max(${spot} - a/${length}, 0)`],
    [{ type: "max" }, `min(max(a - x, 0), ${sheet.amount(1, 3)})`],
    [{ type: "min" }, `max(${sheet.level(-0.5, 0.3)} - a, 0)`],
  );
  return { features: { a: { ...feature, ...window } }, events: draw.chance(0.3) ? [sheet.coupon()] : [], payoff };
}

/** Events today, at maturity and a second apart, and a level equal to the spot. */
function awkwardEvents(sheet: Sheet): Listed[] {
  const { draw, spot, end } = sheet;
  const time = sheet.time(0.2, 0.8);
  const dates = draw.pick([0], [end], [0, time, end], [time, time + SECOND], [SECOND, end - SECOND]);
  const when = `x ${draw.pick(">=", ">", "<=", "<")} ${draw.pick(spot, sheet.level(-0.3, 0.3))}`;
  const ending = {
    dates: [time + SECOND, end],
    when: `x > ${sheet.level(0.3, 1)}`,
    pay: sheet.amount(0, 1),
    stop: true,
  };
  return [{ dates: [...dates], when, pay: sheet.amount(-0.3, 0.3) }, ...(draw.chance(0.4) ? [ending] : [])];
}

/** Some fall on the date of an event, today or at maturity, and a few may exceed the price. */
function dividendsOf(sheet: Sheet, { events }: Claim): { time: number; amount?: number; fraction?: number }[] {
  const { draw, end } = sheet;
  const dates = events.flatMap((event) => (event.dates ? timesOf(event.dates as number | number[], end) : []));
  return Array.from({ length: draw.integer(1, 3) }, () => {
    const time = draw.chance(0.6) ? sheet.time(0.05, 0.95) : draw.pick(0, end, ...dates.slice(0, 3));
    if (draw.chance(0.4)) return { time, fraction: round(sheet.amount(0.02, 0.25) / sheet.spot) };
    return { time, amount: time > 0 && draw.chance(0.04) ? sheet.level(-1, 0) : sheet.amount(0.02, 0.25) };
  });
}

export const EVENT_FAMILIES: Record<string, (sheet: Sheet) => Claim> = {
  memory,
  "step-down": stepDown,
  "knock-in": (sheet) => knockIn(sheet, { dates: sheet.dates(40) }, sheet.moving(-1.3, -0.3)),
  counter,
  regimes,
  choices,
  swing,
  exercise,
  awkward: (sheet) => ({ events: [...awkwardEvents(sheet), ...awkwardEvents(sheet)], payoff: sheet.option() }),
  barrier,
  "watched-knock-in": (sheet) => knockIn(sheet, sheet.draw.pick({}, sheet.window()), sheet.moving(-1.3, -0.3)),
  sequence,
  parisian,
  target,
  "last-fixing": lastFixing,
  resets,
  windows,
};

export interface EventList {
  readonly problem: ProblemInput;
  /** The typical spread of what it pays, and the size of its largest payments. */
  readonly scale: number;
  readonly notional: number;
}

/** The same `id` always gives the same list. */
export function drawEventList(family: string, id: string): EventList {
  const draw = new Draw(id);
  const setting = drawSetting(draw, 0.1);
  const sheet = new Sheet(draw, setting);
  const claim = EVENT_FAMILIES[family](sheet);
  if (draw.chance(0.15)) claim.events.splice(draw.integer(0, claim.events.length), 0, ...awkwardEvents(sheet));
  const events = claim.events.map((event) =>
    event.pay !== undefined && draw.chance(0.15) ? { ...event, lag: draw.uniform(0.005, 0.3) } : event,
  );
  // A price of 0 has no return.
  const ruinable = family !== "last-fixing";
  const dividends = draw
    .maybe(family === "exercise" ? 0.8 : 0.3, () => dividendsOf(sheet, claim))
    ?.filter(({ amount }) => ruinable || amount === undefined);
  const problem = {
    model: { ...modelOf(setting.market), dividends },
    horizon: { time: setting.maturity },
    ...claim,
    events: events.length > 0 ? events : undefined,
    lag: draw.maybe(0.15, () => draw.uniform(0.005, 0.5)),
  };
  const written = JSON.stringify(problem, (key, value) => (key === "dividends" && !value?.length ? undefined : value));
  return { problem: JSON.parse(written), scale: setting.scale, notional: sheet.spot };
}
