import type { Fixing, Monitoring } from "../../problem/events.js";
import type { Equation } from "../equation.js";
import type { March } from "../grid/march.js";
import { fillPayoff } from "../grid/terminal.js";
import type { Reading } from "../scheme.js";
import { exercise, markExercise } from "./exercise.js";
import type { Jump } from "./jump.js";
import { readerThrough } from "./today.js";

/** All that the events of an instant can do to a march. The forward pass has a transpose for each. */
export interface Actions {
  /** Puts the final payoff on the grid. */
  fill(): void;
  /** Notes where exercise on a date is best. */
  mark(t: number): void;
  exercise(t: number, aligning: boolean): void;
  jump(jump: Jump, t: number): void;
  /** Takes a feature on the lanes back through its own event. */
  undo(event: Fixing | Monitoring, t: number): void;
  /** Reads the solution through today's rules. */
  through(jump: Jump): ((spot: number) => Reading) | undefined;
}

export function actionsOn(march: March, equation: Equation): Actions {
  return {
    fill: () => fillPayoff(march, equation),
    mark: (t) => markExercise(march, t),
    exercise: (t, aligning) => exercise(march, t, aligning),
    jump: (jump, t) => jump.apply(t),
    undo: (event, t) => march.lanes.undo(event, march.sheets, t),
    through: (jump) => readerThrough(jump, march),
  };
}
