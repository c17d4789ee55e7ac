import { flatMap } from "../../numerics/grouping.js";
import { antiderivative, bisect } from "../../numerics/quadrature.js";
import { findSingularities, type Singularity } from "../../numerics/singularities.js";
import { affineForm } from "../../problem/expression/affine.js";
import { compile, functionOfTime } from "../../problem/expression/evaluate.js";
import { hidesBreaks, mayHideBumps, switchesOf } from "../../problem/expression/switches.js";
import { constantValue, dependsOn, type Expression, readsOnly, variablesOf } from "../../problem/expression/tree.js";

/** A range of one variable to search, as an increasing map from [0, 1] that spends its samples where they matter. */
export interface Scan {
  readonly name: string;
  readonly at: (share: number) => number;
  /** How many samples a search for hidden details takes. */
  readonly samples?: number;
}

export function evenScan(name: string, from: number, to: number): Scan {
  return { name, at: (share) => (share === 1 ? to : from + share * (to - from)) };
}

/** Sorted, with values closer than `gap` kept once. */
export function distinct(values: readonly number[], gap = 0): number[] {
  if (values.length < 2) return values.slice();
  const kept: number[] = [];
  // A typed array sorts numbers without calling back.
  const sorted = values.length > 32 ? Float64Array.from(values).sort() : values.toSorted((a, b) => a - b);
  for (const value of sorted) if (!(value - kept[kept.length - 1] <= gap)) kept.push(value);
  return kept;
}

/** The zeros of g among sorted samples, with those of a narrow dip between two of them. */
export function zerosOf(g: (at: number) => number, samples: readonly number[]): number[] {
  const y = samples.map(g);
  const zeros: number[] = [];
  const between = (from: number, to: number): void => {
    const sign = Math.sign(g(from));
    zeros.push(bisect((at) => Math.sign(g(at)) === sign, from, to));
  };
  for (let i = 1; i < samples.length; i++) {
    if (Math.sign(y[i]) !== Math.sign(y[i - 1]) && !Number.isNaN(y[i] - y[i - 1])) between(samples[i - 1], samples[i]);
    else if (y[i] * y[i + 1] > 0 && Math.abs(y[i]) < Math.abs(y[i - 1]) && Math.abs(y[i]) <= Math.abs(y[i + 1])) {
      if (2 * Math.abs(y[i]) > Math.max(Math.abs(y[i - 1]), Math.abs(y[i + 1]))) continue;
      const nudge = 1e-9 * (samples[i + 1] - samples[i - 1]);
      const dip = bisect((at) => (g(at + nudge) - g(at)) * y[i] < 0, samples[i - 1], samples[i + 1]);
      if (!(g(dip) * y[i] < 0)) continue;
      between(samples[i - 1], dip);
      between(dip, samples[i + 1]);
    }
  }
  return zeros;
}

/** Where the formulas show a jump or a kink in one variable, whatever the others are. The scan's ends count. */
export function visibleBreaks(expressions: readonly Expression[], { name, at }: Scan): number[] {
  if (expressions.length === 0) return [];
  const from = at(0);
  const to = at(1);
  const found: number[] = [];
  for (const condition of new Set(flatMap(expressions, switchesOf))) {
    if (!readsOnly(condition, name) || !dependsOn(condition, name)) continue;
    // A table has one such condition for each of its pillars.
    const level = condition.kind === "operation" && condition.operator === "-" ? condition.args[1] : undefined;
    if (level?.kind === "number" && "args" in condition && condition.args[0].kind === "variable") {
      found.push(level.value + 0);
      continue;
    }
    const line = affineForm(condition, [name]);
    if (line) {
      found.push(-compile(line.offset, [])([]) / compile(line.coefficients[0], [])([]) + 0);
      continue;
    }
    const g = compile(condition, [name]);
    const inner = found.filter((level) => level > from && level < to);
    const samples = distinct([...inner, ...Array.from({ length: 257 }, (_, k) => at(k / 256))]);
    found.push(...zerosOf((value) => g([value]), samples));
  }
  return distinct(found.filter((level) => level >= from && level <= to));
}

const SAMPLES = 2048;

/** What only sampling can find: a callback's breaks, and narrow smooth bumps. `states` fix the other variables. */
export function hiddenSingularities(
  expressions: readonly Expression[],
  { name, at, samples = SAMPLES }: Scan,
  names: readonly string[],
  states: readonly (readonly number[])[],
): Singularity[] {
  const slot = names.indexOf(name);
  return flatMap(expressions, (expression) => {
    const hidden = hidesBreaks(expression, name);
    if (!hidden && !mayHideBumps(expression, name)) return [];
    const f = compile(expression, names);
    return flatMap(variablesOf(expression).size > 1 ? states : states.slice(0, 1), (state) => {
      const point = [...state];
      const along = (share: number): number => {
        point[slot] = at(share);
        return f(point);
      };
      return findSingularities(along, 0, 1, samples)
        .filter(({ length }) => hidden || length > 0)
        .map(({ at: share, length }) => ({ at: at(share), length: (at(share + 1e-6) - at(share)) * 1e6 * length }));
    });
  });
}

const MAX_BUMPS = 64;
/** Samples in time are a little under a quarter of a day apart, for up to a century. */
const SAMPLES_A_YEAR = 1500;
const MOST_SAMPLES = 100 * SAMPLES_A_YEAR;

/** The callbacks in an expression, and the largest formulas beside them, that could hide a detail in time. */
function searchedParts(expression: Expression): Expression[] {
  if (!hidesBreaks(expression, "t")) return mayHideBumps(expression, "t") ? [expression] : [];
  return expression.kind === "operation" ? flatMap(expression.args, searchedParts) : [expression];
}

/**
 * A callback is searched apart from the formula around it, and once. A Greek's bump then meets exactly the same breaks,
 * and so the same time steps.
 */
const searched = new WeakMap<object, Map<string, Singularity[]>>();

function hiddenInTime(
  part: Expression,
  end: number,
  names: readonly string[],
  state: readonly number[],
): Singularity[] {
  const plain = part.kind === "opaque" && part.args.every(({ kind }) => kind === "variable");
  const owner = plain ? part.apply : part;
  const key = [end, ...[...variablesOf(part)].map((name) => `${name} ${state[names.indexOf(name)]}`)].join();
  const known = searched.get(owner) ?? new Map<string, Singularity[]>();
  const samples = Math.min(Math.max(Math.ceil(end * SAMPLES_A_YEAR), SAMPLES), MOST_SAMPLES);
  const found = known.get(key) ?? hiddenSingularities([part], { ...evenScan("t", 0, end), samples }, names, [state]);
  searched.set(owner, known.set(key, found));
  return found;
}

/**
 * The times in (0, end) at which any of the expressions jumps or kinks, and some around each brief smooth event.
 * `state` holds every variable in `names`.
 */
export function timeBreaks(expressions: readonly Expression[], end: number, names = ["t"], state = [0]): number[] {
  const timed = expressions.filter((expression) => dependsOn(expression, "t"));
  if (timed.length === 0) return [];
  const scan = evenScan("t", 0, end);
  const hidden = flatMap([...new Set(flatMap(timed, searchedParts))], (part) => hiddenInTime(part, end, names, state));
  const brief = hidden.filter(
    ({ at, length }) => length > 0 && length < end / 64 && Math.min(at, end - at) > 4 * length,
  );
  const knots = flatMap(brief.slice(0, MAX_BUMPS), ({ at, length }) =>
    [-8, -3, 0, 3, 8].map((multiple) => at + multiple * length),
  );
  const found = [
    ...visibleBreaks(timed, scan),
    ...flatMap(hidden, ({ at, length }) => (length === 0 ? [at] : [])),
    ...knots,
  ];
  return distinct(found).filter((t) => t > 0 && t < end);
}

/**
 * A layer changes `steeper` times as much in the first `share` of a span as in the next. Knots double their distance from
 * the edge, from half way through the change. The edge itself is read a little inside the span.
 */
const LAYER = { share: 1 / 16, steeper: 8, inside: 1e-7, knots: [1, 2, 4, 8, 16, 32, 64, 128], least: 1e-9 };

/** Knots across a quick smooth change that starts at `edge`, in a span of signed length `reach`. */
function layerAt(f: (t: number) => number, edge: number, reach: number): number[] {
  const [own, near, far] = [LAYER.inside, LAYER.share, 2 * LAYER.share].map((share) => f(edge + share * reach));
  const change = Math.abs(near - own);
  if (!(change > LAYER.steeper * Math.abs(far - near) + LAYER.least * Math.abs(near)) || change === Infinity) return [];
  let share = LAYER.share;
  while (share > 4 * LAYER.inside && Math.abs(f(edge + share * reach) - own) > change / 2) share /= 2;
  return LAYER.knots.filter((multiple) => multiple * share < 0.5).map((multiple) => edge + multiple * share * reach);
}

/**
 * The times that steps must end on for an integral of the expressions to be right: their breaks, and knots across any
 * layer beside a break, today or the end. A step that is long beside a layer would not see it at all.
 */
export function timeKnots(expressions: readonly Expression[], end: number, names = ["t"], state = [0]): number[] {
  const timed = expressions.filter((expression) => dependsOn(expression, "t"));
  if (timed.length === 0) return [];
  const breaks = timeBreaks(timed, end, names, state);
  const edges = [0, ...breaks, end];
  const parts = new Set(flatMap(timed, searchedParts));
  const layers = flatMap([...parts], (part) => {
    const [g, point, slot] = [compile(part, names), [...state], names.indexOf("t")];
    const f = (t: number): number => {
      point[slot] = t;
      return g(point);
    };
    return flatMap(edges.slice(1), (to, k) => [
      ...layerAt(f, edges[k], to - edges[k]),
      ...layerAt(f, to, edges[k] - to),
    ]);
  });
  return layers.length === 0 ? breaks : distinct([...breaks, ...layers]);
}

/** t ↦ ∫₀ᵗ of an expression in t, for t up to `end`. */
export function integralOverTime(expression: Expression, end: number): (t: number) => number {
  const value = constantValue(expression);
  if (value !== undefined || end === 0) return (t) => (value ?? 0) * t;
  return antiderivative(functionOfTime(expression), [0, ...timeKnots([expression], end), end]);
}

/** A function of t as an expression that declares its breaks. */
export function expressionOfTime(label: string, f: (t: number) => number, breaks: readonly number[]): Expression {
  // It is mostly asked for many places at one time, and may be an integral.
  const latest = Float64Array.of(Number.NaN, Number.NaN);
  return {
    kind: "opaque",
    label,
    args: [{ kind: "variable", name: "t" }],
    apply: (args) => {
      const t = args[0];
      if (t !== latest[0]) {
        latest[1] = f(t);
        latest[0] = t;
      }
      return latest[1];
    },
    breaks: [breaks],
  };
}

export function readsOnlyTime(...expressions: Expression[]): boolean {
  return expressions.every((expression) => readsOnly(expression, "t"));
}
