import { integralOverTime, readsOnlyTime } from "../../planning/breaks.js";
import { levelsOf, plainReadings, type Reader } from "./reader.js";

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
