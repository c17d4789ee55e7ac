import { largestCount } from "./sizes.js";
import type { Stopping } from "./stopping.js";
import { dateShift, narrowest, naturalSpacing, spacingOf } from "./walk.js";

/** The finest walk of a default solve, unless a narrow corridor needs up to STRETCH times more steps. */
const STEPS = 400;
const STRETCH = 7.5;
const FEWEST_STEPS = 4;

/** How many nodes fit in the narrowest half-width. */
export function cellsAt(stopping: Stopping, steps: number): number {
  return narrowest(stopping) / spacingOf(stopping, steps);
}

/** Whether the corridor is at least three cells wide. */
export function resolves(stopping: Stopping, steps: number): boolean {
  return cellsAt(stopping, steps) > 1.25;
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
