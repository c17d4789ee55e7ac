import { cellOf } from "../../numerics/interpolation.js";
import { findSingularities } from "../../numerics/singularities.js";
import { affineForm } from "../../problem/expression/affine.js";
import { compile } from "../../problem/expression/evaluate.js";
import { hidesBreaks, isStepwise, mayHideBumps, near, switchesOf } from "../../problem/expression/switches.js";
import { constantValue, dependsOn, type Expression, nodesOf, variablesOf } from "../../problem/expression/tree.js";
import { dynamicsOf, type Equation, exerciseOf, levelAt, payoffsOf, rulesOf, stateNames } from "../equation.js";
import { evenScan } from "../planning/breaks.js";
import { finalPayoffs, irregularities } from "../planning/landmarks.js";
import type { Layout } from "../planning/layout.js";
import { sampleStates } from "../planning/samples.js";
import { type Accepts, declined } from "../traits.js";

/** A partition of x into cells, in each of which every accrual has a constant speed. */
export interface Cells {
  /** By cell, then by accrual. The last cell's count is left implicit. */
  readonly speeds: readonly (readonly number[])[];
  readonly cellAt: (x: number) => number;
}

export const isIdle = (speeds: readonly number[]): boolean => speeds.every((speed) => speed === 0);

const SIMPLEX: Accepts = {
  factor: false,
  accrual: true,
  extremum: true,
  extremumWindow: true,
  exercise: true,
  exit: true,
  dividend: true,
  payment: true,
  localTime: false,
  profile: false,
  state: false,
  cap: false,
  fixing: false,
  reflection: false,
  choice: false,
  assignment: false,
  continuousRule: false,
};

/** The cells, if every accrual's speed is constant between anchors. Stretches with the same speeds are one cell. */
export function findCells({ equation, mesh, frame, watchers }: Layout): Cells | undefined {
  if (equation.accruals.length === 0) return undefined;
  const stepwise = equation.accruals.every(
    ({ speed }) => [...variablesOf(speed)].every((name) => name === "x") && isStepwise(speed, "x"),
  );
  // A rule's break in a count would fall anywhere between two of them.
  const decisive = variablesOf(...rulesOf(equation).flatMap((rule) => [rule.when, ...switchesOf(rule.pay)]));
  const plain =
    equation.accruals.every(({ name }) => !decisive.has(name)) &&
    watchers.every(({ dates, thresholds }) => !dates || thresholds);
  if (!stepwise || !plain || frame || declined(SIMPLEX, equation)) return undefined;
  const functions = equation.accruals.map(({ speed }) => compile(speed, ["x"]));
  const bySegment = mesh.anchors
    .slice(1)
    .map((end, k) => functions.map((speed) => speed([(mesh.anchors[k] + end) / 2])));
  const unique = [...new Map(bySegment.map((speeds) => [speeds.join(), speeds])).values()];
  if (unique.length < 2 || !unique.flat().every(Number.isFinite)) return undefined;
  // Where nothing accrues in the last cell, the features on a lane are the same at every time.
  const speeds = unique.sort((a, b) => +isIdle(a) - +isIdle(b));
  const keys = speeds.map((cell) => cell.join());
  return { speeds, cellAt: (x) => keys.indexOf(bySegment[cellOf(mesh.anchors, x)].join()) };
}

export const everything = (equation: Equation): Expression[] => [...finalPayoffs(equation), ...dynamicsOf(equation)];

/** A few usual states at the horizon, for what only sampling can find. */
export function usualStates({ equation, envelopes }: Layout): number[][] {
  const { low, high } = envelopes.inner.spot;
  const [middle] = sampleStates(equation, envelopes.typical, [0.5]);
  return [0.3, 0.5, 0.7].map((share) =>
    middle.with(0, levelAt(equation, (1 - share) * low[low.length - 1] + share * high[high.length - 1])),
  );
}

/**
 * The shares of an accrual's final range, ends included, at which a payoff or a coefficient breaks or has a narrow
 * bump. With two cells, they are shares of the time spent in the first.
 */
export function breakShares(layout: Layout, { speeds }: Cells): number[] {
  const { equation } = layout;
  const states = usualStates(layout);
  return equation.accruals.flatMap(({ name, initial }, a) => {
    const [from, to] = [Math.min, Math.max].map(
      (pick) => initial + equation.duration * pick(...speeds.map((cell) => cell[a])),
    );
    if (from === to) return [];
    const { breaks, bumps } = irregularities(equation, everything(equation), evenScan(name, from, to), states);
    const narrow = bumps.filter(({ length }) => length < (to - from) / 50).map(({ at }) => at);
    const rising = speeds[0][a] > speeds[speeds.length - 1][a];
    return [...breaks, ...narrow].map((level) => (rising ? level - from : to - level) / (to - from));
  });
}

const CHORDS = 24;

/** Whether anything breaks along the features. A callback is searched along chords of the simplex. */
export function isKinked(layout: Layout, { speeds }: Cells): boolean {
  const { equation } = layout;
  const { accruals, duration } = equation;
  const reads = (part: Expression): boolean => accruals.some(({ name }) => dependsOn(part, name));
  if (everything(equation).flatMap(switchesOf).some(reads)) return true;
  const featuresAt = (times: readonly number[]): number[] => {
    const total = times.reduce((sum, time) => sum + time);
    return accruals.map(({ initial }, a) =>
      times.reduce((sum, time, k) => sum + (duration * time * speeds[k][a]) / total, initial),
    );
  };
  const states = usualStates(layout);
  const opaque = everything(equation).filter((part) => accruals.some(({ name }) => hidesBreaks(part, name)));
  return opaque.some((part) => {
    const f = compile(part, stateNames(equation));
    return Array.from({ length: CHORDS }).some((_, chord) => {
      const corner = featuresAt(speeds.map((_, k) => (k === Math.floor((chord * speeds.length) / CHORDS) ? 1 : 1e-3)));
      const inner = featuresAt(speeds.map((_, k) => 0.01 + (((chord + 1) * Math.sqrt(2 + 1.37 * k)) % 1) ** 3));
      const state = [...states[chord % states.length]];
      const along = (share: number): number => {
        for (let a = 0; a < accruals.length; a++) state[2 + a] = corner[a] + share * (inner[a] - corner[a]);
        return f(state);
      };
      return findSingularities(along, 0, 1, 128).some(({ length }) => length === 0);
    });
  });
}

/** Whether a payoff may have a bump or a steep step along the features. The exponential of a sum of them has neither. */
export function mayBeBumpy(equation: Equation): boolean {
  const names = equation.accruals.map(({ name }) => name);
  const tamed = (part: Expression): Expression => {
    if (part.kind !== "operation") return part;
    const { operator, args } = part;
    return operator === "exp" && affineForm(args[0], names) ? args[0] : { ...part, args: args.map(tamed) };
  };
  return finalPayoffs(equation)
    .map(tamed)
    .some((payoff) => names.some((name) => hidesBreaks(payoff, name) || mayHideBumps(payoff, name)));
}

/** Whether a payoff takes a root, a logarithm or an inverse of the features, and so may be singular at or near an end. */
export function hasCusp(equation: Equation): boolean {
  const reads = (part: Expression): boolean => equation.accruals.some(({ name }) => dependsOn(part, name));
  return finalPayoffs(equation).some((payoff) =>
    nodesOf(payoff).some((node) => {
      if (node.kind !== "operation") return false;
      const { operator, args } = node;
      const power = operator === "^" ? constantValue(args[1]) : 1;
      const fractional = !(Number.isInteger(power) && (power as number) >= 0);
      return operator === "/"
        ? reads(args[1])
        : (operator === "sqrt" || operator === "log" || fractional) && reads(args[0]);
    }),
  );
}

/** With two cells: the share of the time in the first beyond which nothing depends on that time any more. */
export function saturation(equation: Equation, { speeds }: Cells, shares: readonly number[]): number | undefined {
  const [{ name, initial }, ...others] = equation.accruals;
  const last = Math.max(0, ...shares);
  if (others.length > 0 || speeds.length > 2 || last >= 1) return undefined;
  // If the last cell accrues too, a lane's feature changes with time, and only the final payoff may read it.
  const earlier = [...dynamicsOf(equation), ...payoffsOf(equation).slice(exerciseOf(equation) === "european" ? 1 : 0)];
  if (!isIdle(speeds[1]) && earlier.some((part) => dependsOn(part, name))) return undefined;
  const beyond = initial + equation.duration * (speeds[1][0] + ((speeds[0][0] - speeds[1][0]) * (last + 1)) / 2);
  return [...payoffsOf(equation), ...dynamicsOf(equation)].some((part) => dependsOn(near(part, name, beyond), name))
    ? undefined
    : last;
}
