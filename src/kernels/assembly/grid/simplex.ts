// Every node takes the value of its successor, in place, since successors never rank lower.
import { F, mulAdd, word } from "./memory";

function successors(u: usize, table: usize, lane: usize): v128 {
  if (table === 0) return v128.load(u + F * lane);
  const first = v128.load64_zero(u + F * load<usize>(table + 4 * lane));
  return v128.load64_lane(u + F * load<usize>(table + 4 * lane, 4), first, 1);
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
  for (let row = lo + from; row < lo + to; row++) {
    const below = word(tables, 8 * row);
    const above = word(tables, 8 * row + 4);
    const u = values + stride * <usize>row;
    if (below !== above) {
      const share = v128.load64_splat(shares + F * <usize>row);
      for (let lane: usize = 0; lane < <usize>lanes; lane += 2) {
        const base = successors(u, above, lane);
        v128.store(u + F * lane, mulAdd(share, f64x2.sub(successors(u, below, lane), base), base));
      }
    } else if (below !== 0) {
      for (let lane: usize = 0; lane < <usize>lanes; lane += 2) v128.store(u + F * lane, successors(u, below, lane));
    }
  }
}
