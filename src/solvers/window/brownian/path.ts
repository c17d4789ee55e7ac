import type { Random } from "../../../numerics/random.js";

/**
 * A Brownian motion with unit volatility and a constant drift, seen each time that it leaves an interval, together
 * with its local time at every node of a fine mesh. The law of all this is exact: nothing is stepped in time.
 *
 * In its natural scale the motion has no drift. Until it leaves (−b, a), it gathers an exponential local time ℓ at 0,
 * with mean 2ab / (a + b). By the Ray–Knight theorems, the profile on the side where it leaves is a squared Bessel
 * bridge of dimension 2 from ℓ to 0. On the other side it is one of dimension 4, which ends at the furthest level
 * reached. A squared Bessel bridge to 0 is the squared length of a Gaussian bridge.
 */
export class BrownianPath {
  /** The spot, as an index into the mesh. */
  node = 0;
  /** The local times summed over the mesh. It is the time elapsed, to within `occupationRange`. */
  clock = 0;
  /** The local time that the last move gathered, valid from `lowest` to `highest`. */
  readonly gathered: Float64Array;
  /** The last move stayed between these two nodes. */
  lowest = 0;
  highest = 0;
  /** The last move's length less its expectation. */
  surprise = 0;
  /** The same for its local time at the node where it began. */
  lingering = 0;

  constructor(
    nodes: number,
    readonly spacing: number,
    private readonly drift: number,
    private readonly random: Random,
  ) {
    this.gathered = new Float64Array(nodes);
  }

  restart(node: number): void {
    this.node = node;
    this.clock = 0;
  }

  /** Runs until the spot is `below` nodes lower or `above` nodes higher. */
  leave(below: number, above: number): void {
    const { node, spacing, random } = this;
    const [a, b] = [this.natural(above * spacing, 1), this.natural(below * spacing, -1)];
    const upward = b / (a + b);
    const side = random.uniform() < upward ? 1 : -1;
    const mean = 2 * a * upward;
    const local = -mean * Math.log(random.uniform());
    const furthest = 1 / (1 / (side > 0 ? b : a) - (2 * Math.log(random.uniform())) / local);
    const [ahead, behind] = side > 0 ? [above, below] : [below, above];
    this.gathered[node] = local;
    this.clock += spacing * local;
    const end = this.bridge(local, side, side > 0 ? a : b, ahead, false);
    const back = this.bridge(local, -side, furthest, behind, true);
    this.node = node + side * ahead;
    this.gathered.fill(0, Math.min(end, this.node), Math.max(end, this.node) + 1);
    this.lowest = Math.min(this.node, back);
    this.highest = Math.max(this.node, back);
    this.surprise = spacing * (above + below) * (Number(side > 0) - upward);
    this.lingering = local - mean;
  }

  /** A distance from the spot, in the natural scale that has slope 1 there. */
  private natural(distance: number, side: number): number {
    const rate = 2 * this.drift * side;
    return rate === 0 ? distance : -Math.expm1(-rate * distance) / rate;
  }

  /** Writes one side of the profile, which ends `length` away in natural scale. Returns the first node without any. */
  private bridge(local: number, side: number, length: number, most: number, fourfold: boolean): number {
    const { gathered, random, spacing } = this;
    const growth = Math.exp(2 * this.drift * side * spacing);
    const shrink = 1 / growth;
    const last = this.node + side * most;
    let step = this.natural(spacing, side);
    let u = Math.sqrt(local);
    let v = 0;
    let w = 0;
    let z = 0;
    let stretch = 1;
    let sum = 0;
    let at = this.node + side;
    for (let left = length; at !== last && left > step; at += side) {
      const kept = 1 - step / left;
      const deviation = Math.sqrt(step * kept);
      u = kept * u + deviation * random.normal();
      v = kept * v + deviation * random.normal();
      if (fourfold) {
        w = kept * w + deviation * random.normal();
        z = kept * z + deviation * random.normal();
      }
      left -= step;
      step *= shrink;
      stretch *= growth;
      const height = stretch * (u * u + v * v + w * w + z * z);
      gathered[at] = height;
      sum += height;
    }
    gathered[at] = 0;
    this.clock += spacing * sum;
    return at;
  }
}
