// Every node takes the value of its successor, in place, since successors never rank lower.
import { F, mulAdd, word } from "./memory";

function successors(u: usize, table: usize, lane: usize): v128 {
  if (table === 0) return v128.load(u + F * lane);
  const first = v128.load64_zero(u + F * load<usize>(table + 4 * lane));
  return v128.load64_lane(u + F * load<usize>(table + 4 * lane, 4), first, 1);
}

/** The lanes that a table starts with, in whole pairs, whose successors are all the same number of lanes on. */
function evenRun(table: usize, lanes: usize): usize {
  const shift = load<usize>(table);
  let run: usize = 0;
  while (run < lanes && load<usize>(table + 4 * run) === run + shift) run++;
  return run & ~1;
}

export function advanceCounts(
  tables: usize,
  shares: usize,
  values: usize,
  stride: usize,
  lanes: i32,
  lo: i32,
  from: i32,
  to: i32,
): void {
  let known: usize = 0;
  let run: usize = 0;
  for (let row = lo + from; row < lo + to; row++) {
    const below = word(tables, 8 * row);
    const above = word(tables, 8 * row + 4);
    const u = values + stride * <usize>row;
    if (below !== above) {
      const share = v128.load64_splat(shares + F * <usize>row);
      for (let lane: usize = 0; lane < <usize>lanes; lane += 2) {
        const base = inline.always(successors(u, above, lane));
        v128.store(u + F * lane, mulAdd(share, f64x2.sub(inline.always(successors(u, below, lane)), base), base));
      }
    } else if (below !== 0) {
      if (below !== known) run = evenRun(below, <usize>lanes);
      known = below;
      const shift = F * load<usize>(below);
      for (let at = u; at < u + F * run; at += 2 * F) v128.store(at, v128.load(at + shift));
      for (let lane = run; lane < <usize>lanes; lane += 2)
        v128.store(u + F * lane, inline.always(successors(u, below, lane)));
    }
  }
}
