import { Random, type Seed } from "../../numerics/random.js";
import type { Problem } from "../../problem/problem.js";
import { type Column, column, LANES } from "../columns.js";
import { RUNNING } from "../euler.js";
import { Noise } from "../noise.js";
import { Paths } from "../paths.js";
import { Tally } from "../tally.js";
import type { Timeline } from "../timeline.js";

const PILOT_BLOCKS = 16;
/** Each block of the pilot gives this many of its paths to the cells' edges and the inputs' scales. */
const PILOT_LANES = 32;

/**
 * The paths that the network sees: its inputs before each step, what one unit of the underlying gains over the step, and
 * the payoff. Gains and payoffs are discounted to today, and the gains have mean zero exactly.
 */
export class Scenarios {
  readonly steps: number;
  /** The gain of each step. */
  readonly gains: Column[];
  readonly payoff = column();
  /** The spot, the root of the share of steps left, the features in use, and the time spent in each cell. */
  readonly inputCount: number;
  /** From the pilot: the payoff, and the gain of holding one unit throughout. */
  readonly payoffs = new Tally();
  readonly holdings = new Tally();

  private readonly paths: Paths;
  private readonly noise: Noise;
  private readonly inputs: Column[];
  private readonly cells: Column[];
  private readonly left = column();
  private edges: number[] = [];
  private scales: { centre: number; scale: number }[] = [];
  private gain = column();

  constructor(problem: Problem, timeline: Timeline, cells: number, seed: Seed) {
    const paths = new Paths(problem, timeline, { bridge: true, antithetic: false }, new Random(seed, "spare"));
    this.paths = paths;
    this.noise = new Noise(paths.noiseKind);
    this.steps = timeline.nodes.length - 1;
    this.gains = timeline.nodes.slice(1).map(() => column());
    this.cells = Array.from({ length: cells }, () => column());
    const features = [...paths.columns].filter(([name]) => name !== "x" && name !== "t").map(([, values]) => values);
    this.inputs = [paths.y, this.left, ...features, ...(timeline.onVariance ? [paths.spent] : []), ...this.cells];
    this.inputCount = this.inputs.length;
    paths.follow(this.accountant());
    this.survey(new Random(seed, "pilot"));
  }

  /** Simulates a block, and calls `visit` before each step. */
  run(random: Random, visit: (step: number) => void): void {
    const { paths } = this;
    paths.start();
    for (let k = 0; k < this.steps; k++) {
      paths.refresh();
      this.left.fill(Math.sqrt(1 - k / this.steps));
      visit(k);
      this.gain = this.gains[k].fill(0);
      paths.advance(k + 1, this.noise.draw(random));
    }
    paths.settle(this.payoff);
  }

  /** Writes the standardised inputs, one row each. */
  writeInputs(out: Float32Array): void {
    this.inputs.forEach((values, k) => {
      const { centre, scale } = this.scales[k];
      for (let i = 0; i < LANES; i++) out[k * LANES + i] = (values[i] - centre) * scale;
    });
  }

  /** Adds each step to the gain, and its time to the cell in which it ends. */
  private accountant(): Parameters<Paths["follow"]>[0] {
    const { paths, cells } = this;
    const { to, shock, variance, duration } = paths.step;
    const price = paths.problem.model.scale === "price";
    /** The discounted value of the underlying's martingale part, a unit of y. */
    const exposure = column();
    return {
      values: exposure,
      reset: () => {
        exposure.fill(price ? paths.problem.model.start : 1);
        for (const cell of cells) cell.fill(0);
      },
      accrue: () => {
        const { gain, edges } = this;
        const x = paths.spot();
        const discount = paths.discounts();
        for (let i = 0; i < LANES; i++) {
          gain[i] += exposure[i] * (price ? Math.exp(shock[i] - 0.5 * variance[i]) - 1 : shock[i]);
          exposure[i] = price ? discount[i] * x[i] : discount[i];
          let cell = 0;
          while (cell < edges.length && to[i] >= edges[cell]) cell++;
          cells[cell][i] += duration[i];
        }
      },
    };
  }

  /** Places the cells so that each holds an equal share of the time, and then scales every input. */
  private survey(random: Random): void {
    const { paths, inputs, cells } = this;
    const pilot = (take: (lane: number) => void): void => {
      const visit = (): void => {
        for (let i = 0; i < PILOT_LANES; i++) if (paths.status[i] === RUNNING) take(i);
      };
      for (let block = 0; block < PILOT_BLOCKS; block++) {
        this.run(random, visit);
        for (let i = 0; i < LANES; i++) {
          this.payoffs.add(this.payoff[i]);
          this.holdings.add(this.gains.reduce((sum, gain) => sum + gain[i], 0));
        }
      }
    };
    const visited: number[] = [];
    pilot((i) => visited.push(paths.y[i]));
    const sorted = Float64Array.from(visited).sort();
    this.edges = cells.slice(1).map((_, k) => sorted[Math.floor(((k + 1) * sorted.length) / cells.length)]);
    const tallies = inputs.map(() => new Tally());
    pilot((i) => {
      for (let k = 0; k < inputs.length; k++) tallies[k].add(inputs[k][i]);
    });
    this.scales = tallies.map(({ mean, variance }) => ({
      centre: mean || 0,
      scale: variance > 0 ? variance ** -0.5 : 0,
    }));
  }
}
