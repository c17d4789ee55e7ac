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
  const rows = levels.map(() => ({ stopProbability: 0, payment: 0, presentValue: 0 }));
  let [alive, life] = [1, 0];
  const book = (row: number, t: number, onDate: boolean, left = masses.total(mass)): void => {
    rows[row].stopProbability += alive - left;
    rows[row].payment += mass.paid * observed.nominal(t, onDate);
    if (interest) rows[row].presentValue += mass.paid * Math.exp(-interest(t));
    life += t * (alive - left);
    [alive, mass.paid] = [left, 0];
  };
  const dateRows = new Map(observed.items.flatMap(({ from }, row) => (from === undefined ? [[levels[row], row]] : [])));
  pass.start(spot);
  for (let level = 0, open = 0; level < times.length; level++) {
    const final = level === times.length - 1;
    while (levels[open] < level) open++;
    if (level > 0) {
      pass.step(level);
      // A step reads its boundaries as they are at its start.
      book(open, times[level - 1], false);
    }
    pass.cross(level);
    if (final) mass.paid += masses.against(mass, pass.payoffOf(equation));
    book(dateRows.get(level) ?? open, times[level], dateRows.has(level), final ? 0 : undefined);
    yield level;
  }
  return { readings: plainReadings([...rows.flatMap((row) => CASH_FLOW_PARTS.map((part) => row[part])), life]) };
};
