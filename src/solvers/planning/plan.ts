import { flatMap } from "../../numerics/grouping.js";
import type { Focus } from "../../numerics/mesh.js";
import { unsupported } from "../../problem/errors.js";
import { constantValue } from "../../problem/expression/tree.js";
import type { SolveOptions } from "../../problem/options.js";
import { findCells } from "../axes/cells.js";
import { commonSteps, simplexScheme } from "../axes/simplex.js";
import { sparseGridScheme } from "../axes/sparse-grid.js";
import { MAX_AXES, tensorLaneScheme } from "../axes/tensor.js";
import { characteristicScheme, type Noise } from "../characteristic.js";
import { type Carrier, laneCarrier, linearCarrier } from "../elements/carriers.js";
import { elementScheme } from "../elements/scheme.js";
import { againstElements } from "../elements/suits.js";
import { type Equation, exerciseOf, observedTimes } from "../equation.js";
import { forwardScheme } from "../forward/scheme.js";
import { gridScheme } from "../grid/grid-scheme.js";
import { linearForm } from "../linear/form.js";
import { linearScheme } from "../linear/scheme.js";
import type { Probes, Scheme } from "../scheme.js";
import { reduceAverage } from "../symmetries/average.js";
import { reduceExponential } from "../symmetries/exponential.js";
import { reduceExtremum } from "../symmetries/extremum.js";
import { reduceToFactor } from "../symmetries/factor-alone.js";
import { reduceToGap } from "../symmetries/gap.js";
import { fixMovingLevels } from "../symmetries/moving-levels.js";
import { reduceRatio } from "../symmetries/ratio.js";
import { type Reduction, restoreScheme } from "../symmetries/reduction.js";
import { reduceShift } from "../symmetries/shift.js";
import { originOf } from "./envelope.js";
import { type Layout, type LayoutRequest, layOut } from "./layout.js";
import { chooseReach, tailBeyond } from "./tails.js";

export interface Plan {
  readonly scheme: Scheme;
  /** Absent when there is no mesh. */
  readonly layout?: Layout;
  /** The half-width of the domain, in standard deviations. */
  readonly reach: number;
  /** The size of a usual payoff, against which a value counts as next to nothing. */
  readonly magnitude: number;
  /** A bound on what is paid beyond the domain, by the chance of getting there. */
  readonly tail?: () => number;
  /** The equation that the scheme really solves, after any symmetry. */
  readonly equation: Equation;
  readonly notes: readonly string[];
}

export interface PlanRequest
  extends Pick<SolveOptions, "method" | "symmetry" | "exerciseBoundary">,
    Pick<LayoutRequest, "frozen"> {
  readonly probes: Probes;
  readonly reach?: number;
  /** Whether to use spectral elements: wherever they suit, or else to refuse the problem. Otherwise x has differences. */
  readonly elements?: "preferred" | "required";
  /** Called between the stages of planning, to end it by throwing. */
  readonly checkpoint?: () => void;
}

const ENDS = { unreached: "never reached", absorbing: "absorbing", reflecting: "left as soon as it is reached" };
const STATES = {
  linear: "only adds to what is paid, so two nodes serve for it",
  finite: "takes few values, which are its nodes",
  spot: "is an earlier x, so it has the nodes of the mesh",
  smooth: "has an axis of its own",
};

/** A method. Its scheme on differences is built only if elements do not take over. */
interface Choice {
  readonly build: () => Scheme;
  /** The features as elements would carry them, if they can. */
  readonly carry?: () => Carrier | undefined;
  readonly note: string;
}

function chooseScheme(layout: Layout, probes: Probes, method: SolveOptions["method"]): Choice {
  const { equation, watchers } = layout;
  const refuse = (reason: string): never =>
    unsupported("method", `${method} cannot solve this problem: ${reason}.`, "Leave the method to the planner.");
  const spread = layout.states.filter(({ kind }) => kind === "smooth" || kind === "spot");
  const axes = equation.accruals.length + spread.length + watchers.filter(({ thresholds }) => !thresholds).length;
  const { observed } = equation;
  if (observed) {
    if (method !== undefined && method !== "feature-grid") refuse("only the feature grid runs forward");
    return {
      build: () => forwardScheme(layout, observed, axes),
      note: "The equation runs forward from today's state.",
    };
  }
  const form = method === undefined || method === "linear" ? linearForm(equation) : undefined;
  if (form) {
    return {
      build: () => linearScheme(layout, form, probes),
      carry: () => linearCarrier(layout, form),
      note: "The payoff is linear in the measure, so the features need no axes.",
    };
  }
  if (method === "linear")
    refuse(
      "it needs a European payoff that is linear in the features, and a model with no factor that does not read them",
    );
  if (equation.profiles.length > 0) {
    const reason =
      "occupation at the spot is solved only for a payoff that is linear in it, with no extremum, exit or event, under a model that does not read it and has no factor.";
    unsupported(`features.${equation.profiles[0].name}`, reason, "Use a fixed level, or cells.");
  }
  const cells = method === undefined || method === "simplex-lattice" ? findCells(layout) : undefined;
  const unit = cells && commonSteps(layout);
  const compact =
    cells && (cells.speeds.length <= equation.accruals.length + 1 || axes > MAX_AXES || method !== undefined);
  if (cells && unit && compact) {
    const note = `The features are sums of the times in ${cells.speeds.length} cells, which lie on a simplex.`;
    return { build: () => simplexScheme(layout, cells, unit, probes), note };
  }
  if (method === "simplex-lattice")
    refuse("it needs features that are times in two or more cells, and dates on even steps");
  if (method === "sparse-grid" && equation.accruals.length === 0) refuse("it needs features that accrue");
  if (axes > MAX_AXES && method === "feature-grid") refuse(`it has ${axes} feature axes, and the limit is ${MAX_AXES}`);
  if (axes > MAX_AXES || method === "sparse-grid") {
    return {
      build: () => sparseGridScheme(layout, probes),
      note: `The ${axes} features are smooth, so small grids in them are combined.`,
    };
  }
  const space = equation.factor ? "x and y" : "x";
  const note =
    axes > 0
      ? `The grid is in ${equation.factor ? "x, y" : "x"} and ${axes} feature ${axes === 1 ? "axis" : "axes"}.`
      : layout.states.length > 0
        ? `The grid is in ${space}, for each value of the states.`
        : `No feature needs an axis, so the grid is in ${space} alone.`;
  const lanes = tensorLaneScheme(layout);
  return { build: () => gridScheme(layout, lanes, probes), carry: () => laneCarrier(layout, lanes), note };
}

/** The scheme on spectral elements, or else what keeps them from the problem. */
function onElements(layout: Layout, { carry }: Choice, { probes, exerciseBoundary }: PlanRequest): Scheme | string {
  const against =
    exerciseBoundary && exerciseOf(layout.equation) !== "european" ? "exerciseBoundary" : againstElements(layout);
  if (against) return against;
  const carrier = carry?.();
  return carrier ? elementScheme(layout, carrier, probes) : "a feature that needs an axis";
}

function findReduction(
  equation: Equation,
  { symmetry, method = "feature-grid", exerciseBoundary }: PlanRequest,
): Reduction | undefined {
  if (method !== "feature-grid") return undefined;
  // The other symmetries are those of one payoff.
  if (symmetry === false || equation.observed || linearForm(equation)) return fixMovingLevels(equation);
  // An exercise boundary is wanted in x, not in a ratio.
  const inX = exerciseBoundary && exerciseOf(equation) !== "european";
  return (
    reduceExponential(equation) ??
    (inX ? undefined : (reduceToFactor(equation) ?? reduceToGap(equation))) ??
    (inX
      ? undefined
      : (reduceAverage(equation) ?? reduceShift(equation) ?? reduceExtremum(equation) ?? reduceRatio(equation))) ??
    fixMovingLevels(equation)
  );
}

function planGrid(equation: Equation, request: PlanRequest): Plan {
  const { probes, method, frozen, checkpoint } = request;
  const reduction = findReduction(equation, request);
  if (reduction) {
    const plan = planGrid(reduction.equation, {
      ...request,
      probes: { ...probes, spots: probes.spots.map(reduction.startOf) },
    });
    return {
      ...plan,
      magnitude: plan.magnitude * reduction.magnitude,
      tail: () => (plan.tail?.() ?? 0) * reduction.magnitude,
      scheme: restoreScheme(plan.scheme, reduction, probes),
    };
  }
  checkpoint?.();
  const origin = originOf(equation, probes.spots);
  const { reach, magnitude } = chooseReach(origin);
  const shortest = Math.min(
    equation.duration - Math.max(...probes.times),
    ...observedTimes(equation).filter((t) => t > 0),
  );
  const attempt = (foci?: readonly Focus[]): { layout: Layout; scheme: Scheme; note: string } => {
    checkpoint?.();
    const layout = layOut(equation, { spots: probes.spots, shortest, reach: request.reach ?? reach, foci, frozen });
    checkpoint?.();
    const choice = chooseScheme(layout, probes, method);
    const better = request.elements && onElements(layout, choice, request);
    if (typeof better === "string" && request.elements === "required")
      unsupported("grid.degree", `spectral elements do not take ${better}.`, "Give steps and nodes instead.");
    return { layout, scheme: typeof better === "object" ? better : choice.build(), note: choice.note };
  };
  const first = attempt();
  const advice = frozen ? [] : (first.scheme.advise?.() ?? []);
  const { layout, scheme, note } = advice.length > 0 ? attempt(advice) : first;
  const notes = [
    ...equation.notes,
    ...layout.watchers
      .filter(({ thresholds }) => thresholds)
      .map(({ name }) => `${name} is only compared with fixed levels, which become boundaries.`),
    ...flatMap(layout.ends, (end) =>
      end && end.kind !== "crossed" ? [`x = ${end.level} is ${ENDS[end.kind]}, so the mesh ends there.`] : [],
    ),
    ...layout.states.map(({ name, kind }) => `${name} ${STATES[kind]}.`),
    ...layout.watching.sampled.map(
      ({ path }) => `${path} has no edge that nodes can follow, so it is looked at after every step.`,
    ),
    ...(equation.factor
      ? ["The factor has an axis of its own, and each step alternates between the two directions."]
      : []),
    ...(layout.frame ? ["The drift outruns the diffusion, so the mesh moves with it."] : []),
    ...(scheme.expansion.spectral ? ["The solution is smooth between its breaks, so x has spectral elements."] : []),
    note,
  ];
  const tail = (): number => tailBeyond(origin, request.reach ?? reach);
  return { scheme, layout, equation, reach: request.reach ?? reach, magnitude, tail, notes };
}

/** A drift this many deviations long, on a mesh that cannot move, may cost more than the noise is worth. */
const FAINT = { drifted: 10, work: 1e10 };

/** Chooses a method from the structure of the equation, and lays out its grid. */
export function planFor(equation: Equation, request: PlanRequest): Plan {
  const alongPath = (note: string, noise?: Noise): Plan => ({
    scheme: characteristicScheme(equation, request.probes, noise),
    equation,
    reach: 0,
    magnitude: equation.scale === "price" ? 1e-4 * equation.start : 1e-4,
    notes: [...equation.notes, note],
  });
  if (equation.duration === 0 || (constantValue(equation.variance) === 0 && !equation.factor)) {
    if (equation.observed)
      unsupported(
        equation.duration === 0 ? "horizon" : "model.volatility",
        "nothing is left to chance, so there is no law to carry forward.",
        "Solve for the value alone, without cash flows.",
      );
    return alongPath("Nothing diffuses, so the solution follows one characteristic.");
  }
  const plan = planGrid(equation, request);
  const { layout, scheme } = plan;
  const faint =
    layout &&
    !equation.factor &&
    !equation.observed &&
    layout.drifted > FAINT.drifted &&
    request.method === undefined &&
    request.probes.times.every((t) => t === 0);
  if (!faint || scheme.cost(scheme.fit(scheme.sizes(scheme.refinement(3)))).work < FAINT.work) return plan;
  const note =
    "The noise is too faint beside the drift for a mesh, so the solution follows one characteristic, and the error estimate covers the noise.";
  return alongPath(note, { deviation: layout.envelopes.typical.deviation, drifted: layout.drifted });
}
