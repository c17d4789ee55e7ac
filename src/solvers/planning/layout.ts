import { flatMap } from "../../numerics/grouping.js";
import { cellsBetween, density, type Focus, type MeshDesign, stretch } from "../../numerics/mesh.js";
import { expressionsOf } from "../../problem/events.js";
import { switchesOf } from "../../problem/expression/switches.js";
import { constantValue, variablesOf } from "../../problem/expression/tree.js";
import { coordinateOf, type Equation, fadingOf, levelAt, type NaturalEnd, rulesOf } from "../equation.js";
import { Agenda } from "../events/agenda.js";
import type { Interval } from "../march/timeline.js";
import { isDividend } from "../traits.js";
import { distinct } from "./breaks.js";
import { BASE_STEPS, findSpans, shareSteps, stirringOf } from "./dates.js";
import { CORE, type Domain, extentOf, meshEnds, surveyDomain } from "./domain.js";
import { gradingTowards, SPACING, type Survey, wantedFoci } from "./foci.js";
import type { Landmarks, Watcher } from "./landmarks.js";
import { type Envelopes, planStates, type StatePlan } from "./states.js";
import { planWatching, tracksExercise, type Watching } from "./watching.js";

/** Where the nodes and the time steps go, at every size. */
export interface Layout {
  readonly equation: Equation;
  /** Where the solution will be read. */
  readonly spots: readonly number[];
  /** In the moving frame, if there is one. */
  readonly mesh: MeshDesign;
  /** How far the frame has moved by time t, in the mesh coordinate. It follows the drift, which then drops out. */
  readonly frame?: (t: number) => number;
  /** The ends of the narrower domain on which truncation is measured. */
  readonly trim: readonly [number, number];
  /** Anchors closer than this, in the mesh coordinate, are one. */
  readonly resolution: number;
  readonly intervals: readonly Interval[];
  readonly watchers: readonly Watcher[];
  /** The half-width of the domain, in standard deviations. */
  readonly reach: number;
  /** How many standard deviations the drift carries x across the mesh. */
  readonly drifted: number;
  /** The envelopes of the grid, of the narrower domain, and of one standard deviation. */
  readonly envelopes: Envelopes;
  /** The natural ends at which the mesh ends, below and above. */
  readonly ends: readonly (NaturalEnd | undefined)[];
  readonly states: readonly StatePlan[];
  readonly watching: Watching;
  /** Whether a date may leave a break between two nodes. */
  readonly offNodes: boolean;
  /** Whether a search found a narrow bump. */
  readonly bumpy: boolean;
}

export interface LayoutRequest {
  readonly spots: readonly number[];
  /** The time left at the latest point that will be read. */
  readonly shortest: number;
  /** The half-width of the domain, in standard deviations. */
  readonly reach: number;
  /** Places that a first solve found to need nodes. */
  readonly foci?: readonly Focus[];
  /** A layout whose discrete choices are taken over, so that the grid moves smoothly with a bump. */
  readonly frozen?: Layout;
}

// These were tuned for the time to a given accuracy over validation/cases.jsonl and the trust generators.
const MAX_FOCI = 12;
/** A place gets a focus of its own if the mesh would otherwise have fewer cells than this in the spacing that it wants. */
const COARSE = 0.6;
/** A base cell of a price is at most this wide in logarithm. */
const WIDEST_LOG_CELL = 1.5;
/**
 * The spot is a node unless it is within this many base cells of a break. Any nearer than a whole one, the cells on its two
 * sides differ in width, and an exercise boundary in the wider could not be placed.
 */
const SPOT_CLEARANCE = { usual: 0.05, tracking: 0.8 };
/** Base steps for each time that a fading feature turns over; and the factor on the nodes, by the root of those times. */
const FADING = { steps: 0.3, cells: 0.4, finest: 6 };
const STIRRING = { steps: 0.35, most: 12 };
const MOST_BASE_STEPS = 4096;
/** The core of the mesh follows the events' jumps for this many deviations. */
const FOLLOWED_JUMP = 2;

/** The central focus, then one for each place that it leaves too coarse. */
function chooseFoci(
  survey: Survey,
  { origin, frame }: Domain,
  [bottom, top]: readonly number[],
  spacing: number,
  given: readonly Focus[],
): Focus[] {
  const { equation, typical, deviation } = survey;
  const [first, last] = origin.starts;
  const near = (y: number): number =>
    Math.min(
      Math.max(y, first + typical.carried[0] - FOLLOWED_JUMP * deviation),
      last + typical.carried[1] + FOLLOWED_JUMP * deviation,
    );
  const swept = [
    typical.centre.reduce((a, b) => Math.min(a, b), first),
    typical.centre.reduce((a, b) => Math.max(a, b), last),
  ].map(near);
  const [from, to] = (frame ? [first, last] : swept).map((y) => Math.min(Math.max(y, bottom), top));
  const scale = CORE * deviation + (to - from) / 2 + (equation.scale === "price" ? (deviation * deviation) / 2 : 0);
  const chosen: Focus[] = [{ at: (from + to) / 2, scale, spacing }];
  for (const focus of [...given, ...wantedFoci(survey)]) {
    const coarse = focus.spacing * density(chosen, focus.at) < COARSE;
    if (coarse && focus.at >= bottom && focus.at <= top && chosen.length < MAX_FOCI) chosen.push(focus);
  }
  return chosen;
}

/** Of two levels that are as good as equal, the one listed first stays: an end, then a barrier, then a kink. */
function designMesh(
  { equation, marks, spots }: Survey,
  ends: readonly number[],
  foci: readonly Focus[],
  resolution: number,
  clearance: number,
): MeshDesign {
  const toY = (x: number): number => coordinateOf(equation, x);
  const levels = [...ends];
  for (const level of marks.breaks) {
    const y = toY(level);
    if (y > toY(ends[0]) && y < toY(ends[1]) && levels.every((other) => Math.abs(toY(other) - y) > resolution))
      levels.push(level);
  }
  const clear = levels.every((level) => Math.abs(stretch(foci, toY(level)) - stretch(foci, toY(spots[0]))) > clearance);
  const anchors = distinct(spots.length === 1 && clear ? [...levels, spots[0]] : levels);
  const cells = cellsBetween(foci, anchors.map(toY));
  return { logarithmic: equation.scale === "price", anchors, foci, cells };
}

function leavesBreaksOffNodes(equation: Equation, marks: Landmarks, states: readonly StatePlan[]): boolean {
  const rules = rulesOf(equation);
  const smooth = states.some(({ kind }) => kind === "smooth" || kind === "spot");
  if (!marks.complete || smooth || rules.some(({ choice }) => choice)) return true;
  if (rules.length === 0) return false;
  const slanted = flatMap(flatMap(rules, expressionsOf), switchesOf)
    .map((condition) => variablesOf(condition))
    .some((read) => read.has("x") && read.size > 1);
  const dividends = rules.filter(isDividend);
  if (slanted || dividends.length === 0) return slanted;
  const agenda = new Agenda([...equation.events, { path: "payoff", dates: [equation.duration] }], equation.duration);
  return dividends.some(({ dates = [] }) => dates.some((date) => date > 0 && agenda.on(date).length > 1));
}

/** How often the fastest fading feature forgets its past before the horizon. */
const turnoversOf = ({ accruals, duration }: Equation): number =>
  duration * Math.max(0, ...accruals.map((accrual) => fadingOf(accrual).rate));

/** The solution varies with the gap between x and its fading average, which is narrower than x's spread by √(2·turnovers). */
export const finerForFading = (equation: Equation): number =>
  Math.min(Math.max(1, FADING.cells * Math.sqrt(turnoversOf(equation))), FADING.finest);

export function layOut(equation: Equation, request: LayoutRequest): Layout {
  const { spots, shortest, frozen } = request;
  const logarithmic = equation.scale === "price";
  const spans = findSpans(equation);
  const domain = surveyDomain(equation, request, spans);
  const { envelopes, deviation, frame, marks } = domain;
  const { outer, inner, typical } = envelopes;
  const states = planStates(equation, envelopes, frozen?.states);
  const watching = planWatching(equation, outer, typical);

  const levels = meshEnds(equation, domain);
  const ends = levels.map((level, b) => (equation.ends?.[b]?.level === level ? equation.ends[b] : undefined));
  const [bottom, top] = levels.map((x) => coordinateOf(equation, x));
  const drifted = frame ? 0 : (typical.carried[1] - typical.carried[0]) / deviation;
  // Breaks that may lie anywhere, on many dates, need finer cells everywhere.
  const scattered =
    !marks.complete || states.some(({ kind }) => kind === "spot")
      ? (spans.length * (typical.lifetime / equation.duration)) ** 0.25
      : 1;
  const spacing = Math.min(
    (SPACING * deviation) / Math.sqrt(Math.max(1, drifted / 2)),
    (top - bottom) / 4,
    logarithmic ? WIDEST_LOG_CELL : Infinity,
  );
  const turnovers = turnoversOf(equation);
  const shortestRun = Math.min(...watching.clocks.map(({ run }) => run));
  const survey = { equation, spots, shortest, spans, marks, typical, deviation, drifted, shortestRun };
  const graded = flatMap(ends, (end) => (end ? [gradingTowards(equation, end, deviation)] : []));
  const given = [...graded, ...(equation.foci ?? []), ...(request.foci ?? [])];
  const foci =
    frozen?.mesh.foci ??
    chooseFoci(survey, domain, [bottom, top], spacing / Math.max(scattered, finerForFading(equation)), given);
  const resolution = Math.max(
    1e-9 * Math.min(deviation, top - bottom),
    4e-15 * (logarithmic ? 1 : Math.abs(domain.origin.starts[0])),
  );
  const clearance = SPOT_CLEARANCE[tracksExercise({ equation, watching, frame }) ? "tracking" : "usual"];
  const mesh = designMesh(survey, levels, foci, resolution, clearance);

  const growth = logarithmic && !frame ? Math.abs(constantValue(equation.drift) ?? 0) * typical.lifetime : 0;
  const baseSteps =
    BASE_STEPS * Math.min((SPACING * deviation) / spacing, 8) +
    drifted ** 1.5 / 2 +
    growth +
    (equation.extraSteps ?? 0) +
    FADING.steps * turnovers +
    Math.min(STIRRING.steps * stirringOf(equation), STIRRING.most);
  const steps =
    frozen?.intervals.length === spans.length
      ? frozen.intervals.map((interval) => interval.steps)
      : shareSteps(equation, spans, Math.min(baseSteps, MOST_BASE_STEPS), typical.lifetime);
  const trim = extentOf(equation, inner, frame).map((y, b) => {
    const side = 2 * b - 1;
    return outer.walled[b] && ends[b]?.kind !== "crossed"
      ? side * Infinity
      : levelAt(equation, side * Math.max(side * y, side * domain.origin.starts[b]));
  });
  return {
    equation,
    spots,
    mesh: frozen?.mesh.cells.length === mesh.cells.length ? { ...mesh, cells: frozen.mesh.cells } : mesh,
    frame,
    trim: [trim[0], trim[1]],
    resolution,
    intervals: spans.map(({ from, to, rough }, k) => ({ from, to, rough, steps: steps[k] })),
    watchers: marks.watchers,
    reach: request.reach,
    drifted,
    envelopes,
    ends,
    states,
    watching,
    offNodes: leavesBreaksOffNodes(equation, marks, states),
    bumpy: marks.bumps.length > 0,
  };
}
