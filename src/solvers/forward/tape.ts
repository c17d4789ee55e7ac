import { DATE_RESOLUTION } from "../../problem/schedule.js";
import { exerciseOf, hasChoice } from "../equation.js";
import { type Actions, actionsOn } from "../events/actions.js";
import { massOn } from "../events/agenda.js";
import type { Jump } from "../events/jump.js";
import type { ExerciseMarch } from "../grid/exercise-march.js";
import type { FactorMarch } from "../grid/factor-march.js";
import type { March } from "../grid/march.js";
import type { SplitTerms } from "../march/craig-sneyd.js";
import type { StagedTerms } from "../march/two-stage.js";
import { liftsOf, transposeExercise } from "./exercise.js";
import type { TransposedFactorTerms } from "./factor-terms.js";
import { TransposedJump } from "./jump.js";
import type { Masses } from "./masses.js";
import type { TransposedStages } from "./stages.js";
import type { Policy, TransposedTerms } from "./terms.js";

/** Where the lanes' nodes stand, as a time for each axis, and which extrema bound their sheets. */
export interface Geometry {
  readonly times: readonly number[];
  readonly binding: boolean[];
}

/** The transpose of one thing that the backward pass did. */
export type Entry = () => void;

/**
 * Stands in for the terms and the events of a backward march, and notes the transpose of whatever is asked of it. Only if
 * somebody chooses does the march also run, for its policy. Otherwise nothing moves but the nodes.
 */
export class Tape {
  /** In the backward pass's order. */
  private entries: Entry[] = [];
  /** Takes a unit mass at a spot through today's rules, if there are any. */
  entrance?: (spot: number) => void;
  private readonly march: March;
  private readonly runs: boolean;
  private readonly american: boolean;
  private readonly jumps = new Map<Jump, TransposedJump>();

  constructor(
    private readonly masses: Masses,
    private readonly transposed: TransposedTerms,
  ) {
    this.march = masses.march;
    const { equation } = this.march.space.layout;
    this.runs = hasChoice(equation);
    this.american = exerciseOf(equation) === "american";
  }

  /** What has been noted since the last cut, in the order of time. */
  cut(): Entry[] {
    const { entries } = this;
    this.entries = [];
    return entries.reverse();
  }

  get geometry(): Geometry {
    return { times: this.masses.lanes.all.map(({ time }) => time), binding: this.march.binding };
  }

  set geometry({ times, binding }: Geometry) {
    this.masses.lanes.seek(times);
    this.march.bind(binding);
  }

  /** Notes a transpose, to be played on the grid as it stands now. */
  private note(play: Entry): void {
    const { geometry } = this;
    this.entries.push(() => {
      this.geometry = geometry;
      play();
    });
  }

  private policy(): Policy {
    return this.march.sheets.map(({ stopped = [] }) => Uint8Array.from(stopped, (mark) => +(mark !== 0)));
  }

  /** Keeps the solution as it is now. The result puts it back. */
  private keep(): () => void {
    const kept = this.march.sheets.map(({ values }) => values.slice());
    return () => {
      for (const [s, { values }] of this.march.sheets.entries()) values.set(kept[s]);
    };
  }

  /** `carry` moves the grid to just before the instant, and returns what lands the masses after it. */
  private across<Args extends unknown[]>(
    jump: Jump,
    carry: (jump: TransposedJump, ...args: Args) => () => void,
  ): (...args: Args) => void {
    const transposed = this.jumps.get(jump) ?? new TransposedJump(this.masses, jump.outcomes.rules);
    this.jumps.set(jump, transposed);
    const restore = jump.outcomes.affine ? undefined : this.keep();
    const { geometry } = this;
    return (...args) => {
      this.geometry = geometry;
      restore?.();
      const land = carry(transposed, ...args);
      this.geometry = geometry;
      land();
    };
  }

  get terms(): SplitTerms & StagedTerms {
    const { runs, american, masses } = this;
    // A stepper that asks for stages of its own is given only a march that has them.
    const [march, transposed] = [this.march as FactorMarch, this.transposed as TransposedFactorTerms];
    const [tracking, stages] = [this.march as ExerciseMarch, this.transposed as TransposedStages];
    const plain =
      (name: "explicit" | "predict" | "correct" | "accept") =>
      (from: number, to: number, weight = 0): void => {
        this.note(() => transposed[name](from, to, weight));
        if (runs) march[name](from, to, weight);
      };
    return {
      explicit: plain("explicit"),
      predict: plain("predict"),
      correct: plain("correct"),
      accept: plain("accept"),
      transport: (from, to) => {
        this.note(() => transposed.transport(from, to));
        if (runs) march.transport(from, to);
        else masses.lanes.retreat(from);
      },
      implicit: (from: number, to: number, dt: number, at?: number) => {
        if (runs) this.march.implicit(from, to, dt, at);
        const policy = american ? this.policy() : undefined;
        const lifts = american ? liftsOf(march) : undefined;
        this.note(() => transposed.implicit(from, to, dt, at, policy, lifts));
      },
      keep: () => {
        this.note(() => stages.keep());
        tracking.keep();
      },
      extrapolate: (from, to, weight) => {
        this.note(() => stages.extrapolate(from, to, weight));
        tracking.extrapolate(from, to, weight);
      },
      settle: (from, to) => {
        if (!american) return;
        march.settle(from, to);
        const policy = this.policy();
        this.note(() => transposed.settle(from, to, policy));
      },
    };
  }

  get actions(): Actions {
    const { runs, masses, march, transposed } = this;
    const { equation } = march.space.layout;
    const backward = actionsOn(march, equation);
    return {
      fill: () => runs && backward.fill(),
      mark: () => {},
      exercise: (t, aligning) => {
        const restore = this.keep();
        this.note(() => {
          restore();
          for (const mass of masses.all) transposeExercise(masses, mass, t, aligning);
        });
        backward.exercise(t, aligning);
      },
      jump: (jump, t) => {
        this.entries.push(this.across(jump, (own) => own.carry(t)));
        if (runs) jump.apply(t);
        else jump.open(t);
      },
      undo: (event, t) => {
        const span = event.kind === "fixing" ? massOn(event, t, DATE_RESOLUTION * equation.duration) : 0;
        this.note(() => {
          masses.lanes.precede(event.feature, t);
          transposed.scatter(masses.lanes.axisOf(event.feature), t, span);
        });
        if (runs) backward.undo(event, t);
        else masses.lanes.precede(event.feature, t);
      },
      through: (jump) => {
        this.entrance = this.across(jump, (own, spot: number) => own.enter(spot));
        return undefined;
      },
    };
  }
}
