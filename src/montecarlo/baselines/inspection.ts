import * as z from "zod/mini";
import { Random } from "../../numerics/random.js";
import { invalid } from "../../problem/errors.js";
import { check, mapping, oneOf, positive } from "../../problem/fields.js";
import { Budget } from "../../solvers/budget.js";
import type { Estimate } from "../tally.js";
import { average, corridorTime, drawPath, halfWidthField, PATHS, STEPS, sharedFields } from "./benchmark.js";

const schema = mapping({
  /** The inspection date; 0.7 by default. */
  date: z.optional(positive),
  halfWidth: halfWidthField,
  /** Where a hit's reward is read: at the chosen `level`, the default, which gives the paper's table, or at the `spot`. */
  rewardAt: z.optional(oneOf("level", "spot")),
  ...sharedFields,
});
export type InspectionOptions = z.infer<typeof schema>;

/** The levels inspected: −2 to 2 in 200 intervals. */
const LOWEST = -2;
const INTERVAL = 0.02;
const LEVELS = 201;

/** The inspected level with the most time within halfWidth. `changes` is scratch, one longer than the levels. */
function busiestLevel(path: Float64Array, steps: number, halfWidth: number, changes: Int32Array): number {
  changes.fill(0);
  for (let n = 0; n < steps; n++) {
    const first = Math.max(0, Math.ceil((path[n] - halfWidth - LOWEST) / INTERVAL));
    const last = Math.min(LEVELS - 1, Math.floor((path[n] + halfWidth - LOWEST) / INTERVAL));
    if (first > last) continue;
    changes[first]++;
    changes[last + 1]--;
  }
  let [best, most] = [0, -1];
  for (let level = 0, visits = 0; level < LEVELS; level++) {
    visits += changes[level];
    if (visits > most) [best, most] = [level, visits];
  }
  return LOWEST + best * INTERVAL;
}

/**
 * The inspection rule, on a Gaussian walk: at `date`, find the level with the most local time, then stop on coming
 * within halfWidth of it, or at 1.
 */
export async function inspectionBaseline(given: InspectionOptions = {}): Promise<Estimate> {
  const options = check(schema, given, "options");
  const { date = 0.7, steps = STEPS, paths = PATHS, halfWidth = Math.sqrt(1 / steps), rewardAt = "level" } = options;
  if (date > 1) invalid("options.date", `${date} is after the horizon (1).`, "Give a date up to 1.", date);
  const inspected = Math.max(1, Math.round(date * steps));
  const random = new Random(options.seed, "inspection");
  const path = new Float64Array(steps);
  const changes = new Int32Array(LEVELS + 1);
  return average(paths, "inspection rule", new Budget(options), () => {
    drawPath(path, random);
    const level = busiestLevel(path, inspected, halfWidth, changes);
    for (let n = inspected; n <= steps; n++) {
      if (Math.abs(path[n - 1] - level) > halfWidth) continue;
      return corridorTime(path, n, rewardAt === "level" ? level : path[n - 1], halfWidth);
    }
    return corridorTime(path, steps, path[steps - 1], halfWidth);
  });
}
