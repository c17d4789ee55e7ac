import type { Observed } from "../../../problem/observed.js";
import { DATE_RESOLUTION } from "../../../problem/schedule.js";
import type { Reading, Run } from "../../scheme.js";
import type { ForwardPass } from "../pass.js";

type Kind<Name> = Extract<Observed, { kind: Name }>;
/** Runs a pass that has been recorded, yielding each level that it reaches. */
export type Reader<Name> = (pass: ForwardPass, observed: Kind<Name>, spot: number) => Generator<number, Run>;

export const plainReadings = (values: readonly number[]): Reading[] =>
  values.map((value) => ({ value, delta: 0, gamma: 0, slopes: [] }));

/** The level of each item's time. */
export function levelsOf({ grid: { timeline } }: ForwardPass, { items }: Observed): number[] {
  const { times } = timeline;
  const end = times[times.length - 1];
  const known = new Map<number, number>();
  return items.map(({ time = end }) => {
    if (!known.has(time))
      known.set(
        time,
        times.findIndex((t, level) => timeline.dated[level] === 1 && t >= time - DATE_RESOLUTION * end),
      );
    return known.get(time) as number;
  });
}
