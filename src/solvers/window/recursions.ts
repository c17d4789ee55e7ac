import type { Budget } from "../budget.js";
import type { Stopping } from "./stopping.js";
import { rewardAt, type Walk } from "./walk.js";

/** Arrays over the nodes have one empty node beyond each end. */
function nodeArray({ range }: Walk): Float64Array {
  return new Float64Array(2 * range + 3);
}

/** Calls `visit` with the law of the node at each step from 0 to the last. */
async function forEachLaw(walk: Walk, budget: Budget, visit: (step: number, law: Float64Array) => void): Promise<void> {
  const [down, stay, up] = walk.probabilities;
  let [law, next] = [nodeArray(walk), nodeArray(walk)];
  law[walk.range + 1] = 1;
  for (let step = 0; step <= walk.steps; step++) {
    visit(step, law);
    for (let k = 1; k < law.length - 1; k++) {
      const mass = down * law[k + 1] + stay * law[k] + up * law[k - 1];
      // Subnormal numbers are slow.
      next[k] = mass > 1e-290 ? mass : 0;
    }
    [law, next] = [next, law];
    if (budget.due) await budget.pause("the law of the walk", step / walk.steps);
  }
}

/**
 * The exact value of stopping at the last step N. With Pₙ the law of the node,
 * E[r(X_N); X_N = j] = accrued[j] P_N(j) + Σₙ Σ_d stamp[|d|] Pₙ(j − d) P_{N−n}(d).
 */
export async function europeanValue(stopping: Stopping, walk: Walk, budget: Budget): Promise<number> {
  const { steps, range, stamp, accrued } = walk;
  const origin = range + 1;
  const reach = Math.min(range, stamp.length - 1);
  const terms = Array.from(accrued, (_, k) => rewardAt(stopping, walk, steps, k - range));
  const scales = Float64Array.from(terms, ({ scale }) => scale);
  const uniform = scales.every((scale) => scale === scales[0]);
  const kept = uniform ? 0 : 8 * steps * (2 * reach + 1);
  budget.requireMemory(kept, "the law of the walk", "Use fewer steps.", "model.steps");
  const returns: Float64Array[] = [];
  let value = 0;
  await forEachLaw(walk, budget, (step, law) => {
    if (step === steps) {
      for (let k = 0; k < terms.length; k++) value += law[k + 1] * (scales[k] * accrued[k] + terms[k].offset);
    } else if (uniform) {
      for (let d = -reach; d <= reach; d++) value += scales[0] * stamp[Math.abs(d)] * law[origin + d];
    } else returns.push(law.slice(origin - reach, origin + reach + 1));
  });
  if (uniform) return value;
  await forEachLaw(walk, budget, (step, law) => {
    for (let d = -reach; step > 0 && d <= reach; d++) {
      const last = Math.min(scales.length, scales.length + d);
      let sum = 0;
      for (let k = Math.max(0, d); k < last; k++) sum += scales[k] * law[k + 1 - d];
      value += stamp[Math.abs(d)] * returns[steps - step][reach + d] * sum;
    }
  });
  return value;
}

/** The exact value when nothing accrues, so that the node is the whole state. */
export async function nodeValue(stopping: Stopping, walk: Walk, budget: Budget): Promise<number> {
  const { steps, range, accrued, exercisable } = walk;
  const [down, stay, up] = walk.probabilities;
  let [values, next] = [nodeArray(walk), nodeArray(walk)];
  for (let step = steps; step >= 0; step--) {
    [values, next] = [next, values];
    const reach = Math.min(step, range);
    for (let node = -reach; node <= reach; node++) {
      const k = node + range + 1;
      values[k] = step === steps ? -Infinity : down * next[k - 1] + stay * next[k] + up * next[k + 1];
      if (!exercisable[step]) continue;
      const { scale, offset } = rewardAt(stopping, walk, step, node);
      values[k] = Math.max(values[k], scale * accrued[k - 1] + offset);
    }
    values[0] = values[1];
    values[2 * range + 2] = values[2 * range + 1];
    if (budget.due) await budget.pause("backward induction", 1 - step / steps);
  }
  return values[range + 1];
}
