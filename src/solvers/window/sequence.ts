import { largestCount } from "./sizes.js";
import type { Stopping } from "./stopping.js";
import { dateShift, narrowest, naturalSpacing, spacingOf } from "./walk.js";

/** The finest walk of a default solve, unless a narrow corridor needs up to STRETCH times more steps. */
const STEPS = 400;
const STRETCH = 7.5;
const FEWEST_STEPS = 4;
/** The brackets of longer walks are too wide to add anything to a series in the spacing. */
const NARROW_STEPS = 800;
/** The series is fitted to walks of at least this many steps, as long as that leaves this many of them. */
const NARROW_LEAST = { steps: 6, walks: 4 };

/** Walks from the coarsest to the finest. */
export interface Sequence {
  readonly steps: readonly number[];
  readonly stretch?: number;
}

/** How many nodes fit in the narrowest half-width. */
export function cellsAt(stopping: Stopping, steps: number): number {
  return narrowest(stopping) / spacingOf(stopping, steps);
}

/** Whether the corridor is at least three cells wide. */
export function resolves(stopping: Stopping, steps: number): boolean {
  return cellsAt(stopping, steps) > 1.25;
}

/** Whether every time is an exercise date, and the narrowest corridor lies within one cell of the walk. */
export function isNarrow(stopping: Stopping, steps: number): boolean {
  return !stopping.dates && narrowest(stopping) <= (0.5 + 1e-6) * naturalSpacing(stopping, steps);
}

/** The nearest count that puts every exercise date on a step, if there is one within a quarter. */
function onDates(stopping: Stopping, steps: number): number {
  for (let away = 0; away <= steps / 4; away++) {
    const found = [steps + away, steps - away].find((count) => dateShift(stopping, count) === 0);
    if (found) return found;
  }
  return steps;
}

/** The steps at which the natural spacing puts about that many nodes in the half-width. */
function stepsFor(stopping: Stopping, cells: number): number {
  const spacing = (narrowest(stopping) / cells) * (1 - 1e-9);
  return largestCount(FEWEST_STEPS, (steps) => naturalSpacing(stopping, steps) >= spacing);
}

/** The steps of the finest walk at an effort: as near as may be to a corridor whose edges are on cell faces. */
export function finestSteps(stopping: Stopping, effort: number): number {
  const steps = Math.max(64, Math.round(STEPS * effort ** 0.4));
  const cellsWith = (factor: number): number => narrowest(stopping) / naturalSpacing(stopping, factor * steps);
  const within = Math.floor(cellsWith(1.2) - 0.5) + 0.5;
  const cells = within >= 1.5 ? within : [1.5, 0.5].find((count) => cellsWith(STRETCH) >= count);
  if (!stopping.dates && cells !== undefined && cells < 1)
    return Math.min(steps, NARROW_STEPS, stepsFor(stopping, cells));
  if (!stopping.dates && cells === undefined) return Math.min(steps, NARROW_STEPS);
  return onDates(stopping, cells === undefined || cells > steps ? steps : stepsFor(stopping, cells));
}

/** Up to three walks that end with `finest`, each with about twice the spacing of the next. */
export function walkSequence(stopping: Stopping, finest: number): number[] {
  const sequence = [finest];
  const resolved = resolves(stopping, finest);
  while (sequence.length < 3) {
    const cells = cellsAt(stopping, sequence[0]);
    if (resolved && !resolves(stopping, sequence[0])) break;
    const share = resolved ? ((Math.floor(cells / 2) + 0.5) / cells) ** 2 : 1 / 4;
    const steps = onDates(stopping, Math.max(1, Math.round(share * sequence[0])));
    if (steps < FEWEST_STEPS && sequence.length > 1) break;
    sequence.unshift(steps);
  }
  return sequence;
}

/**
 * Two sequences that halve their steps from about the same spacing. One is of the paper's walk, which moves on a third
 * of its steps, and the other of a walk that moves on half of them, so they share a limit and no term of the series.
 */
export function narrowSequences(finest: number): Sequence[] {
  return [3, 2].map((stretch) => {
    const steps = [Math.floor((finest * stretch) / 3)];
    while (steps[0] >= 2 * (steps.length < NARROW_LEAST.walks ? 1 : NARROW_LEAST.steps)) steps.unshift(steps[0] >> 1);
    return { steps, stretch };
  });
}
