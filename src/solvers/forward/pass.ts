import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import type { LaneScheme } from "../axes/lanes.js";
import type { Equation } from "../equation.js";
import { Replay } from "../events/replay.js";
import { ExerciseMarch } from "../grid/exercise-march.js";
import { FactorMarch } from "../grid/factor-march.js";
import { March } from "../grid/march.js";
import type { Space } from "../grid/space.js";
import { fillPayoff } from "../grid/terminal.js";
import { craigSneyd, douglas } from "../march/craig-sneyd.js";
import { crankNicolson } from "../march/crank-nicolson.js";
import { marchBack } from "../march/driver.js";
import { implicitEuler } from "../march/implicit-euler.js";
import type { Timeline } from "../march/timeline.js";
import { twoStage } from "../march/two-stage.js";
import { tracksExercise } from "../planning/watching.js";
import type { Sizes } from "../scheme.js";
import { TransposedFactorTerms } from "./factor-terms.js";
import { Masses } from "./masses.js";
import { TransposedStages } from "./stages.js";
import { placeAtSpot } from "./start.js";
import { type Entry, type Geometry, Tape } from "./tape.js";
import { TransposedTerms } from "./terms.js";

/** The grid of a pass. `features` must be a tensor grid. */
export interface PassGrid {
  readonly space: Space;
  readonly features: LaneScheme;
  readonly timeline: Timeline;
  readonly sizes: Sizes;
}

/** What the tape holds for one time: the step that arrives at it, its events, and the grid on each side of them. */
interface Instant {
  arrival: Entry[];
  readonly events: Entry[];
  readonly before: Geometry;
  readonly after: Geometry;
}

/** A step reads its boundaries as at its start, but what stops in it is later than that date, unless that is today. */
export const justAfter = (t: number, duration: number): number => (t === 0 ? 0 : t + 2.5 * DATE_RESOLUTION * duration);

/**
 * The backward march run forward, as its exact transpose. Record it once and `start`; then `cross` the events of level 0,
 * `step` to level 1, `cross` its events, and so on.
 */
export class ForwardPass {
  readonly march: March;
  readonly masses: Masses;
  private readonly tape: Tape;
  private readonly instants: Instant[] = [];

  /** It carries `measures` measures, as `placeAtSpot` lists them. Without `discounted`, the first is a probability. */
  constructor(
    workspace: Workspace<GridKernels>,
    readonly grid: PassGrid,
    { discounted, measures }: { discounted: boolean; measures: number },
  ) {
    const { space, features, timeline, sizes } = grid;
    const { factor } = space.layout.equation;
    const lanes = features.create(workspace, space, timeline, sizes);
    const tracked = tracksExercise(space.layout);
    this.march = factor
      ? new FactorMarch(workspace, space, lanes, factor)
      : tracked
        ? new ExerciseMarch(workspace, space, lanes)
        : new March(workspace, space, lanes, true);
    this.masses = new Masses(this.march, measures, (length) => workspace.allocate(Float64Array, length));
    const transposed = factor
      ? new TransposedFactorTerms(workspace, this.masses, discounted, factor)
      : new (tracked ? TransposedStages : TransposedTerms)(workspace, this.masses, discounted);
    this.tape = new Tape(this.masses, transposed);
  }

  /** Goes back through the march to learn what it does, yielding the share that is done. */
  *record(): Generator<number, void> {
    const { tape, march, instants } = this;
    const { features, timeline, space } = this.grid;
    const { equation } = space.layout;
    const replay = new Replay(march, equation, tape.actions);
    const steppers = equation.factor ? [douglas, craigSneyd] : [implicitEuler, crankNicolson];
    const stepper = march instanceof ExerciseMarch ? twoStage : steppers[features.order - 1];
    yield* marchBack<Tape["terms"]>(timeline, stepper, tape.terms, (level) => {
      const arrival = tape.cut();
      if (instants[level + 1]) instants[level + 1].arrival = arrival;
      const after = tape.geometry;
      replay.at(timeline.times[level], timeline.dated[level] === 1, () => {});
      instants[level] = { arrival: [], events: tape.cut(), before: tape.geometry, after };
    });
  }

  /** Puts the mass on today's state. Today's rules, if there are any, are crossed with that. */
  start(spot: number): void {
    if (this.tape.entrance) this.tape.entrance(spot);
    else placeAtSpot(this.masses, spot);
  }

  /** Takes the masses from just after the level before to just before this one. */
  step(level: number): void {
    const { times } = this.grid.timeline;
    this.masses.time = justAfter(times[level - 1], times[times.length - 1]);
    for (const play of this.instants[level].arrival) play();
    this.masses.time = times[level];
    this.tape.geometry = this.instants[level].before;
  }

  /** Takes the masses across a level's events. At the horizon, what is left is still to get the final payoff. */
  cross(level: number): void {
    for (const play of this.instants[level].events) play();
    this.tape.geometry = this.instants[level].after;
  }

  /** Keeps the measures as they are now. The result puts them back, so that a step without exercise can be taken again. */
  save(): () => void {
    const kept = this.masses.all.map(({ paid, stores }) => ({
      paid,
      sheets: stores.map(({ values }) => values.slice()),
    }));
    return () =>
      this.masses.all.forEach((mass, k) => {
        mass.paid = kept[k].paid;
        for (const [s, { values }] of mass.stores.entries()) values.set(kept[k].sheets[s]);
      });
  }

  /** The solution just before a level of an equation that ends there: the march's own, but for what it pays. */
  endingAt(level: number, equation: Equation): Float64Array[] {
    const { tape, march, instants } = this;
    tape.geometry = instants[level].after;
    new Replay(march, equation).at(equation.duration, true, () => {});
    tape.geometry = instants[level].before;
    return march.sheets.map(({ values }) => values);
  }

  /** An equation's final payoff, on the grid as it stands. */
  payoffOf(equation: Equation): Float64Array[] {
    fillPayoff(this.march, equation);
    return this.march.sheets.map(({ values }) => values);
  }
}
