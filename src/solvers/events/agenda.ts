import { flatMap } from "../../numerics/grouping.js";
import { cellOf } from "../../numerics/interpolation.js";
import type { Fixing } from "../../problem/events.js";
import type { Timing } from "../../problem/problem.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";

/** Whether t is within `gap` of one of some sorted dates. */
export function isOnDate(dates: readonly number[] | undefined, t: number, gap: number): boolean {
  if (dates === undefined) return false;
  const cell = cellOf(dates, t);
  return Math.abs(dates[cell] - t) <= gap || Math.abs(dates[cell + 1] - t) <= gap;
}

/** Whether something with no dates is being watched at time t. */
export function isWatched({ dates, window }: Omit<Timing, "path">, t: number, gap = 0): boolean {
  return dates === undefined && (window === undefined || (t >= window.from - gap && t <= window.to + gap));
}

/** What a fixing weighs on date t. */
export function massOn({ dates, masses }: Fixing, t: number, gap: number): number {
  let mass = 0;
  for (let k = Math.min(cellOf(dates, t + gap) + 1, dates.length - 1); dates[k] >= t - gap; k--)
    if (dates[k] <= t + gap) mass += masses[k];
  return mass;
}

/** Finds the events of any instant, in their order. */
export class Agenda<Entry extends Timing> {
  /** Dates closer than this are one. */
  readonly gap: number;
  private readonly dated: { date: number; index: number }[];
  private readonly dates: number[];
  private readonly continuous: number[];

  constructor(
    private readonly events: readonly Entry[],
    duration: number,
  ) {
    this.gap = DATE_RESOLUTION * duration;
    this.dated = [];
    events.forEach(({ dates = [] }, index) => {
      for (const date of dates) this.dated.push({ date, index });
    });
    if (events.length > 1) this.dated.sort((a, b) => a.date - b.date);
    this.dates = [-Infinity];
    for (const { date } of this.dated) this.dates.push(date);
    this.dates.push(Infinity);
    this.continuous = flatMap(events, ({ dates }, index) => (dates ? [] : [index]));
  }

  /** Those that have t as a date, and those that are being watched then. */
  on(t: number): Entry[] {
    const { events, dated, gap } = this;
    const last = cellOf(this.dates, t + gap) - 1;
    // Mostly there is one event a date, and nothing else.
    if (this.continuous.length === 0 && !(last > 0 && dated[last - 1].date >= t - gap))
      return last >= 0 && dated[last].date >= t - gap ? [events[dated[last].index]] : [];
    const indices = this.continuous.filter((index) => isWatched(events[index], t, gap));
    for (let k = last; k >= 0 && dated[k].date >= t - gap; k--) indices.push(dated[k].index);
    if (indices.length > 1) indices.sort((a, b) => a - b);
    return indices.map((index) => events[index]);
  }
}
