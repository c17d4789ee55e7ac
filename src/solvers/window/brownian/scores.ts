/*
 * One path's contribution to each bound. The path moves from one exit of an interval to the next, and M adds up the
 * moves' surprises with weights that are known beforehand, so it is a martingale whatever the guide says.
 * The constants were tuned on spot local time with a guide of 400 steps. They change how tight the bounds are, and no more.
 */
import type { Advice, Guide } from "./guide.js";
import type { Profile } from "./profile.js";

/** The half-width of the dual's moves, in cells of the guide. */
export const STRIDE = 0.5;
/** The rule's are shortest where it is close to stopping, and grow with the height that is missing. */
const RULE_STRIDE = { least: 0.15, perHeight: 2.5, most: 0.8 };
/** The rule's moves are at most this share of the deviation that is left, so 1 in 2,000 outlasts the horizon. */
const LATE_STRIDE = 0.4;
/** The rule stops when this share of the time is left. */
const LAST_MOMENT = 1e-5;
/** A peak loses this share of its height for each deviation that it lies from the spot, of those that are left. */
const TRAVEL_COST = 0.2;
/** The dual is tightest with a little less than the guide's slope. */
const DUAL_SLOPE = 0.9;
/** The share of new local time at the spot that is paid in the end, where the guide would stop. */
const KEPT = 0.5;
/** That share falls by e for each such height by which stopping falls short. */
const KEPT_WITHIN = 0.03;

/** By how much height stopping falls short of going on. */
function shortfall({ advantage, price }: Advice): number {
  return advantage >= 0 ? 0 : -advantage / Math.abs(price);
}

/** The last move's share of M. A corridor wider than the move spreads the new local time over its width. */
function hedge(advice: Advice, { path, frame }: Profile, guide: Guide, slopeShare: number): number {
  const spread = Math.max(1, (4 * frame.halfWidth) / guide.cell);
  const kept = (KEPT / spread) * advice.price * Math.exp(-shortfall(advice) / KEPT_WITHIN);
  return slopeShare * advice.slope * path.surprise + kept * path.lingering;
}

/** The node within `reach` that is best to stop at, once the way there is paid for. */
function bestNode(profile: Profile, reach: number, deviation: number): number {
  const { node } = profile.path;
  let best = node;
  let top = profile.heightAt(node);
  const cost = (TRAVEL_COST * top * profile.spacing) / deviation;
  for (let other = node - reach; other <= node + reach; other++) {
    const height = profile.heightAt(other) - cost * Math.abs(other - node);
    if (height <= top) continue;
    top = height;
    best = other;
  }
  return best;
}

/**
 * At most R_τ − M_τ for one stopping time τ: when the guide would stop in the spot's cell, head for that cell's peak,
 * and stop on reaching it. If the horizon may have passed during a move, the score is the least that the move can pay.
 */
export function ruleScore(profile: Profile, guide: Guide): number {
  const { path, spacing } = profile;
  profile.restart();
  for (let martingale = 0; ; ) {
    const [since, now] = profile.time;
    const deviation = Math.sqrt(1 - now);
    if (1 - now < LAST_MOMENT || LATE_STRIDE * deviation < spacing) return profile.rewardNow()[0] - martingale;
    const advice = guide.advise(profile);
    const cells = Math.min(RULE_STRIDE.most, RULE_STRIDE.least + RULE_STRIDE.perHeight * shortfall(advice));
    const stride = Math.ceil(Math.min(cells * guide.cell, LATE_STRIDE * deviation) / spacing);
    let way = 0;
    if (advice.advantage >= 0 || (guide.seesPeaks && deviation < guide.cell && advice.price > 0)) {
      const reach = guide.seesPeaks && advice.price > 0 ? Math.floor(Math.min(guide.cell / 2, deviation) / spacing) : 0;
      way = bestNode(profile, reach, deviation) - path.node;
      if (way === 0) return profile.rewardNow()[0] - martingale;
    }
    profile.advance(way < 0 ? Math.min(stride, -way) : stride, way > 0 ? Math.min(stride, way) : stride);
    martingale += hedge(advice, profile, guide, 1);
    if (profile.time[1] > 1) return profile.rewardSince(since)[0] - martingale;
  }
}

/**
 * At least R_τ − M_σ for every stopping time τ, where σ ends the move that holds τ. Since σ is a stopping time too,
 * E M_σ = 0, and so the mean of this score is at least the value. A second score has M = 0, which does better where the
 * guide is poor.
 */
export function dualScores(profile: Profile, guide: Guide): number[] {
  const stride = Math.ceil((STRIDE * guide.cell) / profile.spacing);
  profile.restart();
  const tops = [-Infinity, -Infinity];
  for (let martingale = 0, since = 0; since <= 1; since = profile.time[0]) {
    const advice = guide.advise(profile);
    profile.advance(stride, stride);
    martingale += hedge(advice, profile, guide, DUAL_SLOPE);
    const reward = profile.rewardSince(since)[1];
    tops[0] = Math.max(tops[0], reward - martingale);
    tops[1] = Math.max(tops[1], reward);
  }
  return tops;
}
