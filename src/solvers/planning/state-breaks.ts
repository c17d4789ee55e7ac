import { cellOf } from "../../numerics/interpolation.js";
import { OccupiedError } from "../../problem/errors.js";
import type { Range } from "../../problem/expression/intervals.js";
import type { Rule } from "../../problem/problem.js";
import { Chain, findBreaks } from "../events/chain.js";
import { distinct } from "./breaks.js";

/** Each break costs a piece of the axis. Beyond this many the oldest go, which diffusion has weakened most. */
const MOST_BREAKS = 48;
const SCAN = 8;

/**
 * Where the value breaks along a state just before a date, given where it does just after. Diffusion smooths a break
 * whose place depends on x, so only one that two of the `samples` share is kept: a cap, a floor or a target, and each
 * value from which a capped or floored gain leads to one of those.
 */
export function breaksBefore(
  rules: readonly Rule[],
  names: readonly string[],
  slot: number,
  [low, high]: Range,
  after: readonly number[],
  samples: readonly (readonly number[])[],
): number[] {
  if (!(high > low)) return [];
  // A choice may go either way, so the breaks of both outcomes count.
  const variants = rules.some(({ choice }) => choice)
    ? [rules.map((rule) => ({ ...rule, choice: undefined })), rules.filter(({ choice }) => !choice)]
    : [rules];
  const edges = [-Infinity, ...after, Infinity];
  const gap = 1e-11 * Math.max(high - low, Math.abs(low), Math.abs(high));
  const state = new Float64Array(names.length);
  const found = variants.flatMap((variant) => {
    const chain = new Chain(variant, names, () => 0);
    return samples.map((sample) => {
      const signatureAt = (value: number): number => {
        state.set(sample);
        state[slot] = value;
        try {
          chain.run(state);
        } catch (error) {
          if (error instanceof OccupiedError) return 0;
          throw error;
        }
        chain.signature.note(chain.stopped ? -1 : cellOf(edges, state[slot]));
        return chain.signature.inX;
      };
      const points = Array.from({ length: SCAN + 1 }, (_, k) => low - 10 * gap + (k / SCAN) * (high - low + 20 * gap));
      return distinct(
        points
          .slice(1)
          .flatMap((to, k) => findBreaks(signatureAt, points[k], to, gap / 1000))
          .map(({ above }) => above),
        gap,
      );
    });
  });
  const all = found.flat().sort((a, b) => a - b);
  const shared = distinct(
    all.filter((value, k) => all[k + 1] - value <= gap),
    gap,
  ).map((value) => Number(value.toFixed(Math.min(Math.max(-Math.floor(Math.log10(gap / 10)), 0), 100))));
  const anchor = after.length > 0 ? after[after.length >> 1] : (low + high) / 2;
  return distinct(shared.sort((a, b) => Math.abs(a - anchor) - Math.abs(b - anchor)).slice(0, MOST_BREAKS));
}
