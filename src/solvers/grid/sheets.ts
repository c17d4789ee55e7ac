import { exitOf, isSet } from "../equation.js";
import { distinct } from "../planning/breaks.js";
import type { Watcher } from "../planning/landmarks.js";
import type { Layout } from "../planning/layout.js";
import type { Region, Space } from "./space.js";

/** One value that an extremum can have. */
interface Stage {
  readonly value: number;
  /** The row at which it moves on to its next value. */
  readonly limit?: number;
  /** The stage that follows, if it is not the next in the list. */
  readonly next?: number;
  /** The range of values that it stands for, if it has an axis. */
  readonly cell?: number[];
}

/**
 * The grid for one value of every extremum. An extremum moves only when x reaches it, so a sheet ends at that row and
 * takes its boundary value from the sheet that follows. For a threshold, that is a barrier. With a sheet for every
 * cell, valued at the cell's middle, it is the Neumann condition on the diagonal, to second order.
 */
export interface SheetPlan {
  readonly lo: number;
  readonly hi: number;
  readonly region: Region;
  /** Each watcher's stage. */
  readonly stages: readonly number[];
  /** Where the boundary values come from: another sheet by its index, the exit's payoff, or nowhere. */
  readonly below?: number | "exit";
  readonly above?: number | "exit";
  /** Bit 1 if the lowest row is a boundary, and bit 2 if the highest is. */
  readonly fixed: number;
}

export interface SheetPlans {
  /** Sheet 0 is today's. A sheet's boundaries come from later ones. Each has the most rows that it ever has. */
  readonly sheets: readonly SheetPlan[];
  readonly watchers: readonly Watcher[];
  readonly stages: readonly (readonly Stage[])[];
  /** How far a sheet's index moves with each watcher's stage. */
  readonly strides: readonly number[];
}

/** An extremum that is monitored on dates and needs an axis is carried on lanes instead. */
export function sheetWatchers({ watchers }: Layout): Watcher[] {
  return watchers.filter(({ thresholds, dates }) => thresholds || dates === undefined);
}

/** Whether x can never pass an extremum, as it can between dates and outside a window. */
export const alwaysBinds = ({ dates, window }: Watcher): boolean => !dates && !window;

export function stagesOf({ name, side, levels, thresholds, initial, dates, window }: Watcher, space: Space): Stage[] {
  const { x } = space.mesh;
  const { frame, equation } = space.layout;
  const inner = (level: number): boolean => !frame && level > x[0] && level < x[space.rows - 1];
  const end = space.endAt(side === 1 ? space.rows - 1 : 0);
  const touched = (level: number): boolean => thresholds && level === end?.level && end.kind !== "unreached";
  const rows = distinct(
    levels.filter((level) => inner(level) || touched(level)).map((level) => side * space.rowOf(level)),
  ).map((row) => side * row);
  if (thresholds) {
    const onLevel = dates === undefined && !window?.from && initial === equation.start && x[rows[0]] === initial;
    const values = [
      onLevel ? space.beside(initial, -side) : initial,
      ...rows.map((row) => (touched(x[row]) ? x[row] : space.beside(x[row], side))),
    ];
    return values.map((value, k) => ({ value, limit: rows[k] }));
  }
  // An extremum that is reset, or is first watched later, may need the cells behind its initial value too.
  const [behind, ahead] = side === 1 ? [0, space.rows - 1] : [space.rows - 1, 0];
  const free = isSet(equation, name) || (window?.from ?? 0) > 0;
  if (!inner(initial) && !free) return [{ value: initial }];
  const limit = side * initial >= side * x[ahead] ? undefined : inner(initial) ? space.rowOf(initial) : behind + side;
  const first = free ? behind : (limit as number);
  const stages: Stage[] = [{ value: initial, limit, next: 1 + side * ((limit ?? first) - first) }];
  for (let row = first; row !== ahead; row += side) {
    const last = row + side === ahead;
    const cell = distinct([x[row], x[row + side]]);
    stages.push({ value: (cell[0] + cell[1]) / 2, limit: last ? undefined : row + side, cell });
  }
  return stages;
}

/** Whether the first and the last row are levels at which the problem always ends. */
function exitsAtEnds({ mesh: { x }, layout }: Space): [boolean, boolean] {
  const exit = exitOf(layout.equation);
  const always = exit !== undefined && !layout.frame;
  return [always && x[0] === exit.lower, always && x[x.length - 1] === exit.upper];
}

/** The sheets while the extrema marked in `binding` are being watched. */
export function shapeSheets(
  space: Space,
  { watchers, stages, strides }: Omit<SheetPlans, "sheets">,
  binding: readonly boolean[],
): SheetPlan[] {
  const [exitsBelow, exitsAbove] = exitsAtEnds(space);
  const sheetAt = (index: number): SheetPlan => {
    const at = stages.map(({ length }, w) => Math.floor(index / strides[w]) % length);
    const stride = (w: number): number => strides[w] * ((stages[w][at[w]].next ?? at[w] + 1) - at[w]);
    const boundary = (side: number, end: number, exits: boolean): [number, SheetPlan["above"]] => {
      const limits = watchers.map((watcher, w) =>
        watcher.side === side && binding[w] ? stages[w][at[w]].limit : undefined,
      );
      const row = side * Math.min(side * end, ...limits.map((limit) => side * (limit ?? end)));
      if (row === end && (exits || !limits.includes(end))) return [end, exits ? "exit" : undefined];
      return [row, limits.reduce<number>((next, limit, w) => (limit === row ? next + stride(w) : next), index)];
    };
    const [lo, below] = boundary(-1, 0, exitsBelow);
    const [hi, above] = boundary(1, space.rows - 1, exitsAbove);
    const scalars = new Map(watchers.map(({ name }, w) => [name, stages[w][at[w]].value]));
    const fixed = (below === undefined ? 0 : 1) + (above === undefined ? 0 : 2);
    // No state has a minimum above its maximum, and such a sheet keeps one row that nothing reads.
    if (lo > hi) return { lo: hi, hi, fixed: 3, stages: at, region: { from: hi, to: hi, scalars } };
    return { lo: lo + 0, hi, below, above, fixed, stages: at, region: { from: lo + 0, to: hi, scalars } };
  };
  const sheets: SheetPlan[] = [];
  const count = stages.reduce((size, { length }) => size * length, 1);
  while (sheets.length < count) sheets.push(sheetAt(sheets.length));
  return sheets;
}

export function planSheets(space: Space): SheetPlans {
  const watchers = sheetWatchers(space.layout);
  const stages = watchers.map((watcher) => stagesOf(watcher, space));
  const strides = stages.map((_, w) => stages.slice(w + 1).reduce((size, { length }) => size * length, 1));
  const sheets = shapeSheets(space, { watchers, stages, strides }, watchers.map(alwaysBinds));
  return { watchers, stages, strides, sheets };
}

/** How many sheets there will be, and their rows in all, without building them. */
export function countSheets(space: Space): { sheets: number; rows: number } {
  const watchers = sheetWatchers(space.layout);
  const stages = watchers.map((watcher) => stagesOf(watcher, space));
  const sheets = stages.reduce((size, { length }) => size * length, 1);
  const meanEnd = (side: number, end: number): number => {
    const ends = stages.map((list, w) =>
      watchers[w].side === side && alwaysBinds(watchers[w])
        ? list.reduce((sum, { limit = end }) => sum + limit, 0) / list.length
        : end,
    );
    return side * Math.min(side * end, ...ends.map((row) => side * row));
  };
  return { sheets, rows: Math.ceil(sheets * (meanEnd(1, space.rows - 1) - meanEnd(-1, 0) + 1)) };
}
