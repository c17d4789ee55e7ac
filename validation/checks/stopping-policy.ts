// The default policy at 400 steps, saved, loaded and followed by plain simulation: whole profiles, no control variate.
import { Tally } from "../../src/montecarlo/tally.js";
import { Random } from "../../src/numerics/random.js";
import { formatTable } from "../../src/report/table.js";
import { library, plusMinus, stoppingProblem } from "../support/stopping.js";

const STEPS = 400;
const PATHS = 60_000;
const BATCH = 5000;

const bytes = await (await library.solveStopping(stoppingProblem(STEPS))).policy.save();
const policy = await library.loadPolicy(bytes);
const random = new Random("plain simulation");
const tally = new Tally();
for (let done = 0; done < PATHS; done += BATCH) {
  // Paths move in step, which keeps one step's cuts in the cache.
  let alive = Array.from({ length: BATCH }, () => ({
    at: STEPS,
    lowest: STEPS,
    highest: STEPS,
    counts: new Uint16Array(2 * STEPS + 1),
  }));
  for (let step = 0; alive.length > 0; step++) {
    alive = alive.filter((path) => {
      const reach = Math.max(path.at - path.lowest, path.highest - path.at);
      if (policy.decide({ step, visits: path.counts.subarray(path.at - reach, path.at + reach + 1) }).stop) {
        tally.add(path.counts[path.at] / Math.sqrt(3 * STEPS));
        return false;
      }
      path.at += random.trinomial();
      path.counts[path.at]++;
      path.lowest = Math.min(path.lowest, path.at);
      path.highest = Math.max(path.highest, path.at);
      return true;
    });
  }
}

const { value, standardError } = tally.estimate;
const { lower, lowerStandardError } = policy.bounds;
const deviations = (value - lower) / Math.hypot(standardError, lowerStandardError);
console.log(
  formatTable([
    ["paths", "plain simulation", "reported lower bound", "deviations apart", "policy (MB)"],
    [
      PATHS,
      plusMinus(value, standardError),
      plusMinus(lower, lowerStandardError),
      deviations.toFixed(1),
      (bytes.length / 1e6).toFixed(1),
    ],
  ]),
);
if (!(Math.abs(deviations) <= 3) || bytes.length > 20e6) process.exitCode = 1;
