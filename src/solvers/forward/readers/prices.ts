import { groupBy } from "../../../numerics/grouping.js";
import type { Expression } from "../../../problem/expression/tree.js";
import type { Reading } from "../../scheme.js";
import { readingFrom } from "../start.js";
import { Endings, endsPlainly } from "./endings.js";
import { levelsOf, type Reader } from "./reader.js";

export const readPrices: Reader<"prices"> = function* (pass, observed, spot) {
  const { masses, grid } = pass;
  const { layout } = grid.space;
  const { equation } = layout;
  const levels = levelsOf(pass, observed);
  const due = groupBy([...levels.keys()], (k) => levels[k]);
  const readings: Reading[] = [];
  // With no events and no lanes, a payoff has the same values whenever it is paid.
  const still = equation.events.length + masses.lanes.all.length === 0 && !layout.frame;
  const kept = still ? new Map<Expression, Float64Array[]>() : undefined;
  pass.start(spot);
  pass.cross(0);
  for (let level = 1; level < grid.timeline.times.length; level++) {
    pass.step(level);
    const items = due.get(level) ?? [];
    const crossed = items.length === 0 || endsPlainly(pass);
    if (crossed) pass.cross(level);
    const endings = new Endings(pass, level, crossed, kept);
    for (const k of items) {
      const worth = endings.worth({
        ...equation,
        payoff: observed.items[k].value,
        duration: masses.time,
        observed: undefined,
      });
      readings[k] = readingFrom(
        layout,
        masses.all.map(({ paid }, m) => paid + worth[m]),
      );
    }
    if (!crossed && level < grid.timeline.times.length - 1) pass.cross(level);
    yield level;
  }
  return { readings };
};
