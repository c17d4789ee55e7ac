import { unsupported } from "../problem/errors.js";
import { rule } from "../problem/events.js";
import { variablesOf } from "../problem/expression/tree.js";
import type { Rule } from "../problem/problem.js";
import { DATE_RESOLUTION } from "../problem/schedule.js";
import { type Action, compileEvent, eventsInUse, Probe, RuleAction } from "./actions.js";
import { Agenda, type Entry } from "./agenda.js";
import { type Column, column, LANES } from "./columns.js";
import { switchingTimes, watchOf } from "./conditions.js";
import { Crossings } from "./crossings.js";
import { RUNNING } from "./euler.js";
import { Lanes } from "./lanes.js";
import type { Noise } from "./noise.js";
import type { Paths } from "./paths.js";

/** One event may set off another at the same instant, this many times over. */
const MOST_ROUNDS = 100;

/** Whoever makes the choices. */
export interface Chooser {
  /** The paths are at today's state. */
  restart(): void;
  /**
   * Those of the `open` paths that take choice number `slot`. `occasion` numbers the decisions in the order in which they
   * come, and is the same on a thinned timeline.
   */
  choose(slot: number, occasion: number, open: Lanes): Lanes;
}

const isRule = (action: Action): action is RuleAction => action instanceof RuleAction;
const isChoice = (action: Action): action is RuleAction => isRule(action) && action.event.choice !== undefined;

/**
 * Replays a problem's events on a block of paths. Those with no dates are looked at where a step meets a level and where
 * it ends. On a date every event takes its turn in order, and if anything was set those with no dates are looked at again.
 */
export class Replay {
  /** The rules with a choice in their order, and then early exercise. */
  readonly choices: readonly RuleAction[];
  chooser?: Chooser;

  private readonly probe = new Probe();
  private readonly agenda: Agenda;
  private readonly payoff: RuleAction;
  /** The choices that are open at every instant. */
  private readonly standing: readonly RuleAction[];
  /** The events with no dates and no choice. */
  private readonly watched: readonly Action[];
  private readonly crossings?: Crossings;
  /** Whether a rule may come to act without a level being met; and just after a date, though not on it. */
  private readonly looksAtEnds: boolean;
  private readonly looksAfterDates: boolean;
  /** Whether a rule reads a feature that must be refreshed first. */
  private readonly readsHistory: boolean;
  private readonly instant: number;
  /** The date that each path has just reached, or −1. */
  private readonly reached = new Int32Array(LANES);
  private readonly mass = column();
  private readonly present = new Lanes();
  /** The running paths that have just reached a date. */
  private readonly arrived = new Lanes();
  private readonly due = new Lanes();

  constructor(
    private readonly paths: Paths,
    private readonly bridged: boolean,
  ) {
    const { problem, timeline } = paths;
    const actions = eventsInUse(problem).map((event) => compileEvent(event, paths, this.probe));
    const exercise = rule({ path: "payoff", pay: problem.payoff, stop: true, choice: "holder" });
    this.payoff = new RuleAction(exercise, paths, this.probe);
    this.agenda = new Agenda(actions, timeline, paths.walk !== undefined);
    const listed = actions.filter(isChoice);
    const dated = listed.find(({ event }) => event.dates);
    if (dated && timeline.onVariance) {
      const reason = "a choice on calendar dates cannot be simulated up to a horizon in variance.";
      unsupported(`${dated.event.path}.choice`, reason, "Remove the dates, or give the horizon a time alone.");
    }
    this.choices = timeline.exercisable.includes(true) ? [...listed, this.payoff] : listed;
    const american = problem.exercise.style === "american";
    this.standing = this.choices.filter((choice) => (choice === this.payoff ? american : !choice.event.dates));
    this.watched = actions.filter((action) => !action.event.dates && !isChoice(action));

    const watches = this.watched.filter(isRule).map((rule) => ({ rule, ...watchOf(rule.event, problem.features) }));
    const last = timeline.dates.at(-1) ?? 0;
    this.instant = 2 * DATE_RESOLUTION * (problem.horizon.time < Infinity ? problem.horizon.time : last);
    if (bridged && watches.some(({ levels }) => levels.length > 0)) {
      this.crossings = new Crossings(watches, paths, this.probe, this.instant);
    }
    this.looksAtEnds = watches.some(({ onlyAtLevels }) => !bridged || !onlyAtLevels);
    this.looksAfterDates = bridged && watches.some(({ rule }) => switchingTimes(rule.event).length > 0);
    const readNow = ({ when, pay, set, stop }: Rule): Set<string> =>
      variablesOf(when, ...(stop ? [] : [pay]), ...set.map(({ value }) => value));
    this.readsHistory = problem.features.some(
      ({ kind, name }) => kind === "spot-local-time" && problem.rules.some((listed) => readNow(listed).has(name)),
    );
  }

  get watchesLevels(): boolean {
    return this.crossings !== undefined;
  }

  /** How many decisions a path meets. */
  get occasions(): number {
    const { nodes, dates, exercisable, onVariance } = this.paths.timeline;
    const eventful = onVariance ? 0 : dates.filter((_, date) => this.agenda.isEventful(date)).length;
    const counts = this.choices.map((choice) =>
      choice === this.payoff ? exercisable.filter(Boolean).length : (choice.event.dates ?? nodes).length,
    );
    return counts.reduce((sum, count) => sum + count, eventful * this.standing.length);
  }

  /** Today's events. */
  start(): void {
    this.chooser?.restart();
    this.markDates();
    this.replayDates(0, this.present.unflagged(this.paths.status));
    this.chooser?.restart();
  }

  /** Cuts the proposed piece of a step where it meets a level. */
  cut(piece: number, noise: Noise): void {
    this.crossings?.cut(piece, noise);
  }

  /** What happens as the cut paths pass their levels. Returns those that have some of their step left, if any do. */
  meetLevels(): Lanes | undefined {
    const { crossings, probe, paths } = this;
    if (crossings === undefined || crossings.cuts.count === 0) return undefined;
    const { cuts, direction } = crossings;
    paths.ledger.avoidable = true;
    // The near side comes first, where a clock may have run out before the level could reset it.
    for (const side of this.looksAtEnds ? [-1, 1] : [1, -1]) {
      this.aim(cuts, 0);
      cuts.each((i) => {
        probe.x[i] = crossings.beside(probe.x[i], side * direction[i], i);
        if (paths.step.duration[i] === 0) probe.t[i] += this.instant;
      });
      this.look(cuts);
      if (cuts.keep(cuts, (i) => paths.status[i] === RUNNING).count === 0) return undefined;
    }
    return cuts;
  }

  /** What happens as a step towards node k ends. */
  endStep(k: number): void {
    const { paths, present, reached, bridged } = this;
    const { onVariance, dated } = paths.timeline;
    const onDate = (onVariance || dated.has(k)) && this.markDates();
    if (this.looksAtEnds || (paths.hasRuin && this.watched.length > 0)) {
      present.unflagged(paths.status);
      // Without the bridge, the path is first seen on the date itself.
      if (onDate && !bridged) present.keep(present, (i) => reached[i] < 0);
      paths.ledger.avoidable = bridged;
      this.aim(present, bridged && onDate ? -this.instant : 0);
      this.look(present);
    }
    if (onDate) this.replayDates(k, this.arrived);
  }

  /** The standing choices at node k, unless they have had their turn among the events of a date. */
  endNode(k: number): void {
    const { onVariance, dated } = this.paths.timeline;
    if (!onVariance && dated.has(k)) return;
    for (const choice of this.standing) if (choice !== this.payoff) this.offerToAll(choice, k, false);
  }

  offerExercise(k: number): void {
    if (this.paths.timeline.exercisable[k]) this.offerToAll(this.payoff, k, false);
  }

  settle(out: Column): void {
    const escapes = this.standing.filter(({ event }) => event.stop);
    this.paths.ledger.settle(out, this.payoff, escapes, this.probe);
  }

  /** Notes the date that each path has reached, and says whether any has. */
  private markDates(): boolean {
    const { reached } = this;
    const { t, nextDate, timeline, status } = this.paths;
    const { dates } = timeline;
    const arrived = this.arrived.clear();
    if (!timeline.onVariance) {
      // All paths share the calendar clock.
      reached.fill(nextDate[0]);
      nextDate.fill(nextDate[0] + 1);
      return arrived.unflagged(status).count > 0;
    }
    for (let i = 0; i < LANES; i++) {
      const next = nextDate[i];
      reached[i] = status[i] === RUNNING && next < dates.length && t[i] >= dates[next] ? nextDate[i]++ : -1;
      if (reached[i] >= 0) arrived.add(i);
    }
    return arrived.count > 0;
  }

  /** Points the probe at these paths, `shift` later in time. */
  private aim(lanes: Lanes, shift: number): void {
    const { paths, probe } = this;
    if (this.readsHistory) paths.refresh();
    probe.x.set(paths.spotOn(lanes));
    probe.t.set(paths.t);
    if (shift !== 0) for (let i = 0; i < LANES; i++) probe.t[i] += shift;
  }

  private apply(action: Action, lanes: Lanes): boolean {
    const changed = action.apply(lanes, this.mass);
    if (changed && this.readsHistory) this.paths.refresh();
    return changed;
  }

  /** The events that are always watched, over again until they change nothing more. */
  private look(lanes: Lanes): void {
    for (let round = 0; round < MOST_ROUNDS; round++) {
      let last: Action | undefined;
      for (const action of this.watched) if (this.apply(action, action.select(lanes))) last = action;
      if (last === undefined) return;
      if (round + 1 < MOST_ROUNDS || !isRule(last)) continue;
      const reason = `with no dates, it has changed the state ${MOST_ROUNDS} times at one instant.`;
      unsupported(last.event.path, reason, "Give it dates, or make its condition fail once it has happened.");
    }
  }

  private replayDates(k: number, lanes: Lanes): void {
    const { paths, reached, agenda } = this;
    const { onVariance, nodes } = paths.timeline;
    if (lanes.count === 0) return;
    const dates = new Set<number>();
    for (const i of lanes.index.subarray(0, onVariance ? lanes.count : 1)) if (reached[i] >= 0) dates.add(reached[i]);
    const eventful = this.standing.length > 0 && [...dates].some((date) => agenda.isEventful(date));
    if (eventful && !onVariance) for (const choice of this.standing) this.offerToAll(choice, k, true);
    paths.ledger.avoidable = this.bridged && k > 0 && !eventful;
    let changed = false;
    for (const entry of agenda.on(dates)) {
      const { action } = entry;
      const due = action.screen(this.dueOn(entry, lanes, dates));
      if (due.count === 0) continue;
      this.aim(due, 0);
      if (!isChoice(action)) changed = this.apply(action, action.select(due)) || changed;
      else if (!onVariance) changed = this.offer(action, k, false, due) || changed;
    }
    if (changed && this.watched.length > 0) {
      this.aim(lanes, 0);
      this.look(lanes);
    }
    if (!this.looksAfterDates || (!onVariance && k + 1 === nodes.length)) return;
    this.aim(lanes, this.instant);
    this.look(lanes.keep(lanes, (i) => paths.t[i] < paths.problem.horizon.time));
  }

  /** Those of the paths on `dates` whose own date is one of an event's. It leaves their masses in `mass`. */
  private dueOn({ masses }: Entry, lanes: Lanes, dates: ReadonlySet<number>): Lanes {
    const { mass, reached } = this;
    if (masses === undefined) return lanes;
    if (dates.size === 1) {
      mass.fill(masses.get(reached[lanes.index[0]]) ?? 0);
      return lanes;
    }
    return this.due.keep(lanes, (i) => {
      mass[i] = masses.get(reached[i]) ?? Number.NaN;
      return !Number.isNaN(mass[i]);
    });
  }

  private offerToAll(choice: RuleAction, k: number, early: boolean): void {
    const lanes = this.due.unflagged(this.paths.status);
    this.aim(lanes, 0);
    if (this.offer(choice, k, early, lanes)) this.look(lanes);
  }

  /** A choice at node k: `early` is the instant before that date's events. Says whether the state has changed. */
  private offer(choice: RuleAction, k: number, early: boolean, lanes: Lanes): boolean {
    const { choices, chooser } = this;
    if (chooser === undefined) throw new Error("Nobody makes the choices.");
    const slot = choices.indexOf(choice);
    const occasion = (2 * k * this.paths.timeline.stride + +!early) * choices.length + slot;
    return this.apply(choice, chooser.choose(slot, occasion, choice.select(lanes)));
  }
}
