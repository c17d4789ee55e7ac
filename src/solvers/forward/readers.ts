import { compile } from "../../problem/expression/evaluate.js";
import { constant, dependsOn, type Expression, substitute } from "../../problem/expression/tree.js";
import { type Observed, PAID } from "../../problem/observed.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import { type Equation, exerciseOf, type GridEvent, stateNames } from "../equation.js";
import { Agenda } from "../events/agenda.js";
import { integralOverTime, readsOnlyTime } from "../planning/breaks.js";
import type { Reading, Run } from "../scheme.js";
import type { ForwardPass } from "./pass.js";
import { readingFrom } from "./start.js";

type Kind<Name> = Extract<Observed, { kind: Name }>;
/** Runs a pass that has been recorded, yielding each level that it reaches. */
type Reader<Name> = (pass: ForwardPass, observed: Kind<Name>, spot: number) => Generator<number, Run>;

const plainReadings = (values: readonly number[]): Reading[] =>
  values.map((value) => ({ value, delta: 0, gamma: 0, slopes: [] }));

/** The level of each item's time. */
function levelsOf({ grid: { timeline } }: ForwardPass, { items }: Observed): number[] {
  const { times } = timeline;
  const end = times[times.length - 1];
  const known = new Map<number, number>();
  return items.map(({ time = end }) => {
    if (!known.has(time))
      known.set(
        time,
        times.findIndex((t, level) => timeline.dated[level] === 1 && t >= time - DATE_RESOLUTION * end),
      );
    return known.get(time) as number;
  });
}

export const readPrices: Reader<"prices"> = function* (pass, observed, spot) {
  const { masses, grid } = pass;
  const { layout } = grid.space;
  const { equation } = layout;
  const levels = levelsOf(pass, observed);
  const readings: Reading[] = [];
  // With no events and no lanes, a payoff has the same values whenever it is paid.
  const still = equation.events.length + masses.lanes.all.length === 0 && !layout.frame;
  const kept = new Map<Expression, Float64Array[]>();
  pass.start(spot);
  for (let level = 1; level < grid.timeline.times.length; level++) {
    pass.cross(level - 1);
    pass.step(level);
    for (let k = levels.indexOf(level); k >= 0; k = levels.indexOf(level, k + 1)) {
      const { value: payoff } = observed.items[k];
      const solution =
        kept.get(payoff) ?? pass.endingAt(level, { ...equation, payoff, duration: masses.time, observed: undefined });
      if (still && !kept.has(payoff) && !dependsOn(payoff, "t"))
        kept.set(
          payoff,
          solution.map((values) => values.slice()),
        );
      readings[k] = readingFrom(
        layout,
        masses.all.map((mass) => mass.paid + masses.against(mass, solution)),
      );
    }
    yield level;
  }
  return { readings };
};

/** Whether somebody's choice at time t may come before or between the events of that date, and so change the state that is read. */
export function choosesAmongEvents(equation: Equation, t: number): boolean {
  const events = new Agenda(equation.events, equation.duration).on(t);
  const busy = events.some(({ kind, dates }) => dates && kind !== "exercise");
  return busy && (exerciseOf(equation) === "american" || events.some((event) => "choice" in event && event.choice));
}

/** The equation that pays `value` when it ends, at `duration` or sooner, and nothing else. Nobody chooses in it. */
function paying(equation: Equation, value: Expression, duration: number): Equation {
  const inPlaceOf = (pay: Expression): Expression => substitute(value, new Map([[PAID, pay]]));
  const events = equation.events.flatMap((event): GridEvent[] => {
    if (event.kind === "exercise" || (event.kind === "rule" && event.choice)) return [];
    return [
      "pay" in event
        ? { ...event, pay: event.kind === "exit" || event.stop ? inPlaceOf(event.pay) : constant(0) }
        : event,
    ];
  });
  return { ...equation, events, duration, payoff: inPlaceOf(equation.payoff), observed: undefined };
}

/** Equal values that were reached by different sums differ in their last bits. */
const HISTOGRAM_DIGITS = 13;

export const readLaw: Reader<"law"> = function* (pass, observed, spot) {
  const { masses, grid } = pass;
  const { equation } = grid.space.layout;
  const [mass] = masses.all;
  const [last] = levelsOf(pass, observed);
  const names = stateNames(equation);
  const items = observed.items.map(({ value }) => compile(value, [...names, PAID]));
  const point = new Float64Array(names.length + 1);
  const stopped = items.map(() => 0);
  const histogram = new Map<number, number>();
  masses.watcher = (state, payment, amount) => {
    point.set(state);
    point[names.length] = payment;
    for (let k = 0; k < items.length; k++) stopped[k] += amount * items[k](point);
    if (!observed.histogram) return;
    const value = Number(items[0](point).toPrecision(HISTOGRAM_DIGITS));
    histogram.set(value, (histogram.get(value) ?? 0) + amount);
  };
  pass.start(spot);
  for (let level = 1; level <= last; level++) {
    pass.cross(level - 1);
    pass.step(level);
    yield level;
  }
  const crossing = choosesAmongEvents(equation, masses.time);
  if (crossing) pass.cross(last);
  const means = observed.items.map(({ value }, k) => {
    const ending = paying(equation, value, masses.time);
    return stopped[k] + masses.against(mass, crossing ? pass.payoffOf(ending) : pass.endingAt(last, ending));
  });
  if (observed.histogram) {
    if (!crossing) pass.cross(last);
    const payoffs = pass.payoffOf(equation);
    for (const s of pass.march.sheets.keys()) {
      masses.on(mass, s).forEach((amount, node) => {
        masses.stop(mass, s, node, payoffs[s][node], amount);
      });
    }
  }
  return { readings: plainReadings(observed.derive?.(means) ?? means), histogram };
};

/** The figures of a row of cash flows, in their order among the readings. */
export const CASH_FLOW_PARTS = ["stopProbability", "payment", "presentValue"] as const;

/** The readings are a row for each item, and then the life. */
export const readCashFlows: Reader<"cash-flows"> = function* (pass, observed, spot) {
  const { masses, grid } = pass;
  const { equation } = grid.space.layout;
  const { times } = grid.timeline;
  const [mass] = masses.all;
  const levels = levelsOf(pass, observed);
  const interest = readsOnlyTime(equation.rate) ? integralOverTime(equation.rate, equation.duration) : undefined;
  const figures = new Array<number>(CASH_FLOW_PARTS.length * levels.length).fill(0);
  let [alive, life, row] = [1, 0, 0];
  const book = (t: number, onDate: boolean, left = masses.total(mass)): void => {
    const parts = [
      alive - left,
      mass.paid * observed.nominal(t, onDate),
      interest ? mass.paid * Math.exp(-interest(t)) : 0,
    ];
    for (const [k, part] of parts.entries()) figures[row * parts.length + k] += part;
    life += t * (alive - left);
    [alive, mass.paid] = [left, 0];
  };
  pass.start(spot);
  for (let level = 0; level < times.length; level++) {
    const final = level === times.length - 1;
    if (level > 0) {
      pass.step(level);
      // A step reads its boundaries as they are at its start.
      book(times[level - 1], false);
    }
    while (levels[row + 1] === level) row++;
    pass.cross(level);
    if (final) mass.paid += masses.against(mass, pass.payoffOf(equation));
    book(times[level], levels[row] === level, final ? 0 : undefined);
    if (levels[row] === level) row++;
    yield level;
  }
  return { readings: plainReadings([...figures, life]) };
};
