import { type Held, type Patch, SETTLING } from "../events/boundaries.js";
import type { Mass, Masses } from "./masses.js";

/** Tells the watcher of the nodes of a patch at which the rule stops, which are those that read no other node. */
function reportStops(
  masses: Masses,
  s: number,
  { nodes, map }: Patch,
  offsets: Int32Array,
  amounts: Float64Array,
): void {
  const [paid, kept] = [0, 1].map((later) => {
    const outcome = new Float64Array(amounts.length);
    map.apply(new Float64Array(amounts.length).fill(later), outcome, offsets);
    return outcome;
  });
  for (const node of nodes)
    if (kept[node] === paid[node] && amounts[node] !== 0)
      masses.watcher?.(masses.stateAt(s, node), paid[node], amounts[node]);
}

/**
 * The transpose of `Boundaries.solve`. Mass on a held node goes where the rule sends it, and joins the step again, until
 * that settles. `step` solves in place. What is `exercised` is left on its nodes.
 */
export function solveHeld(
  masses: Masses,
  mass: Mass,
  s: number,
  { rim, interior, offsets, coupled }: Held,
  step: () => void,
  exercised?: Uint8Array,
): void {
  const values = masses.on(mass, s);
  const watched = masses.watcher !== undefined && mass === masses.all[0];
  mass.paid += interior.map.applyTransposed(values, values, offsets);
  if (watched) reportStops(masses, s, interior, offsets, values);
  for (const node of interior.nodes) values[node] = 0;

  const saved = coupled ? values.slice() : values;
  const onRim = new Float64Array(values.length);
  for (let round = 0; ; round++) {
    step();
    let [change, size] = [0, 0];
    for (const node of rim.nodes) {
      const amount = exercised?.[node] ? 0 : values[node];
      change += Math.abs(amount - onRim[node]);
      size += Math.abs(amount);
      onRim[node] = amount;
    }
    if (!coupled || round === SETTLING.rounds || change <= SETTLING.share * size) break;
    values.set(saved);
    rim.map.applyTransposed(values, onRim, offsets);
  }
  mass.paid += rim.map.applyTransposed(saved, onRim, offsets);
  if (watched) reportStops(masses, s, rim, offsets, onRim);
  for (const node of rim.nodes) if (!exercised?.[node]) values[node] = 0;
}
