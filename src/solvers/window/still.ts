import { invalid, OccupiedError } from "../../problem/errors.js";
import { accruedBetween, type Corridor, type Stopping } from "./stopping.js";
import { type Estimate, exactEstimate } from "./trial.js";

const SCAN = 4096;
const ZOOMS = 3;

/** A corridor's value at time t on the path drift · t. */
function corridorAt({ name, halfWidth, speed, accrued }: Corridor, drift: number, t: number): number {
  const centre = drift * t;
  if (halfWidth > 0) {
    const own = speed * Math.min(t, halfWidth / Math.abs(drift));
    const reach = halfWidth * (1 + 1e-12);
    return (own + accruedBetween(accrued, centre - reach, centre + reach, true)) / (2 * halfWidth);
  }
  const own = speed * t === 0 ? 0 : speed / (2 * Math.abs(drift));
  const density = accrued.reduce((sum, { from, to, mass }) => {
    const inside = (Number(from <= centre && centre < to) + Number(from < centre && centre <= to)) / 2;
    return sum + (to > from ? (inside * mass) / (to - from) : from === centre && mass > 0 ? Infinity : 0);
  }, own);
  if (Number.isFinite(density)) return density;
  const reason = "the spot rests on an atom of its occupation, so its local time is infinite.";
  throw new OccupiedError("not-finite", `features.${name}`, reason, "Give a halfWidth.");
}

/** With no volatility or no time left the path is known, and only the best time on it remains to be found. */
export function solveStill(stopping: Stopping): Estimate {
  const { drift, rate, end, dates, corridors, reward, spotAt } = stopping;
  if (stopping.walkSteps !== undefined && end > 0) {
    invalid("model.volatility", "at 0, the walk's nodes all coincide.", "Give one above 0, or use the brownian model.");
  }
  const rewardAt = (t: number): number => {
    const { scale, offset } = reward.at(spotAt(drift * t), t);
    const local = corridors.reduce((sum, corridor) => sum + corridor.weight * corridorAt(corridor, drift, t), 0);
    return Math.exp(-rate * t) * (scale * local + offset);
  };
  // The reward jumps or kinks when an edge of a corridor passes the start or an end of an accrued piece.
  const breaks = corridors
    .flatMap(({ halfWidth, accrued }) =>
      [0, ...accrued.flatMap(({ from, to }) => [from, to])].flatMap((level) => [level - halfWidth, level + halfWidth]),
    )
    .map((level) => level / drift)
    .filter((t) => t > 0 && t < end);
  let [best, value, earlier] = [end, -Infinity, -Infinity];
  const consider = (t: number): void => {
    const found = rewardAt(t);
    if (found > value) [best, value] = [t, found];
  };
  for (const t of dates ?? [0, end, ...breaks]) consider(t);
  for (let zoom = 0, reach = end; !dates && end > 0 && zoom < ZOOMS; zoom++, reach *= 4 / SCAN) {
    const [from, to] = [Math.max(0, best - reach), Math.min(end, best + reach)];
    earlier = value;
    for (let k = 0; k <= SCAN; k++) consider(from + ((to - from) * k) / SCAN);
  }
  const estimate = exactEstimate(value, 0, 0, 0);
  const searched = earlier === -Infinity ? 0 : value - earlier + 1e-11 * Math.abs(value);
  return { ...estimate, errorEstimate: estimate.errorEstimate + searched, grid: {}, walks: [] };
}
