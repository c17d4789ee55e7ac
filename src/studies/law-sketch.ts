import { cellOf } from "../numerics/interpolation.js";
import type { Refined } from "../solvers/refinement/refine.js";
import { ROUNDING } from "./law.js";

/** A rough picture of a law from the masses on a grid's nodes. It says where to look, and gives no probability. */
export interface Sketch {
  /** The values that seem to have a probability of their own, in order. */
  readonly atoms: readonly number[];
  /** Whether those have all of it. */
  readonly discrete: boolean;
  quantile(probability: number): number;
}

/**
 * When the cells are halved, the mass on a node halves, and at a singular end of a density it falls to 0.71. An atom
 * keeps more than `kept` of it. Those below `least`, and all but the `most` largest, are not looked for.
 */
const ATOMS = { kept: 0.8, least: 1e-6, most: 100 };

export function sketchOf({ levels }: Refined): Sketch {
  const finest = levels[levels.length - 1];
  const coarser = levels.findLast(({ refinement }) => 2 * refinement <= finest.refinement) ?? levels[0];
  const [masses, ...earlier] = [finest, coarser, levels[levels.length - 2]].map(
    ({ run }) => run.histogram ?? new Map<number, number>(),
  );
  const steady = (mass: number, before = 0): boolean => mass > ATOMS.kept * before && before > ATOMS.kept * mass;
  const heavy = [...masses]
    .filter(([value, mass]) => mass > ATOMS.least && earlier.every((other) => steady(mass, other.get(value))))
    .sort((a, b) => b[1] - a[1])
    .slice(0, ATOMS.most)
    .map(([value]) => value)
    .sort((a, b) => a - b);
  const isAtom = new Set(heavy);
  // Equal values that were reached by different sums differ in their last bits.
  const tidy = (value: number): number => {
    const short = Number(value.toPrecision(12));
    return Math.abs(short - value) < (ROUNDING.atom / 2) * Math.abs(value) ? short : value;
  };
  const atoms = heavy.map(tidy).filter((value, k, all) => !(value - all[k - 1] <= ROUNDING.atom * Math.abs(value)));

  // Any other node stands for the cell around it, so half of its mass lies below it.
  const [values, shares]: number[][] = [[], []];
  let below = 0;
  for (const [value, mass] of [...masses].sort((a, b) => a[0] - b[0])) {
    for (const share of isAtom.has(value) ? [below, below + mass] : [below + mass / 2]) {
      values.push(value);
      shares.push(Math.max(share, shares.at(-1) ?? 0));
    }
    below += mass;
  }
  return {
    atoms,
    discrete: heavy.reduce((sum, value) => sum + (masses.get(value) ?? 0), 0) > 1 - 10 * ATOMS.least,
    quantile(probability) {
      const k = cellOf(shares, probability * below);
      const share = Math.min(Math.max((probability * below - shares[k]) / (shares[k + 1] - shares[k]), 0), 1) || 0;
      const onNode = share === 0 || share === 1 || values[k] === values[k + 1];
      return onNode ? tidy(values[k + Math.floor(share)]) : values[k] + share * (values[k + 1] - values[k]);
    },
  };
}
