import { expressionsOf, rule } from "../../problem/events.js";
import { switchesOf } from "../../problem/expression/switches.js";
import { constant, dependsOn, operation, substitute, variable, variablesOf } from "../../problem/expression/tree.js";
import type { Rule } from "../../problem/problem.js";
import { exerciseOf, type GridEvent, rulesOf } from "../equation.js";
import type { March } from "../grid/march.js";
import type { Layout } from "../planning/layout.js";
import type { Reading } from "../scheme.js";
import { actionsOn } from "./actions.js";
import { Agenda, isOnDate } from "./agenda.js";
import { Jump } from "./jump.js";
import { asRule, finalRule } from "./meaning.js";

/** What is an instant before a date is evaluated this many date resolutions before it. */
const JUST_BEFORE = 2.5;

/** Whether today has rules, so that the solution is read through them. */
export function hasRulesToday({ equation, watching }: Layout): boolean {
  return rulesOf(equation).some(
    (rule) => rule.dates?.[0] === 0 || (watching.sampled.includes(rule) && !rule.window?.from),
  );
}

const sets = (event: GridEvent, name?: string): boolean =>
  event.kind === "rule" && event.set.some((assignment) => (name ?? assignment.name) === assignment.name);

type LaneEvent = Extract<GridEvent, { feature: string }>;

/** How the events that are `due` at one instant are taken. */
interface Instant {
  readonly due: readonly GridEvent[];
  readonly chained: readonly GridEvent[];
  readonly choosing: boolean;
  /** The events, if they must all be one chain. */
  readonly whole?: readonly GridEvent[];
  readonly onLanes: readonly LaneEvent[];
  jump?: Jump;
}

/**
 * Replays the events of each instant on a march, last first. Exercise and a feature's fixings have quick ways of their
 * own, which serve unless the date's other events interfere with them. Everything else is run as one chain of rules.
 */
export class Replay {
  private readonly agenda: Agenda<GridEvent>;
  private readonly american: boolean;
  private readonly order: Map<GridEvent, number>;
  private readonly jumps = new Map<string, Jump>();
  private readonly windowed: boolean;
  private latest?: Instant;

  /** `equation` may differ from the march's own in what it pays, and in where it ends. */
  constructor(
    private readonly march: March,
    private readonly equation = march.space.layout.equation,
    private readonly actions = actionsOn(march, equation),
  ) {
    this.agenda = new Agenda(this.equation.events, this.equation.duration);
    this.american = exerciseOf(this.equation) === "american";
    this.windowed = this.equation.events.some(({ window }) => window);
    this.order = new Map(this.equation.events.map((event, k) => [event, k]));
  }

  /**
   * Takes the march from just after time t to just before it. `observe` is called once exercise has been decided. If
   * today has rules they are not applied to the grid, and the result reads the solution through them.
   */
  at(t: number, dated: boolean, observe: () => void): ((spot: number) => Reading) | undefined {
    const { march, equation, american, actions } = this;
    const { layout } = march.space;
    if (!dated && layout.watching.sampled.length === 0) return void observe();
    const final = t === equation.duration;
    const today = t === 0 && hasRulesToday(layout);
    const instant = this.instantAt(t, final, today);
    const { chained, choosing } = instant;
    if (choosing) actions.mark(t);
    if (instant.whole) {
      observe();
      instant.jump ??= this.jumpFor(
        instant.whole,
        final,
        american && (t > 0 || instant.whole.some((event) => sets(event, "x"))),
      );
      if (today) return actions.through(instant.jump);
      return void actions.jump(instant.jump, t);
    }
    if (final) actions.fill();
    if (choosing) actions.exercise(t, t > 0);
    observe();
    if (chained.length > 0 && (t > 0 || chained.some(({ dates }) => dates))) {
      instant.jump ??= this.jumpFor(chained, false, false);
      actions.jump(instant.jump, t);
    }
    for (const event of instant.onLanes) actions.undo(event, t);
    if (american && t > 0) actions.exercise(t - JUST_BEFORE * this.agenda.gap, false);
    return undefined;
  }

  /** An instant with the same events as the last one is taken in the same way, unless it is an end or a window's edge. */
  private instantAt(t: number, final: boolean, today: boolean): Instant {
    const due = this.agenda.on(t);
    const usual = t > 0 && !final && !this.windowed;
    const { latest } = this;
    if (usual && latest?.due.length === due.length && due.every((event, k) => event === latest.due[k])) return latest;
    const events = due.filter(({ kind, dates }) => kind !== "exercise" || (dates && !final));
    const chained = this.chained(events, t);
    const composed = today || this.interferes(chained, events, final);
    const instant = {
      due,
      chained,
      choosing: events.some(({ kind }) => kind === "exercise"),
      whole: composed ? events.filter((event) => event.dates || chained.includes(event)) : undefined,
      onLanes: [...new Set(events)].filter((event) => this.isOnLanes(event)),
    };
    this.latest = usual ? instant : undefined;
    return instant;
  }

  private isOnLanes(event: GridEvent): event is LaneEvent {
    return "feature" in event && this.march.lanes.values.has(event.feature);
  }

  /** The events that have no quick way. One that is watched continuously counts only where its boundary does not suffice. */
  private chained(events: readonly GridEvent[], t: number): GridEvent[] {
    const { sampled, clocks } = this.march.space.layout.watching;
    const { gap } = this.agenda;
    const moved = events.some((event) => sets(event, "x"));
    // A clock may reach its level just at the horizon.
    const busy = events.some(({ dates }) => dates) || (t === this.equation.duration && clocks.length > 0);
    return events.filter((event) => {
      if (event.dates) return event.kind !== "exercise" && !this.isOnLanes(event);
      if (event.kind === "rule") return busy || sampled.includes(event);
      if (event.kind !== "monitoring") return moved;
      const edges =
        event.window &&
        [event.window.from, event.window.to].filter((edge) => edge > 0 && edge < this.equation.duration);
      return moved || isOnDate(edges, t, gap) || events.some((other) => sets(other, event.feature));
    });
  }

  /** Whether the whole date must be one chain, since a quick way would leave a break for the next event to read across. */
  private interferes(chained: readonly GridEvent[], events: readonly GridEvent[], final: boolean): boolean {
    const { accruals, states } = this.equation;
    const { watchers } = this.march.space.layout;
    const stepped = (event: GridEvent): boolean =>
      event.kind === "fixing" && switchesOf(event.weight).some((condition) => dependsOn(condition, "x"));
    // The payoff itself can be read without a grid, unless it has breaks along axes that only `fillPayoff` searches.
    const flat = accruals.length === 0 && watchers.every(({ thresholds }) => thresholds);
    const decides = (name: string): boolean =>
      chained.some(
        (event) => event.kind === "rule" && variablesOf(...expressionsOf(event).flatMap(switchesOf)).has(name),
      );
    if (events.some((event) => event.dates && this.isOnLanes(event) && decides(event.feature))) return true;
    if (final && (states.length > 0 || (flat && chained.length > 0))) return true;
    return (
      chained.length > 0 &&
      (chained.some((event) => sets(event) || ("choice" in event && event.choice)) || events.some(stepped))
    );
  }

  private jumpFor(events: readonly GridEvent[], final: boolean, exercisable: boolean): Jump {
    const key = `${events.map((event) => this.order.get(event))} ${final} ${exercisable}`;
    const jump = this.jumps.get(key) ?? new Jump(this.march, this.rulesFor(events, final, exercisable));
    this.jumps.set(key, jump);
    return jump;
  }

  /** Once anything has been set, whatever is watched continuously is looked at again, before the holder may exercise. */
  private rulesFor(events: readonly GridEvent[], final: boolean, exercisable: boolean): Rule[] {
    const { equation } = this;
    const watched = events.some((event) => sets(event))
      ? events.filter((event) => !event.dates && !("choice" in event && event.choice))
      : [];
    const lastSetter = events.findLastIndex((event) => sets(event));
    const again = watched.some((event) => events.indexOf(event) < lastSetter) ? watched : [];
    const ordered = [
      ...events.filter(({ kind }) => kind !== "exercise"),
      ...again,
      ...events.filter(({ kind }) => kind === "exercise"),
    ];
    const earlier = new Map([["t", operation("-", variable("t"), constant(JUST_BEFORE * this.agenda.gap))]]);
    return [
      ...(exercisable
        ? [rule({ path: "payoff", pay: substitute(equation.payoff, earlier), stop: true, choice: "holder" })]
        : []),
      ...ordered.flatMap((event) => this.thresholdRules(event) ?? asRule(event, equation)),
      ...(final ? [finalRule(equation)] : []),
    ];
  }

  /** An extremum that is only compared with levels moves from stage to stage, with no break in between. */
  private thresholdRules(event: GridEvent): Rule[] | undefined {
    const { plans, space } = this.march;
    const w = plans.watchers.findIndex(
      ({ name, thresholds }) => thresholds && event.kind === "monitoring" && event.feature === name,
    );
    if (w < 0) return undefined;
    const { name, kind, side } = plans.watchers[w];
    return plans.stages[w].flatMap(({ limit }, k, stages) => {
      if (limit === undefined) return [];
      const when = operation(side === 1 ? ">=" : "<=", variable("x"), constant(space.mesh.x[limit]));
      return [
        rule({
          path: event.path,
          when,
          set: [{ name, value: operation(kind, variable(name), constant(stages[k + 1].value)) }],
        }),
      ];
    });
  }
}
