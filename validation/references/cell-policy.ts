// A simulated policy for stopping max(o) − cost·t along a Brownian motion, fitted by Longstaff and Schwartz's regression.
import { NormalEquations } from "../../src/numerics/least-squares.js";
import { Random } from "../../src/numerics/random.js";

const DATES = 100;
const STEPS_A_DATE = 6;
const TERMS = 16;

/** One path up to time 1, a date at a time. The times are counted at the middles of the steps. */
class Path {
  private readonly times: Float64Array;
  private x = 0;
  private date = 0;

  constructor(
    private readonly edges: readonly number[],
    private readonly cost: number,
    private readonly random: Random,
  ) {
    this.times = new Float64Array(edges.length + 1);
  }

  /** Moves to the next date, writes the regression's terms there, and returns the reward. */
  advance(terms: Float32Array): number {
    const { edges, times, random } = this;
    const dt = 1 / (DATES * STEPS_A_DATE);
    for (let step = 0; step < STEPS_A_DATE; step++) {
      this.x += Math.sqrt(step === 0 ? dt / 2 : dt) * random.normal();
      let cell = 0;
      while (cell < edges.length && this.x >= edges[cell]) cell++;
      times[cell] += dt;
    }
    this.x += Math.sqrt(dt / 2) * random.normal();
    let most = 0;
    for (const time of times) most = Math.max(most, time);
    // How near each cell is to gaining on the lead: its lag in time, and the distance from x to its middle.
    let [best, near, wide, outer] = [0, 0, 0, 0];
    for (let k = 0; k < times.length; k++) {
      const lag = most - times[k];
      if (k === 0 || k === edges.length) {
        const distance = k === 0 ? this.x - edges[0] : edges[k - 1] - this.x;
        outer += 1 / (1 + Math.exp(3 * distance + 6 * lag));
        continue;
      }
      const distance = Math.abs(this.x - (edges[k - 1] + edges[k]) / 2);
      const closeness = Math.exp(-3 * Math.hypot(distance, 0.1) - 10 * lag);
      best = Math.max(best, closeness);
      near += closeness * closeness;
      wide += closeness;
    }
    const [a, b, c, d] = [best, outer, near, wide];
    terms.set([1, a, b, c, d, a * a, a * b, b * b, c * c, d * d, a * d, b * d, a ** 3, b ** 3, most, most * a]);
    return most - (this.cost * ++this.date) / DATES;
  }
}

function gainOf(coefficients: Float64Array, terms: Float32Array): number {
  let gain = 0;
  for (let k = 0; k < TERMS; k++) gain += coefficients[k] * terms[k];
  return gain;
}

/** What the policy earns on paths that it was not fitted on. */
export function simulatedPolicy(
  edges: readonly number[],
  cost: number,
  { training, paths }: { training: number; paths: number },
): { value: number; standardError: number } {
  const random = new Random("cell policy");
  const [stored, rewards] = [new Float32Array(training * DATES * TERMS), new Float64Array(training * DATES)];
  const termsAt = (index: number): Float32Array => stored.subarray(index * TERMS, (index + 1) * TERMS);
  for (let path = 0; path < training; path++) {
    const walk = new Path(edges, cost, random);
    for (let index = path; index < rewards.length; index += training) rewards[index] = walk.advance(termsAt(index));
  }
  const earned = rewards.slice(-training);
  const rules: Float64Array[] = [];
  const equations = new NormalEquations(TERMS, 1e-9);
  for (let date = DATES - 2; date >= 0; date--) {
    const first = date * training;
    for (let path = 0; path < training; path++)
      equations.add(termsAt(first + path), earned[path] - rewards[first + path]);
    rules[date] = equations.solve();
    for (let path = 0; path < training; path++)
      if (gainOf(rules[date], termsAt(first + path)) < 0) earned[path] = rewards[first + path];
  }
  let [sum, squares] = [0, 0];
  const terms = new Float32Array(TERMS);
  for (let path = 0; path < paths; path++) {
    const walk = new Path(edges, cost, random);
    let reward = walk.advance(terms);
    for (let date = 0; date < DATES - 1 && gainOf(rules[date], terms) >= 0; date++) reward = walk.advance(terms);
    sum += reward;
    squares += reward * reward;
  }
  return { value: sum / paths, standardError: Math.sqrt((squares / paths - (sum / paths) ** 2) / paths) };
}
