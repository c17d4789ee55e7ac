import * as z from "zod/mini";
import { Random } from "../numerics/random.js";
import { invalid, OccupiedError, quote } from "../problem/errors.js";
import { callback, check, count, mapping, nonNegative } from "../problem/fields.js";
import { optionsSchema as solveOptions } from "../problem/options.js";
import { readingShape } from "./measure.js";
import { COORDINATES, type Path, requirePath, type Scale } from "./path.js";

/** A path with plain lists, on even times. */
export interface SampledPath {
  readonly times: number[];
  readonly values: number[];
}

const optionsSchema = mapping({
  /** Of each kind, for each path. 200 by default. */
  shuffles: z.optional(count(1, 1e6)),
  /** A change below this share of the payoff is rounding. 1e-9 by default. */
  tolerance: z.optional(nonNegative),
  scale: readingShape.scale,
  seed: solveOptions.shape.seed,
});
export type ChronologyOptions = z.infer<typeof optionsSchema>;

/** Two paths with the same occupation and ends, and different payoffs. */
export interface ChronologyWitness {
  path: SampledPath;
  shuffled: SampledPath;
  payoff: number;
  shuffledPayoff: number;
}

export interface ChronologyVerdict {
  /**
   * `calendar`: no shuffle changed the payoff, as for a function of the calendar occupation and the path's ends.
   * `variance`: only shuffles that change the realised variance did, so it needs the variance clock.
   * `chronology`: the order of events matters, so it is not an occupation functional. Only this verdict is a proof.
   */
  dependsOn: "calendar" | "variance" | "chronology";
  witness?: ChronologyWitness;
}

/** Orders that keep the first and last values: sorted up, sorted down, and then random cuts and full shuffles. */
function* reorderings(values: readonly number[], random: Random): Generator<number[]> {
  const withEnds = (inner: number[]): number[] => [values[0], ...inner, values[values.length - 1]];
  const inner = values.slice(1, -1);
  yield withEnds(inner.toSorted((a, b) => a - b));
  yield withEnds(inner.toSorted((a, b) => b - a));
  for (;;) {
    const length = Math.ceil((inner.length / 2) ** random.uniform() - 0.5);
    const blocks = Array.from({ length: Math.ceil(inner.length / length) }, (_, k) => ({
      block: inner.slice(k * length, (k + 1) * length),
      rank: random.uniform(),
    }));
    blocks.sort((a, b) => a.rank - b.rank);
    yield withEnds(blocks.flatMap(({ block }) => (random.uniform() < 0.5 ? block.reverse() : block)));
  }
}

/** Runs stretches between two visits to one level backwards. Every move survives, so both clocks' measures do. */
function* loopReversals(values: readonly number[], random: Random): Generator<number[]> {
  const path = [...values];
  const pick = (size: number): number => Math.floor(random.uniform() * size);
  for (;;) {
    for (let round = 0; round < 8; round++) {
      const i = pick(path.length);
      const visits = path.flatMap((value, j) => (value === path[i] ? [j] : []));
      const j = visits[pick(visits.length)];
      for (let [a, b] = [Math.min(i, j), Math.max(i, j)]; a < b; a++, b--) [path[a], path[b]] = [path[b], path[a]];
    }
    yield [...path];
  }
}

/** Rounds a path to levels about one move apart, so that it returns to them exactly. */
function onLattice(values: readonly number[], scale: Scale): number[] {
  const { of, level } = COORDINATES[scale];
  const moves = values.slice(1).map((value, i) => Math.abs(of(value) - of(values[i])));
  const spacing = moves.reduce((sum, move) => sum + move, 0) / moves.length;
  return values.map((value) => level(of(values[0]) + spacing * Math.round((of(value) - of(values[0])) / spacing)));
}

/**
 * Tells whether a payoff of the whole path is an occupation functional, by shuffling sample paths and watching it.
 * The samples are put on even times, and their ends stay in place. Give paths on which the payoff is at stake.
 */
export function checkChronology(
  payoff: (path: SampledPath) => number,
  samples: Path | readonly Path[],
  options: ChronologyOptions = {},
): ChronologyVerdict {
  check(callback(), payoff, "payoff");
  const { shuffles = 200, tolerance = 1e-9, scale = "level", seed = 0 } = check(optionsSchema, options, "options");
  const random = new Random(seed, "chronology");
  const paths: readonly Path[] = Array.isArray(samples) ? samples : [samples];
  if (paths.length === 0) invalid("paths", "the list is empty.", "Give at least one sample path.");

  const evaluate = (path: SampledPath): number => {
    const value = payoff({ times: [...path.times], values: [...path.values] });
    if (Number.isFinite(value)) return value;
    throw new OccupiedError("not-finite", "payoff", `it returned ${quote(value)}.`, "Return a finite number.");
  };
  const findWitness = (path: SampledPath, shuffler: typeof reorderings): ChronologyWitness | undefined => {
    const value = evaluate(path);
    const orders = shuffler(path.values, random);
    for (let round = 0; round < shuffles; round++) {
      const shuffled = { times: path.times, values: orders.next().value };
      const other = evaluate(shuffled);
      const rounding = tolerance * Math.max(Math.abs(value), Math.abs(other));
      if (Math.abs(other - value) > rounding) return { path, shuffled, payoff: value, shuffledPayoff: other };
    }
    return undefined;
  };

  let verdict: ChronologyVerdict = { dependsOn: "calendar" };
  for (const sample of paths) {
    requirePath(sample, scale);
    const values = Array.from(sample.values);
    if (new Set(values.slice(1, -1)).size < 2) {
      invalid("path", "it has nothing to shuffle.", "Give a path that moves, with at least four observations.");
    }
    const [start, span] = [sample.times[0], sample.times[values.length - 1] - sample.times[0]];
    const times = values.map((_, i) => start + (span * i) / (values.length - 1));
    const witness = findWitness({ times, values }, reorderings);
    if (witness === undefined) continue;
    const lattice = { times, values: onLattice(values, scale) };
    const proof = findWitness(lattice, loopReversals);
    if (proof !== undefined) return { dependsOn: "chronology", witness: proof };
    verdict = { dependsOn: "variance", witness };
  }
  return verdict;
}
