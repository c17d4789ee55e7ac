import { cellsBetween, type MeshDesign } from "../../numerics/mesh.js";
import { invalid, unsupported } from "../../problem/errors.js";
import { compile } from "../../problem/expression/evaluate.js";
import {
  constant,
  constantValue,
  type Expression,
  type Opaque,
  operation,
  variable,
} from "../../problem/expression/tree.js";
import { rememberingRow } from "../../problem/leverage-function.js";
import type { Problem } from "../../problem/problem.js";
import type { LaneScheme } from "../../solvers/axes/lanes.js";
import { tensorLaneScheme } from "../../solvers/axes/tensor.js";
import { inCalendarTime, toEquation } from "../../solvers/compile/to-equation.js";
import { type Equation, initialState, notFinite, rulesOf, stateNames } from "../../solvers/equation.js";
import { passCost } from "../../solvers/forward/scheme.js";
import { gridScheme } from "../../solvers/grid/grid-scheme.js";
import { countSheets } from "../../solvers/grid/sheets.js";
import { Space } from "../../solvers/grid/space.js";
import type { Interval } from "../../solvers/march/timeline.js";
import { extentOf } from "../../solvers/planning/domain.js";
import { drawEnvelope, originOf } from "../../solvers/planning/envelope.js";
import { SPACING } from "../../solvers/planning/foci.js";
import { irregularities } from "../../solvers/planning/landmarks.js";
import { type Layout, layOut } from "../../solvers/planning/layout.js";
import { sampleStates } from "../../solvers/planning/samples.js";
import type { Cost, Sizes } from "../../solvers/scheme.js";
import { withVolatility } from "./setting.js";

/** log(leverage / target), which is −½ log E[σ² | x]. It is smoother than the leverage, as it leaves out the target's shape. */
export type Gain = (x: number, t: number) => number;

/** The leverage in a model's volatility. A grid is planned for one gain, and a march then sets another on each step. */
export class LeverageNode {
  readonly expression: Opaque;
  private version = 0;
  private gain: Gain;

  constructor(
    target: Expression,
    private readonly planned: Gain,
  ) {
    this.gain = planned;
    const scale = rememberingRow((x, t) => Math.exp(this.gain(x, t)));
    this.expression = {
      kind: "opaque",
      label: "leverage",
      args: [target, variable("x"), variable("t")],
      apply: (args) => args[0] * scale(args[1], args[2], this.version),
      breaks: [[], [], []],
      version: () => this.version,
    };
  }

  set(gain: Gain): void {
    this.gain = gain;
    this.version++;
  }

  reset(): void {
    this.set(this.planned);
  }

  /** The expression with a leverage of 1. */
  removeFrom(part: Expression): Expression {
    if (part.kind === "opaque" && part.apply === this.expression.apply) return constant(1);
    return part.kind === "operation" ? operation(part.operator, ...part.args.map((arg) => this.removeFrom(arg))) : part;
  }
}

/** The grids on which one model is calibrated, at every size. */
export interface CalibrationGrid {
  readonly layout: Layout;
  readonly features: LaneScheme;
  readonly node: LeverageNode;
  /** The model's variance without its leverage. */
  readonly own: Expression;
  readonly target: (x: number, t: number) => number;
  /** The prices at which the leverage may jump or kink: the volatilities' own breaks, barriers, and local times' levels. */
  readonly breaks: readonly number[];
  sizes(refinement: number): Sizes;
  cost(sizes: Sizes): Cost;
}

// These were tuned on validation/checks/calibration.ts.
/** The half-width of the domain, in standard deviations. */
const REACH = 6;
/** The law of x widens from a point, so time is cut at ratios of at most this, down to this share of the first expiry. */
const YOUTH = { ratio: 3, share: 1 / 16 };
/** Base steps for each e-fold of the time gone by, and before the first cut. */
const STEPS = { perFold: 2, first: 2 };
/** The mesh at the spot is that of a problem this many times as long as the first expiry. */
const RESOLVED = 2;
/** A step is taken twice, and its masses are summed three times. */
const MARCH_WORK = 2.5;
/** Nanoseconds a row and step for each sheet of an extremum, on which the volatility is evaluated afresh. */
const SHEET_WORK = 600;
const MOST_AXES = 3;

/** The layout's intervals, cut further while the law of x is young. */
function withYouth(intervals: readonly Interval[], soonest: number): Interval[] {
  const least = Math.min(YOUTH.share * soonest, intervals[0].to / YOUTH.ratio);
  const pieces = intervals.flatMap(({ from, to, steps }) => {
    const start = from || least;
    const count = Math.ceil(Math.log(to / start) / Math.log(YOUTH.ratio) - 1e-9) || 1;
    const edge = (k: number): number => (k === count ? to : start * (to / start) ** (k / count));
    return Array.from({ length: count }, (_, k) => {
      const [early, late] = [edge(k), edge(k + 1)];
      const wanted = Math.max(STEPS.perFold * Math.log(late / early), (steps * (late - early)) / (to - from));
      return { from: early, to: late, steps: Math.max(Math.round(wanted), 1), rough: false };
    });
  });
  return [{ from: 0, to: least, steps: STEPS.first, rough: false }, ...pieces];
}

/** The target as a function. Its sign means nothing to a law, but it must be a number. */
function functionOf(target: Expression): CalibrationGrid["target"] {
  const evaluate = compile(target, ["x", "t"]);
  return (x, t) => {
    const value = evaluate([x, t]);
    if (Number.isFinite(value)) return Math.abs(value);
    throw notFinite("options.target", value, [
      ["x", x],
      ["t", t],
    ]);
  };
}

/** A gain that is good enough to plan a first grid on: the features stay as they start, unless that leaves little volatility. */
export function guessGain(problem: Problem): Gain {
  if (constantValue(problem.model.volatility) === 0) {
    invalid("model.volatility", "it is 0, so no leverage can reach the target.", "Give a volatility above 0.");
  }
  const equation = inCalendarTime(problem);
  const { deviation } = drawEnvelope(originOf(equation, [equation.start]), 1);
  const least = (deviation * deviation) / equation.duration / 4 || 1;
  const [variance, state] = [compile(equation.variance, stateNames(equation)), initialState(equation)];
  return (x, t) => {
    [state[0], state[1]] = [x, t];
    return -0.5 * Math.log(Math.max(variance(state) || 0, least));
  };
}

function requireMarchable({ equation, states, watchers }: Layout): void {
  const choice = rulesOf(equation).find((rule) => rule.choice);
  if (choice) {
    const reason = "the volatility reads what this choice sets, so the model's prices depend on the trade.";
    unsupported(`${choice.path}.choice`, reason, "Let the event happen on a condition.");
  }
  const [profile] = equation.profiles;
  if (profile) {
    const reason = "a volatility that reads the occupation at the spot cannot be calibrated.";
    unsupported(`features.${profile.name}`, reason, "Use a fixed level, or cells.");
  }
  const spread = states.filter(({ kind }) => kind === "smooth" || kind === "spot");
  const axes = equation.accruals.length + spread.length + watchers.filter(({ thresholds }) => !thresholds).length;
  if (axes <= MOST_AXES) return;
  const reason = `the model reads ${axes} features, and a calibration carries up to ${MOST_AXES}.`;
  unsupported("features", reason, "Let the volatility read fewer, or join cells in one integral.");
}

/** The target's standard deviation of log x by a time, as the spot feels it. */
function deviationBy(equation: Equation, target: CalibrationGrid["target"], time: number): number {
  const shares = [0.125, 0.375, 0.625, 0.875];
  return Math.sqrt((time * shares.reduce((sum, share) => sum + target(equation.start, share * time) ** 2, 0)) / 4);
}

/**
 * A mesh that ends where the target's would, since x has the target's law. The model's own envelope takes the factor
 * near its mean, and so misses that the leverage is low just where the factor is high.
 */
function withEndsOf(local: Problem, { mesh, ends }: Layout): MeshDesign {
  const equation = toEquation(local);
  if (ends.some(Boolean) || equation.ends?.some(Boolean)) return mesh;
  const envelope = drawEnvelope(originOf(equation, [equation.start]), REACH);
  const [low, high] = extentOf(equation, envelope).map(Math.exp);
  if (!(low > 0 && low < equation.start && high > equation.start && high < Infinity)) return mesh;
  const anchors = [low, ...mesh.anchors.slice(1, -1).filter((level) => level > low && level < high), high];
  return { ...mesh, anchors, cells: cellsBetween(mesh.foci, anchors.map(Math.log)) };
}

/** `planned` is the gain to lay the grids out for, and `soonest` the first expiry that they must resolve. */
export function planCalibration(problem: Problem, local: Expression, planned: Gain, soonest: number): CalibrationGrid {
  const node = new LeverageNode(local, planned);
  const target = functionOf(local);
  const equation = toEquation(withVolatility(problem, operation("*", node.expression, problem.model.volatility)));
  const { start, duration } = equation;
  const spacing = SPACING * deviationBy(equation, target, RESOLVED * soonest);
  const foci = spacing > 0 ? [{ at: Math.log(start), scale: 2 * spacing, spacing }] : [];
  const plain = layOut(equation, { spots: [start], shortest: duration, reach: REACH, foci });
  requireMarchable(plain);
  const mesh = equation.factor ? withEndsOf(withVolatility(problem, local), plain) : plain.mesh;
  const layout = { ...plain, mesh, intervals: withYouth(plain.intervals, soonest) };
  const features = tensorLaneScheme(layout);
  const backward = gridScheme(layout, features, { spots: [start], times: [0] });

  const { anchors } = layout.mesh;
  const [low, high] = [anchors[0], anchors[anchors.length - 1]];
  const scan = { name: "x", at: (share: number) => low * (high / low) ** share };
  const states = sampleStates(equation, layout.envelopes.typical, [0, 0.5, 1]);
  const breaks = [
    ...irregularities(equation, [equation.variance], scan, states).breaks,
    ...layout.watchers.flatMap(({ levels, thresholds }) => (thresholds ? levels : [])),
    ...equation.accruals.flatMap(({ level }) => level ?? []),
  ];
  return {
    layout,
    features,
    node,
    own: node.removeFrom(equation.variance),
    target,
    breaks: layout.frame
      ? []
      : anchors.slice(1, -1).filter((level) => breaks.some((other) => Math.abs(other / level - 1) < 1e-6)),
    sizes: (refinement) => backward.fit(backward.sizes(refinement)),
    cost: (sizes) => {
      const cost = passCost(layout, features, sizes, backward.cost(sizes), 1);
      const space = new Space(layout, sizes.nodes ?? 0);
      const evaluated = countSheets(space).sheets * space.rows * sizes.steps;
      return { ...cost, work: MARCH_WORK * cost.work + SHEET_WORK * evaluated };
    },
  };
}
