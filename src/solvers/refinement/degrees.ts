import type { Expansion } from "../scheme.js";
import type { Limit } from "./extrapolate.js";

// These were calibrated on the trust generators and on random changes to the reference cases, at every degree.
/** The error as a multiple of one value's last change, if the changes fall and if they do not. */
const SAFETY = { falling: 2, slow: 4 };
/** The same for the greatest change near the spot. It is at least `perRatio` times the ratio of the last two such changes. */
const NEARBY = { steady: 0.35, changing: 1, erratic: 1.5, perRatio: 4 };
/** Higher degrees are mostly for far tails, where the rounding of larger values elsewhere stops the changes from falling. */
const MOST_NEARBY_DEGREE = 10;
/** The changes are taken to shrink by no more than this from one level to the next; and by this if none shows it yet. */
const FASTEST = { alone: 0.04, unknown: 0.06 };
/** The same for the greatest change near the spot. */
const FASTEST_NEARBY = { steady: 0.036, changing: 0.04, erratic: 0.09 };
/** A change that is more than this share of the one before shows no geometric fall. */
const SLOWEST = 0.5;
/** Unless it is steady, the error is at least this share of the change before the last; at high erratic degrees, all of it. */
const LINGERING = 0.2;
/** Below this degree every error is erratic. */
const SETTLED_DEGREE = 6;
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
function errorAlone(changes: Changes, degree: number, kind: Kind): number {
  const [latest, before] = changes;
  if (latest > SLOWEST * before) return SAFETY.slow * Math.max(latest, before);
  const least = kind === "steady" ? 0 : (kind === "erratic" && degree > SETTLED_DEGREE ? 1 : LINGERING) * before;
  return Math.max(SAFETY.falling * expected(changes, FASTEST.alone, FASTEST.unknown), least);
}

/** The greatest change near the spot falls far more steadily, so the next one can be taken to be smaller. */
function errorAmong(changes: Changes, kind: Kind, alone: number): number {
  const ratio = changes[0] / changes[1];
  // Far out of the money, a neighbour's change can be many times the value's own. But steps of two high orders can
  // err alike, and then the value's own says nothing.
  const cap = kind === "changing" ? Infinity : alone;
  if (!(ratio <= SLOWEST)) return Math.min(Math.max(alone, NEARBY[kind] * changes[0]), cap);
  const fastest = FASTEST_NEARBY[kind];
  return Math.min(Math.max(NEARBY[kind], NEARBY.perRatio * ratio) * expected(changes, fastest, fastest), cap);
}

/** The limit of values on elements that rise to a degree, which is the last of them. `nearby` has each level's `Run.nearby`. */
export function limitOfDegrees(
  degree: number,
  values: readonly number[],
  noise: number,
  declared: Kind,
  nearby?: readonly (readonly number[])[],
): Limit {
  const kind = degree < SETTLED_DEGREE ? "erratic" : declared;
  const own = (level: number): number => Math.abs(values[level] - values[level - 1]);
  let error = errorAlone(lastChanges(values.length, own), degree, kind);
  if (nearby && degree <= MOST_NEARBY_DEGREE) {
    const greatest = (level: number): number =>
      nearby[level].reduce((most, value, k) => Math.max(most, Math.abs(value - nearby[level - 1][k])), own(level));
    error = errorAmong(lastChanges(values.length, greatest), kind, error);
  }
  return { value: values[values.length - 1], error: error + ROUNDING[declared] * noise, column: 0 };
}
