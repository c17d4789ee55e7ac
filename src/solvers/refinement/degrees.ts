import type { Expansion } from "../scheme.js";
import type { Limit } from "./extrapolate.js";

// These were calibrated on the trust generators and on random changes to the reference cases, at every degree.
/** The error as a multiple of one value's last change, if the changes fall and if they do not. */
const SAFETY = { falling: 2, slow: 4 };
/** The same for the greatest change near the spot. It is at least `perRatio` times the ratio of the last two such changes. */
const NEARBY = { steady: 0.4, changing: 1, erratic: 1.5, perRatio: 4 };
/** Later levels are mostly for far tails, where the rounding of larger values elsewhere stops the changes from falling. */
const NEARBY_LEVELS = 6;
/** The changes are taken to shrink by no more than this from one level to the next; and by this if none shows it yet. */
const FASTEST = { alone: 0.04, unknown: 0.06, nearby: 0.02 };
/** A change that is more than this share of the one before shows no geometric fall. */
const SLOWEST = 0.5;
/** Unless it is steady, the error is at least a share of the change before the last, and after a few erratic levels all of it. */
const ERRATIC = { levels: 3, share: 0.2 };
/** Elements magnify rounding by about this much more than differences do, and extrapolated steps by more again. */
const ROUNDING = { steady: 60, changing: 1500, erratic: 600 };

type Kind = NonNullable<Expansion["spectral"]>;
/** The last three changes, latest first. One from before the first level is 0. */
type Changes = readonly [latest: number, before: number, earlier: number];

function lastChanges(count: number, between: (level: number) => number): Changes {
  const at = (level: number): number => (level > 0 ? between(level) : 0);
  return [at(count - 1), at(count - 2), at(count - 3)];
}

/** The last change, or what the earlier ones predict for it if that is more, since it can be small by accident. */
function expected([latest, before, earlier]: Changes, fastest: number, unknown: number): number {
  return Math.max(latest, before * (earlier > 0 ? Math.min(Math.max(before / earlier, fastest), 1) : unknown));
}

/** One value's error is taken to be that of the degree before, as the last change measures it. */
function errorAlone(changes: Changes, levels: number, kind: Kind): number {
  const [latest, before] = changes;
  if (latest > SLOWEST * before) return SAFETY.slow * Math.max(latest, before);
  const least = kind === "steady" ? 0 : (kind === "erratic" && levels > ERRATIC.levels ? 1 : ERRATIC.share) * before;
  return Math.max(SAFETY.falling * expected(changes, FASTEST.alone, FASTEST.unknown), least);
}

/** The greatest change near the spot falls far more steadily, so the next one can be taken to be smaller. */
function errorAmong(changes: Changes, kind: Kind, alone: number): number {
  const ratio = changes[0] / changes[1];
  const steady = kind === "steady";
  if (!(ratio <= SLOWEST)) return steady ? alone : Math.max(alone, NEARBY[kind] * changes[0]);
  const fastest = steady ? FASTEST.nearby : FASTEST.alone;
  const error = Math.max(NEARBY[kind], NEARBY.perRatio * ratio) * expected(changes, fastest, fastest);
  // Far out of the money, a neighbour's change can be many times the value's own.
  return steady ? Math.min(error, alone) : error;
}

/** The limit of values on elements of rising degree, which is the last of them. `nearby` has each level's `Run.nearby`. */
export function limitOfDegrees(
  values: readonly number[],
  noise: number,
  kind: Kind,
  nearby?: readonly (readonly number[])[],
): Limit {
  const own = (level: number): number => Math.abs(values[level] - values[level - 1]);
  let error = errorAlone(lastChanges(values.length, own), values.length, kind);
  if (nearby && values.length <= NEARBY_LEVELS) {
    const greatest = (level: number): number =>
      nearby[level].reduce((most, value, k) => Math.max(most, Math.abs(value - nearby[level - 1][k])), own(level));
    error = errorAmong(lastChanges(values.length, greatest), kind, error);
  }
  return { value: values[values.length - 1], error: error + ROUNDING[kind] * noise, column: 0 };
}
