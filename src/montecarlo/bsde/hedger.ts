import type { Random } from "../../numerics/random.js";
import { OccupiedError } from "../../problem/errors.js";
import type { Budget } from "../../solvers/budget.js";
import { type Column, column, LANES } from "../columns.js";
import { Tally } from "../tally.js";
import { Adam } from "./adam.js";
import type { Network } from "./network.js";
import type { Scenarios } from "./scenarios.js";

export interface Training {
  readonly iterations: number;
  readonly batch: number;
  readonly learningRate: number;
}

/** The share of the training over which the learning rate rises, before it falls to zero as a cosine. */
const WARM_UP = 0.03;
/** The share of a time limit that training may take. */
const TRAINING_SHARE = 0.6;

export function diverged(reason: string): OccupiedError {
  return new OccupiedError("diverged", "training", reason, "Lower training.learningRate, or raise training.batch.");
}

/** The portfolio Y = π + Σ Δ(occupation, spot) · gain, with Δ a network, trained to minimise E(payoff − Y)². */
export class Hedger {
  /** The units of the payoff and of delta, in which the weights and the price parameter are of order 1. */
  readonly payoffUnit: number;
  private readonly deltaUnit: number;
  private readonly parameter = new Float64Array(1);
  /** The payoff less the hedge's gains, on the last block. */
  private readonly hedged = column();
  private readonly deltas: Float32Array[];

  constructor(
    readonly scenarios: Scenarios,
    private readonly network: Network,
  ) {
    this.payoffUnit = Math.sqrt(scenarios.payoffs.variance);
    this.deltaUnit = this.payoffUnit / Math.sqrt(scenarios.holdings.variance) || 0;
    this.deltas = scenarios.gains.map(() => new Float32Array(LANES));
  }

  /** π. */
  get price(): number {
    return this.scenarios.payoffs.mean + this.payoffUnit * this.parameter[0];
  }

  /** Δ at today's state, once a block has run. */
  get delta(): number {
    return this.deltaUnit * this.deltas[0][0];
  }

  /** Every batch is new, so there is nothing to overfit. Returns the iterations that the time limit allowed. */
  async train({ iterations, batch, learningRate }: Training, random: Random, budget: Budget): Promise<number> {
    const { network, scenarios, payoffUnit } = this;
    const priceGradient = new Float64Array(1);
    const optimisers = [new Adam(network.parameters, network.gradient), new Adam(this.parameter, priceGradient)];
    const [started, allowed] = [budget.secondsUsed, TRAINING_SHARE * budget.secondsLeft];
    const slope = column();
    for (let iteration = 0; ; iteration++) {
      const done = Math.max(iteration / iterations, allowed > 0 ? (budget.secondsUsed - started) / allowed : 1);
      if (done >= 1) return iteration;
      let loss = 0;
      for (let first = 0; first < batch; first += LANES) {
        const hedged = this.hedge(random, true);
        const { price } = this;
        for (let i = 0; i < LANES; i++) {
          const error = first + i < batch ? (price - hedged[i]) / payoffUnit : 0;
          loss += (error * error) / batch;
          priceGradient[0] += (2 * error) / batch;
          slope[i] = ((2 * error) / batch) * (this.deltaUnit / payoffUnit);
        }
        scenarios.gains.forEach((gain, k) => {
          for (let i = 0; i < LANES; i++) network.output[i] = slope[i] * gain[i];
          network.backward(k);
        });
        if (budget.due) await budget.pause("training", done);
      }
      if (!Number.isFinite(loss)) throw diverged(`the loss is ${loss} after ${iteration} iterations.`);
      const rate = learningRate * Math.min((done + 1 / iterations) / WARM_UP, 0.5 + 0.5 * Math.cos(Math.PI * done));
      for (const optimiser of optimisers) optimiser.step(rate);
    }
  }

  /** The hedged and the bare payoff on fresh paths, until there are as many as `wanted` asks or the time is up. */
  async test(
    random: Random,
    wanted: (hedged: Tally) => number,
    budget: Budget,
  ): Promise<{ hedged: Tally; bare: Tally }> {
    const [hedged, bare] = [new Tally(), new Tally()];
    for (let total = wanted(hedged); hedged.count < total; total = wanted(hedged)) {
      const lanes = Math.min(LANES, total - hedged.count);
      hedged.addAll(this.hedge(random, false), lanes, false);
      bare.addAll(this.scenarios.payoff, lanes, false);
      if (!Number.isFinite(hedged.variance)) throw diverged("the hedge is not finite on fresh paths.");
      if (budget.secondsLeft <= 0) break;
      if (budget.due) await budget.pause("out of sample", hedged.count / total);
    }
    return { hedged, bare };
  }

  /** Runs a block. `keep` leaves every step's activations in place for the backward pass. */
  private hedge(random: Random, keep: boolean): Column {
    const { scenarios, network, hedged, deltas, deltaUnit } = this;
    scenarios.run(random, (k) => {
      const slot = keep ? k : 0;
      scenarios.writeInputs(network.input(slot));
      deltas[k].set(network.forward(slot));
    });
    hedged.set(scenarios.payoff);
    scenarios.gains.forEach((gain, k) => {
      const delta = deltas[k];
      for (let i = 0; i < LANES; i++) hedged[i] -= deltaUnit * delta[i] * gain[i];
    });
    return hedged;
  }
}
