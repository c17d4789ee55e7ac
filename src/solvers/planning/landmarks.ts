import { flatMap } from "../../numerics/grouping.js";
import type { Singularity } from "../../numerics/singularities.js";
import { expressionsOf } from "../../problem/events.js";
import { isStepwise, switchesOf } from "../../problem/expression/switches.js";
import { dependsOn, type Expression, operation, substitute, variable } from "../../problem/expression/tree.js";
import type { Rule, Timing } from "../../problem/problem.js";
import {
  dynamicsOf,
  type Equation,
  type Extremum,
  eventsOfKind,
  everythingIn,
  exitOf,
  isSet,
  monitoringOf,
  observedIn,
  observedTimes,
  reflectionOf,
  rulesOf,
  stateNames,
} from "../equation.js";
import { isDividend } from "../traits.js";
import { distinct, hiddenSingularities, type Scan, visibleBreaks } from "./breaks.js";

/** An extremum and the levels that matter to it. */
export interface Watcher extends Extremum, Omit<Timing, "path"> {
  /** +1 for a maximum and −1 for a minimum. */
  readonly side: 1 | -1;
  /** Whether it is read only through comparisons with `levels`, which are then boundaries, and it needs no axis. */
  readonly thresholds: boolean;
  /** In x: its thresholds, or else its initial value and its kinks. None lies behind the initial value. */
  readonly levels: readonly number[];
}

/** The jumps and kinks of some expressions in one variable, and their narrow smooth bumps. */
export interface Irregularities {
  readonly breaks: readonly number[];
  readonly bumps: readonly Singularity[];
}

/** The levels of x that the mesh must respect. */
export interface Landmarks extends Irregularities {
  readonly watchers: readonly Watcher[];
  /** The levels of the exit and of the extrema, which are among the breaks. */
  readonly barriers: readonly number[];
  /** The breaks that matter on dates, and so leave a sharp edge after each. */
  readonly monitored: readonly number[];
  /** Whether every level in a rule is among the breaks. */
  readonly complete: boolean;
}

/** `states` fix the other variables wherever only sampling can tell. */
export function irregularities(
  equation: Equation,
  expressions: readonly Expression[],
  scan: Scan,
  states: readonly (readonly number[])[],
): Irregularities {
  const relevant = expressions.filter((expression) => dependsOn(expression, scan.name));
  if (relevant.length === 0) return { breaks: [], bumps: [] };
  const hidden = hiddenSingularities(relevant, scan, stateNames(equation), states);
  return {
    breaks: distinct([
      ...visibleBreaks(relevant, scan),
      ...flatMap(hidden, ({ at, length }) => (length === 0 ? [at] : [])),
    ]),
    bumps: hidden.filter(({ length }) => length > 0),
  };
}

/** The payoff, and what any exit pays. */
export function lastPaid(equation: Equation): Expression[] {
  const exit = exitOf(equation);
  return exit ? [equation.payoff, exit.pay] : [equation.payoff];
}

/** The payoffs as they stand at the horizon, and what a forward pass reads. */
export function finalPayoffs(equation: Equation): Expression[] {
  if (!equation.observed && !lastPaid(equation).some((payoff) => dependsOn(payoff, "t"))) return lastPaid(equation);
  const at =
    (t: number) =>
    (payoff: Expression): Expression =>
      substitute(payoff, new Map([["t", t]]));
  const observed = observedIn(equation);
  const times = observed.some((value) => dependsOn(value, "t")) ? observedTimes(equation) : [equation.duration];
  return [...lastPaid(equation).map(at(equation.duration)), ...flatMap(times, (t) => observed.map(at(t)))];
}

/** Each level that is a node costs a cell of the coarsest mesh, so beyond this many the rules' levels fall between nodes. */
const MOST_RULE_LEVELS = 16;

/**
 * The payoff where x is at an extremum, and where an earlier extremum has not moved. A slanted break leaves the grid through
 * those edges, at a level that should be a node. After a date or a window, nodes would gather there for no gain.
 */
function alongEdges(equation: Equation, name: string): Expression[] {
  const { extrema, events } = equation;
  if (events.some(({ dates, window }) => dates || window)) return [];
  const [payoff] = finalPayoffs(equation);
  const earlier = extrema.slice(
    0,
    extrema.findIndex((extremum) => extremum.name === name),
  );
  return [
    ...switchesOf(payoff)
      .filter((condition) => dependsOn(condition, name))
      .map((condition) => operation("abs", substitute(condition, new Map([["x", variable(name)]])))),
    ...earlier.map((other) => substitute(payoff, new Map([[other.name, other.initial]]))),
  ];
}

function findWatchers(
  equation: Equation,
  scan: Scan,
  states: readonly (readonly number[])[],
): { watchers: Watcher[]; bumps: Singularity[] } {
  if (equation.extrema.length === 0) return { watchers: [], bumps: [] };
  const expressions = everythingIn(equation);
  // A callback's threshold on an extremum may show only where the rest of the payoff is not zero.
  const elsewhere = flatMap([0.35, 0.5, 0.65], (share) =>
    states.slice(0, 2).map((state) => state.with(0, scan.at(share))),
  );
  const bumps: Singularity[] = [];
  const watchers = equation.extrema.map((extremum): Watcher => {
    const { name, kind, initial } = extremum;
    const { dates, window } = monitoringOf(equation, name) ?? {};
    const side = kind === "max" ? 1 : -1;
    const reset = isSet(equation, name);
    const thresholds = !reset && expressions.every((expression) => isStepwise(expression, name));
    const along = { name, at: scan.at, samples: scan.samples };
    const found = irregularities(equation, expressions, along, elsewhere);
    const corners = thresholds ? [] : irregularities(equation, alongEdges(equation, name), along, elsewhere).breaks;
    const ahead = [...found.breaks, ...corners].filter((level) => reset || side * level >= side * initial);
    // A bump that involves two extrema lies at no one level.
    if (equation.extrema.length === 1) bumps.push(...found.bumps);
    return { name, kind, initial, dates, window, side, thresholds, levels: thresholds ? ahead : [initial, ...ahead] };
  });
  return { watchers, bumps };
}

/** Finds what stays put in x for the whole life of the problem, within the range of `scan`. */
export function findLandmarks(equation: Equation, scan: Scan, states: readonly (readonly number[])[]): Landmarks {
  const { accruals, duration } = equation;
  const [exit, reflection] = [exitOf(equation), reflectionOf(equation)];
  const { watchers, bumps } = findWatchers(equation, scan, states);
  const midway = states.map((state) => state.with(1, duration / 2));
  const inDynamics = irregularities(equation, dynamicsOf(equation), scan, midway);
  const inRules = (wanted: (rule: Rule) => boolean): Irregularities =>
    irregularities(equation, flatMap(rulesOf(equation).filter(wanted), expressionsOf), scan, midway);
  const [continuous, dated] = [inRules(({ dates }) => !dates), inRules((rule) => !!rule.dates && !isDividend(rule))];
  const complete = dated.breaks.length <= MOST_RULE_LEVELS;
  const spread = dated.breaks.filter((_, k) => k % Math.ceil(dated.breaks.length / MOST_RULE_LEVELS) === 0);

  const [lowest, highest] = [scan.at(0), scan.at(1)];
  const within = (level: number): boolean => level > lowest && level < highest;
  const barriers = [
    ...(exit ? [exit.lower, exit.upper] : []),
    ...(reflection ? [reflection.level] : []),
    ...continuous.breaks,
    ...(complete ? dated.breaks : []),
    ...flatMap(watchers, ({ levels }) => levels),
  ].filter(within);
  const monitored = [
    ...spread,
    ...flatMap(watchers, ({ dates, levels }) => (dates ? levels : [])),
    ...visibleBreaks(
      eventsOfKind(equation, "fixing").map(({ weight }) => weight),
      scan,
    ),
  ];
  return {
    watchers,
    barriers,
    complete,
    monitored: monitored.filter(within),
    breaks: [...barriers, ...flatMap(accruals, ({ level }) => level ?? []), ...inDynamics.breaks].filter(within),
    bumps: [...bumps, ...inDynamics.bumps, ...dated.bumps],
  };
}
