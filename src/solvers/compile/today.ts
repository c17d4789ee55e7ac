import { constantValue, substitute } from "../../problem/expression/tree.js";
import type { Rule } from "../../problem/problem.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import { type Equation, exitOf, type GridEvent, isSet, monitoringOf, rulesOf } from "../equation.js";
import { isWatched } from "../events/agenda.js";

/** The events without the dates that `keep` refuses, and without those that have no date left. */
function keepDates(events: readonly GridEvent[], keep: (date: number, event: GridEvent) => boolean): GridEvent[] {
  return events.flatMap((event): GridEvent[] => {
    if (event.dates === undefined) return [event];
    const kept = event.dates.map((date) => keep(date, event));
    const dates = event.dates.filter((_, k) => kept[k]);
    if (dates.length === 0) return [];
    return [
      event.kind === "fixing"
        ? { ...event, dates, masses: event.masses.filter((_, k) => kept[k]) }
        : { ...event, dates },
    ];
  });
}

/** Drops what comes after the end, which a variance horizon may bring forward. */
function endAt(equation: Equation, duration: number): Equation {
  const last = duration * (1 + DATE_RESOLUTION);
  const early = ({ dates, window }: GridEvent): boolean =>
    dates?.length !== 0 && (dates?.at(-1) ?? window?.from ?? 0) <= last;
  if (duration === equation.duration && equation.events.every(early)) return equation;
  const events = keepDates(equation.events, (date) => date <= last).filter(
    ({ window }) => !window || window.from <= last,
  );
  return { ...equation, duration, events };
}

function endToday(equation: Equation, payoff: Equation["payoff"]): Equation {
  const events = equation.events.filter(({ kind }) => kind === "fixing" || kind === "monitoring");
  const notes = [...equation.notes, "The start is beyond an exit level, so the problem ends today."];
  return settleToday({ ...equation, duration: 0, payoff, events, notes });
}

/** A rule's condition at a spot today, unless it reads more than those. */
const holdsToday = ({ when }: Rule, spot: number): number | undefined =>
  constantValue(substitute(when, new Map<string, number>().set("x", spot).set("t", 0)));

/** Whether today's rules, taken in turn, all do nothing (`idle`), or the first that does something ends the problem. */
function outcomeToday(equation: Equation): Rule | "idle" | undefined {
  for (const rule of rulesOf(equation).filter(({ dates }) => dates?.[0] === 0)) {
    const holds = holdsToday(rule, equation.start);
    if (holds !== 0) return holds && rule.stop && !rule.choice ? rule : undefined;
  }
  return "idle";
}

/** The rule without dates that has already stopped a path at `spot`, if there is one that reads only x and t. */
export function stoppedAt(equation: Equation, spot: number): Rule | undefined {
  return rulesOf(equation).find((rule) => rule.stop && !rule.choice && isWatched(rule, 0) && holdsToday(rule, spot));
}

/** Settles what today's monitoring decides at once. Any other event of today is left to the scheme. */
export function settleToday(whole: Equation): Equation {
  const equation = endAt(whole, whole.cap === 0 ? 0 : whole.duration);
  const { start, duration } = equation;
  const exit = exitOf(equation);
  // Exactly on a level that is always watched, the grid still runs, for the Greeks from the living side.
  const onLevel = duration === 0 && (start === exit?.lower || start === exit?.upper);
  if (exit && (start < exit.lower || start > exit.upper || onLevel)) return endToday(equation, exit.pay);
  const outcome = stoppedAt(equation, start) ?? outcomeToday(equation);
  if (outcome === undefined) return equation;
  if (outcome !== "idle") return endToday(equation, outcome.pay);
  if (!equation.events.some(({ dates }) => dates && dates[0] <= 0)) return equation;
  const seen = (name: string): boolean => monitoringOf(equation, name)?.dates?.[0] === 0 && !isSet(equation, name);
  return {
    ...equation,
    extrema: equation.extrema.map((extremum) =>
      seen(extremum.name) ? { ...extremum, initial: Math[extremum.kind](extremum.initial, start) } : extremum,
    ),
    events: keepDates(
      equation.events,
      (date, event) => date > 0 || (event.kind === "monitoring" ? !seen(event.feature) : event.kind !== "rule"),
    ),
  };
}
