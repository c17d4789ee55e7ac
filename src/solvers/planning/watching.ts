import { flatMap } from "../../numerics/grouping.js";
import { where } from "../../problem/expression/intervals.js";
import { hidesBreaks, isStepwise, near, switchesOf } from "../../problem/expression/switches.js";
import { constantValue, dependsOn, nodesOf, variablesOf } from "../../problem/expression/tree.js";
import type { Rule } from "../../problem/problem.js";
import { type Equation, everythingIn, exerciseOf, fadingOf, rulesOf } from "../equation.js";
import { evenScan, visibleBreaks } from "./breaks.js";
import type { Envelope } from "./envelope.js";
import type { Layout } from "./layout.js";

/** An accrual that only grows, and that a continuous rule resets or compares with a level. Its axis is even and fixed. */
export interface Clock {
  readonly name: string;
  readonly low: number;
  /** The width of a base cell, and their number. A level is on a node. */
  readonly cell: number;
  readonly cells: number;
  /** The usual time that it takes over a cell. */
  readonly tick: number;
  /** The usual time that it takes to its level. */
  readonly run: number;
  /** Whether it is reset, has one speed wherever it runs, and needs no node beyond its level. */
  readonly excursion: boolean;
}

/** How the grid watches the rules that have no dates. */
export interface Watching {
  /** Those whose region has nodes for its edges. They are boundary conditions. */
  readonly held: readonly Rule[];
  /** The others, which are looked at after every step. That errs by the square root of the step. */
  readonly sampled: readonly Rule[];
  readonly clocks: readonly Clock[];
}

/** A clock has at least this many base cells up to its level, and over its whole range. */
const FEWEST_CELLS = { toLevel: 2, inAll: 6 };

function clockOf(equation: Equation, index: number, outer: Envelope, typical: Envelope): Clock | undefined {
  const { name, initial, speed, level: spike } = equation.accruals[index];
  const rules = rulesOf(equation);
  const watched = rules.filter(({ dates }) => !dates);
  const resets = flatMap(rules, ({ set }) =>
    set.filter((assignment) => assignment.name === name).map(({ value }) => constantValue(value)),
  );
  const [low, high] = [Math.min(resets[0] ?? initial, initial), Math.max(...outer.accruals[index].high)];
  // A speed that takes few values is at its greatest wherever the clock runs, though a usual path may never get there.
  const usual = isStepwise(speed, "x") ? high : Math.max(...typical.accruals[index].high);
  const gained = usual - initial || high - initial;
  const grows =
    outer.accruals[index].low.every((bound) => bound >= low) &&
    gained > 0 &&
    fadingOf(equation.accruals[index]).rate === 0;
  const levels = visibleBreaks(
    watched.map(({ when }) => when),
    evenScan(name, low, high + 1e-9 * (high - low)),
  );
  if (spike !== undefined || !grows || resets.some((value) => value !== low) || levels.length > 1 || levels[0] === low)
    return undefined;
  const [level = high] = levels;
  const toLevel = Math.max(FEWEST_CELLS.toLevel, Math.ceil((FEWEST_CELLS.inAll * (level - low)) / gained - 1e-6));
  const cell = (level - low) / Math.min(toLevel, 4 * FEWEST_CELLS.inAll);
  const settled = everythingIn(equation).every((part) => !dependsOn(near(part, name, level + cell), name));
  const stops = watched.some(
    ({ when, stop, window }) =>
      stop && !window && (where(when, false, new Map())?.get(name)?.[1] ?? Infinity) <= level + 1e-9 * cell,
  );
  const cells = Math.ceil(((settled || stops ? level : high) - low) / cell - 1e-6);
  const pace = equation.duration / gained;
  const uniform =
    isStepwise(speed, "x") &&
    variablesOf(speed).size === 1 &&
    nodesOf(speed).filter((node) => node.kind === "operation" && node.operator === "?").length === 1;
  const excursion = uniform && resets.length > 0 && levels.length === 1 && (settled || stops);
  return { name, low, cell, cells, tick: cell * pace, run: (level - low) * pace, excursion };
}

export function planWatching(equation: Equation, outer: Envelope, typical: Envelope): Watching {
  const rules = rulesOf(equation).filter(({ dates }) => !dates);
  const involves = ({ when, set }: Rule, name: string): boolean =>
    dependsOn(when, name) || set.some((assignment) => assignment.name === name);
  const clocks = flatMap(equation.accruals, ({ name, speed }, index) =>
    constantValue(speed) !== 0 && rules.some((rule) => involves(rule, name))
      ? (clockOf(equation, index, outer, typical) ?? [])
      : [],
  );
  const states = new Set(equation.states.map(({ name }) => name));
  const onNodes = (name: string): boolean => states.has(name) || clocks.some((clock) => clock.name === name);
  const stepwise = (name: string): boolean =>
    equation.extrema.some((extremum) => extremum.name === name) &&
    everythingIn(equation).every((part) => isStepwise(part, name));
  const sharp = ({ when, set, choice }: Rule): boolean => {
    const read = [...variablesOf(when)];
    const edges = switchesOf(when).map((condition) => [...variablesOf(condition)]);
    return (
      !choice &&
      set.every(({ name, value }) => onNodes(name) && !(dependsOn(value, name) && dependsOn(value, "x"))) &&
      read.every((name) => name === "x" || onNodes(name) || stepwise(name)) &&
      (read.length === 1 || !read.some((name) => hidesBreaks(when, name))) &&
      edges.every((names) => names.length === 1 || names.every((name) => states.has(name)))
    );
  };
  const held = rules.filter(sharp);
  return {
    held,
    sampled: rules.filter((rule) => !held.includes(rule)),
    clocks: clocks.filter(({ name }) => held.some((rule) => involves(rule, name))),
  };
}

/**
 * Whether American exercise is taken in two implicit stages, with its boundaries placed within their cells. Nothing may
 * happen between the stages. The payoff must stand still on the mesh, since the second stage would overshoot a sudden rise.
 */
export function tracksExercise({
  equation,
  watching,
  frame,
}: Pick<Layout, "equation" | "watching" | "frame">): boolean {
  return (
    exerciseOf(equation) === "american" &&
    !equation.factor &&
    !frame &&
    equation.accruals.length + watching.held.length + watching.sampled.length === 0 &&
    !dependsOn(equation.payoff, "t")
  );
}
