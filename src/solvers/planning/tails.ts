import { constant, operation } from "../../problem/expression/tree.js";
import type { Equation } from "../equation.js";
import { drawEnvelope, type Envelope, type Origin } from "./envelope.js";
import { payoffSize } from "./samples.js";

const USUAL_REACH = 7;
/** In standard deviations. Beyond this a Gaussian tail is below the least double. */
const FARTHEST = 38;
/** At one deviation, a price may rise by this much in logarithm, and a level stray by this many deviations. */
const TAME = { price: 4, level: 50 };
/** Beyond these, the same bounds have run away. */
const EXPLOSIVE = { price: 100, level: 1e4 };

/** A bound on the chance that a Brownian path strays z of its final deviations. */
const chanceOf = (z: number): number => Math.exp((-z * z) / 2);

function isTame(
  { scale }: Equation,
  { spot, centre, deviation }: Envelope,
  [first, last]: Origin["starts"],
  most = TAME,
): boolean {
  const end = centre.length - 1;
  const strayed = Math.max(spot.high[end] - centre[end], centre[end] - spot.low[end]) - (last - first);
  return !(strayed > most[scale] * (scale === "price" ? 1 : deviation));
}

/**
 * Under a huge variance even one deviation reaches payoffs that are vastly above any mean. A usual payoff is then
 * looked for under a smaller variance.
 */
function tamedSize(origin: Origin): number {
  const { equation, starts } = origin;
  for (let share = 1 / 4; ; share /= 4) {
    const calmer = { ...equation, variance: operation("*", constant(share), equation.variance) };
    const envelope = drawEnvelope({ ...origin, equation: calmer }, 1);
    if (share < 1e-9 || isTame(calmer, envelope, starts)) return payoffSize(calmer, envelope);
  }
}

/** The size of a usual payoff, and the domain's half-width: seven deviations, or more if the payoff lives or grows in the tails. */
export function chooseReach(origin: Origin): { reach: number; magnitude: number } {
  const { equation, starts } = origin;
  const size = (z: number): number => payoffSize(equation, drawEnvelope(origin, z));
  const [typical, far, widest] = [1, 3, USUAL_REACH].map((z) => drawEnvelope(origin, z));
  const outer = payoffSize(equation, widest);
  // Paths that blow up say nothing of a usual payoff.
  const explosive = !isTame(equation, widest, starts, EXPLOSIVE);
  const further = isTame(equation, far, starts, EXPLOSIVE) ? payoffSize(equation, far) * chanceOf(3) : 0;
  const usual = Math.max(payoffSize(equation, typical), further, explosive ? 0 : 1e-9 * outer);
  let reach = USUAL_REACH;
  // With a factor the envelope is no Gaussian tail, so only the measured truncation can say.
  while (
    reach < 20 &&
    !equation.factor &&
    (reach === USUAL_REACH ? outer : size(reach)) * chanceOf(reach) > 1e-8 * usual
  )
    reach += 2;
  return { reach, magnitude: isTame(equation, typical, starts) ? usual : Math.min(usual, tamedSize(origin)) };
}

/** A bound on what is paid on paths that stray beyond `reach`: the most that a shell of them pays, by its chance. */
export function tailBeyond(origin: Origin, reach: number): number {
  let bound = 0;
  for (let z = reach; z < FARTHEST && (bound === 0 || z < reach + 8); z *= 1.15)
    bound = Math.max(bound, payoffSize(origin.equation, drawEnvelope(origin, 1.15 * z)) * chanceOf(z));
  return bound;
}
