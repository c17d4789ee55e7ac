import { OccupiedError } from "../../../problem/errors.js";
import { compile } from "../../../problem/expression/evaluate.js";
import { constant, type Expression, substitute } from "../../../problem/expression/tree.js";
import { PAID } from "../../../problem/observed.js";
import { type Equation, exerciseOf, type GridEvent, notFinite, stateNames } from "../../equation.js";
import { Agenda } from "../../events/agenda.js";
import { NO_PRICE } from "../../planning/domain.js";
import { Endings, endsPlainly } from "./endings.js";
import { levelsOf, plainReadings, type Reader } from "./reader.js";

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

const RUIN = 1000 * NO_PRICE;

/** The grid evaluates an observation in the place of whatever is paid, so a failure there is the observation's. */
function blamingObservation<Result>(job: () => Result): Result {
  try {
    return job();
  } catch (error) {
    if (!(error instanceof OccupiedError && error.code === "not-finite" && /pay(off)?$|^contract$/.test(error.path)))
      throw error;
    throw new OccupiedError(error.code, "of", error.reason, error.remedy, error.received);
  }
}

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
  // No level can be told apart from a price of 0, so the histogram must not suggest one there.
  const ruin = equation.scale === "price" ? RUIN * spot : -Infinity;
  masses.watcher = (state, payment, amount) => {
    point.set(state);
    point[names.length] = payment;
    for (let k = 0; k < items.length; k++) {
      const value = items[k](point);
      if (!Number.isFinite(value))
        throw notFinite(
          "of",
          value,
          names.map((name, slot) => [name, state[slot]]),
        );
      stopped[k] += amount * value;
      if (k === 0 && observed.histogram && state[0] > ruin) histogram.set(value, (histogram.get(value) ?? 0) + amount);
    }
  };
  pass.start(spot);
  for (let level = 1; level <= last; level++) {
    pass.cross(level - 1);
    pass.step(level);
    yield level;
  }
  const crossing = choosesAmongEvents(equation, masses.time) || endsPlainly(pass);
  if (crossing) pass.cross(last);
  const endings = new Endings(pass, last, crossing);
  const means: number[] = [];
  for (const [k, { value }] of observed.items.entries()) {
    means.push(stopped[k] + blamingObservation(() => endings.worth(paying(equation, value, masses.time)))[0]);
    yield last;
  }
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
