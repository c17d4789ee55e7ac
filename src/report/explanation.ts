import { stringify } from "yaml";
import { endOf, leverageOf } from "../problem/leverage.js";
import { formatBytes } from "../solvers/budget.js";
import type { TimelineEntry } from "../studies/describe.js";
import type { Explanation } from "../studies/explain.js";
import { rounded } from "../studies/readable.js";
import { formatGrid } from "./solution.js";
import { printable } from "./table.js";

const LISTED_DATES = 6;

function formatEntry({ dates, from, to, events }: TimelineEntry): string[] {
  const [first, last] = [from, to].map((time) => (time === null ? "the horizon" : rounded(time)));
  const listed = dates && dates.length <= LISTED_DATES ? `t = ${dates.map(rounded).join(", ")}` : undefined;
  return [
    `${listed ?? `${dates ? `${dates.length} dates` : "Always,"} from t = ${first} to ${last}`}:`,
    ...events.map((event) => `  ${event}`),
  ];
}

export function formatExplanation({
  problem,
  timeline,
  equation,
  solvedEquation,
  method,
  notes,
  grid,
  bytes,
}: Explanation): string {
  const { model } = problem;
  const table = leverageOf(model);
  const shown = {
    ...model,
    ...("localVolatility" in model && model.localVolatility && { localVolatility: "(a fitted surface)" }),
    ...(table && { leverage: `(a table up to t = ${rounded(endOf(table))})` }),
  };
  const sections = {
    Problem: stringify({ ...problem, model: shown }, { aliasDuplicateObjects: false })
      .trimEnd()
      .split("\n"),
    ...(timeline.length > 0 && { Events: timeline.flatMap(formatEntry) }),
    Equation: equation,
    ...(solvedEquation.join() !== equation.join() && { "Equation solved": solvedEquation }),
    [`Method: ${method}`]: [...notes, `First grid: ${formatGrid(grid)}; memory ${formatBytes(bytes)}.`],
  };
  return printable(
    Object.entries(sections)
      .map(([title, lines]) => [title, ...lines].join("\n  "))
      .join("\n\n"),
  );
}
