import { column, LANES } from "../../src/montecarlo/columns.js";
import { Noise } from "../../src/montecarlo/noise.js";
import { Paths } from "../../src/montecarlo/paths.js";
import { type Estimate, Tally } from "../../src/montecarlo/tally.js";
import { planTimeline, thin } from "../../src/montecarlo/timeline.js";
import { Random } from "../../src/numerics/random.js";
import { type ProblemInput, parseProblem } from "../../src/parse.js";

/**
 * Undiscounted options out of the money at a problem's horizon, all on the same paths of the simulator. Each path is
 * also run on half as many steps, which extrapolates its bias away.
 */
export function simulateSmile(
  input: ProblemInput,
  strikes: readonly number[],
  { paths, steps, seed }: { paths: number; steps: number; seed: string },
): Estimate[] {
  const { problem } = parseProblem(input);
  const timeline = planTimeline(problem, steps, 2);
  const [fine, coarse] = [timeline, thin(timeline)].map(
    (line) => new Paths(problem, line, { bridge: true, antithetic: true }, new Random(seed, "spare")),
  );
  const [even, odd, joined] = [0, 1, 2].map(() => new Noise(fine.noiseKind));
  const [random, tallies, paid] = [new Random(seed, "paths"), strikes.map(() => new Tally()), column()];
  for (let done = 0; done < paths; done += LANES) {
    for (const run of [fine, coarse]) run.start();
    for (let k = 2; k < timeline.nodes.length; k += 2) {
      fine.advance(k - 1, odd.draw(random));
      fine.advance(k, even.draw(random));
      coarse.advance(k / 2, joined.join(odd, even));
    }
    const [x, rough] = [fine.spot(), coarse.spot()];
    strikes.forEach((strike, j) => {
      const sign = strike < problem.model.start ? -1 : 1;
      const payoff = (price: number): number => Math.max(sign * (price - strike), 0);
      for (let i = 0; i < LANES; i++) paid[i] = 2 * payoff(x[i]) - payoff(rough[i]);
      tallies[j].addAll(paid, LANES, true);
    });
  }
  return tallies.map(({ estimate }) => estimate);
}
