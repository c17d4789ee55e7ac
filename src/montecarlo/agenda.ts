import { unsupported } from "../problem/errors.js";
import { type Action, RuleAction } from "./actions.js";
import type { Timeline } from "./timeline.js";

/** An event's place in the problem's order and, if it has dates, its mass on each by the date's index. */
export interface Entry {
  readonly action: Action;
  readonly order: number;
  readonly masses?: ReadonlyMap<number, number>;
}

function massesOf({ event }: Action, { dateIndex }: Timeline, walk: boolean): Map<number, number> | undefined {
  if (event.dates === undefined) return undefined;
  const masses = new Map<number, number>();
  event.dates.forEach((time, k) => {
    const date = dateIndex.get(time) ?? 0;
    if (masses.has(date) && event.kind === "rule" && !event.stop) {
      const [reason, remedy] = walk
        ? ["two of them fall on one step of the walk.", "Give the walk more steps."]
        : ["two of them are too close to tell apart.", "Make them two events."];
      unsupported(`${event.path}.dates`, reason, remedy);
    }
    masses.set(date, (masses.get(date) ?? 0) + (event.kind === "fixing" ? event.masses[k] : 1));
  });
  return masses;
}

/** What happens on each of the timeline's dates, in order: that date's own events, and those that are always watched. */
export class Agenda {
  readonly undated: readonly Entry[];
  private readonly byDate: Entry[][];

  constructor(actions: readonly Action[], timeline: Timeline, walk: boolean) {
    const entries = actions.map((action, order) => ({ action, order, masses: massesOf(action, timeline, walk) }));
    this.undated = entries.filter(({ masses }) => masses === undefined);
    this.byDate = timeline.dates.map(() => []);
    for (const entry of entries) {
      for (const date of entry.masses?.keys() ?? this.byDate.keys()) this.byDate[date].push(entry);
    }
  }

  /** The events of any of these dates. On the variance clock, paths reach different dates together. */
  on(dates: ReadonlySet<number>): readonly Entry[] {
    const lists = [...dates].map((date) => this.byDate[date]);
    if (lists.length <= 1) return lists[0] ?? this.undated;
    return [...new Set(lists.flat())].sort((a, b) => a.order - b.order);
  }

  /** Whether a date has a dividend or a listed event, which it may pay to forestall. */
  isEventful(date: number): boolean {
    return this.byDate[date].some(
      ({ action, masses }) => masses && action instanceof RuleAction && action.event.path !== "exit",
    );
  }
}
