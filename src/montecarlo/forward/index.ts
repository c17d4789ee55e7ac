import * as z from "zod/mini";
import type { ForwardOccupationSurface } from "../../measure/forward-surface.js";
import { Random } from "../../numerics/random.js";
import { invalid, OccupiedError } from "../../problem/errors.js";
import { SPOT_AND_TIME } from "../../problem/expression/parse.js";
import { check, count, list, mapping, positive } from "../../problem/fields.js";
import { readFormula } from "../../problem/formula.js";
import { requireIncreasing, requireOrdered } from "../../problem/schedule.js";
import { Budget } from "../../solvers/budget.js";
import { type Column, LANES } from "../columns.js";
import { DEFAULT_PATHS, DEFAULT_STEPS, samplingShape, samplingWarnings } from "../estimate.js";
import { Noise } from "../noise.js";
import { type Estimate, Tally } from "../tally.js";
import { type Curve, type Leg, readSurface } from "./curve.js";
import { Flow, type Reading, WHOLE } from "./flow.js";
import { type Dynamics, type ForwardContract, type flatSurfaceSchema, forwardModelSchema } from "./schema.js";

/** What a forward model's file holds. */
export interface ForwardModelInput extends Omit<z.infer<typeof forwardModelSchema>, "surface"> {
  surface: z.infer<typeof flatSurfaceSchema> | ForwardOccupationSurface;
}

// The cost of a path grows as the square of the steps.
const optionsSchema = mapping({ ...samplingShape, steps: z.optional(count(1, 4000)) });
export type ForwardOptions = z.infer<typeof optionsSchema>;

const sampleSchema = mapping({ ...optionsSchema.shape, time: positive, maturity: positive, edges: list(positive) });
export type ForwardSampleOptions = z.infer<typeof sampleSchema>;

export interface ForwardPrice extends Estimate {
  /** The same paths on half as many steps, less `value`. */
  timeStepBias: Estimate;
  /** The mean of what the option is written on: the annualised variance, or the VIX future. */
  underlying: Estimate;
  /** The annualised weighted variance over the contract's period, from today's surface alone. */
  fairVariance: number;
  paths: number;
  steps: number;
  warnings: string[];
}

export interface ForwardSample {
  /** One entry a path. Paths 2i and 2i + 1 are an antithetic pair. */
  spot: Float64Array;
  /** `[cell][path]`: the forward occupation to `maturity`, as it stands at `time`. */
  occupation: Float64Array[];
  /** `[cell][path]`: the variance that the spot itself has accrued in each cell by `time`. */
  realised: Float64Array[];
  /** `[cell]`: the forward occupation to `maturity`, today. */
  today: number[];
}

const VIX_WINDOW = 30 / 365;

function requireCovered({ end }: Curve, maturity: number, path: string): void {
  if (maturity <= end * (1 + 1e-9)) return;
  invalid(path, `it needs the surface up to ${maturity} years, and the surface ends at ${end}.`, "Shorten it.");
}

/** Runs antithetic paths through `fine`, and through `coarse` on half as many steps. Returns how many ran. */
export async function runFlows(
  [fine, coarse]: readonly Flow[],
  options: ForwardOptions & { steps: number; paths: number },
  take: (done: number, lanes: number) => void,
): Promise<number> {
  const budget = new Budget(options);
  const random = new Random(options.seed, "forward");
  const pair = (): Noise[] => [0, 1].map(() => new Noise({ walk: false, extremes: false, antithetic: true }));
  const [even, odd, joined] = [pair(), pair(), pair()];
  let done = 0;
  while (done < options.paths && (done === 0 || budget.secondsLeft > 0)) {
    fine.start();
    coarse?.start();
    for (let n = 0; n < options.steps; n++) {
      const [first, second] = (n % 2 ? odd : even).map((noise) => noise.draw(random).move);
      fine.advance(n, first, second);
      if (!coarse || n % 2 === 0) continue;
      const [a, b] = joined.map((noise, k) => noise.join(even[k], odd[k]).move);
      coarse.advance((n - 1) / 2, a, b);
    }
    if (![fine.spot, ...fine.onSurface, ...fine.onPath].every((values) => values.every(Number.isFinite))) {
      const remedy = "Keep the weight finite in the corridor, or lower dynamics.volOfVariance.";
      throw new OccupiedError("not-finite", "contract.weight", "a path's weighted variance is not finite.", remedy);
    }
    const lanes = Math.min(LANES, options.paths - done);
    take(done, lanes);
    done += lanes;
    if (budget.due) await budget.pause("paths", done / options.paths);
  }
  return done;
}

const evenUp = (value: number): number => value + (value % 2);

function legOf(contract: ForwardContract, spot: number): Leg {
  const { side, weight = 1 } = contract;
  const taken = side === "upside" ? "lower" : "upper";
  if (side && contract[taken] !== undefined) {
    invalid(`contract.${taken}`, `side: ${side} already puts it at the spot.`, "Remove one of the two.");
  }
  const { lower = side === "upside" ? spot : 0, upper = side === "downside" ? spot : Infinity } = contract;
  requireOrdered(lower, upper, "contract");
  return { lower, upper, weight: readFormula(weight, SPOT_AND_TIME, "contract.weight") };
}

function modelWarnings({ type }: Dynamics, negative: number, onPath: boolean): string[] {
  const warnings: string[] = [];
  if (type === "affine" && negative > 0) {
    const share = (100 * negative).toPrecision(2);
    warnings.push(`The affine dynamics drove the weighted variance below zero on ${share}% of the paths.`);
  }
  if (onPath) warnings.push("Along the spot's path, the model does not reprice the surface's corridor swaps.");
  return warnings;
}

/** Prices an option on weighted variance or on a weighted VIX, under a forward occupation model. */
export async function priceForwardModel(input: ForwardModelInput, options: ForwardOptions = {}): Promise<ForwardPrice> {
  const { surface, dynamics, rate = 0, contract } = check(forwardModelSchema, input);
  const checked = check(optionsSchema, options, "options");
  if (!contract) return invalid("contract", "this field is missing.", "Give a variance-option or a vix-option.");
  const curve = readSurface(surface, rate);
  const vix = contract.type === "vix-option";
  const { maturity: time, strike } = contract;
  const period = vix ? (contract.window ?? VIX_WINDOW) : time;
  const reading: Reading = {
    time,
    maturity: vix ? time + period : time,
    fromToday: !vix,
    legs: [legOf(contract, curve.spot)],
  };
  requireCovered(curve, reading.maturity, "contract.maturity");

  const [steps, wanted] = [checked.steps ?? DEFAULT_STEPS, checked.paths ?? DEFAULT_PATHS].map(evenUp);
  const flows = [steps, steps / 2].map((size) => new Flow(curve, dynamics, reading, size));
  const onPath = !vix && contract.settlement === "path";
  const legs = flows.map((flow) => (onPath ? flow.onPath : flow.onSurface)[0]);
  const levelOf = (leg: number): number => (vix ? Math.sqrt(Math.max(leg / period, 0)) : leg / period);
  const sign = contract.right === "call" ? 1 : -1;
  const discount = Math.exp(-rate * time);
  const pay = (leg: number): number => discount * Math.max(sign * (levelOf(leg) - strike), 0);
  const [values, changes, levels] = [new Tally(), new Tally(), new Tally()];
  let negative = 0;
  const paths = await runFlows(flows, { ...checked, steps, paths: wanted }, (_, lanes) => {
    const [fine, coarse] = legs.map((leg) => leg.subarray(0, lanes));
    const paid = fine.map(pay);
    values.addAll(paid, lanes, true);
    changes.addAll(
      coarse.map((leg, i) => pay(leg) - paid[i]),
      lanes,
      true,
    );
    levels.addAll(fine.map(levelOf), lanes, true);
    negative += fine.filter((leg) => leg < 0).length;
  });

  const price = { ...values.estimate, timeStepBias: changes.estimate };
  const { lower, upper, weight } = reading.legs[0];
  const partial = lower > 0 || upper < Infinity || weight.kind !== "number";
  return {
    ...price,
    underlying: levels.estimate,
    fairVariance: flows[0].today[0] / period,
    paths,
    steps,
    warnings: [
      ...samplingWarnings(price, values, { random: dynamics.volOfVariance > 0, done: paths, wanted }),
      ...modelWarnings(dynamics, onPath ? 0 : negative / paths, onPath && partial),
    ],
  };
}

/** A checked model, with the reading of some cells' forward occupation and the options for sampling it. */
export function readCells(
  input: ForwardModelInput,
  options: ForwardSampleOptions,
): { curve: Curve; dynamics: Dynamics; reading: Reading; sampling: ForwardOptions } {
  const { surface, dynamics, rate = 0 } = check(forwardModelSchema, input);
  const { time, maturity, edges, ...sampling } = check(sampleSchema, options, "options");
  const curve = readSurface(surface, rate);
  if (time > maturity)
    invalid("options.time", `${time} is after maturity (${maturity}).`, "Give a time up to the maturity.");
  requireCovered(curve, maturity, "options.maturity");
  requireIncreasing(edges, "options.edges");
  const legs = [0, ...edges].map((lower, k) => ({ ...WHOLE, lower, upper: edges[k] ?? Infinity }));
  return { curve, dynamics, reading: { time, maturity, fromToday: true, legs }, sampling };
}

/** Samples the forward occupation of some cells as it stands at a later time, for payoffs of your own. */
export async function sampleForwardModel(
  input: ForwardModelInput,
  options: ForwardSampleOptions,
): Promise<ForwardSample> {
  const { curve, dynamics, reading, sampling: checked } = readCells(input, options);
  const { legs } = reading;
  const { steps = DEFAULT_STEPS } = checked;
  const paths = evenUp(checked.paths ?? DEFAULT_PATHS);
  new Budget({}).requireMemory(
    8 * paths * (2 * legs.length + 1),
    "the sample",
    "Take fewer paths or cells.",
    "options.paths",
  );

  const flow = new Flow(curve, dynamics, reading, steps);
  const sources: Column[] = [flow.spot, ...flow.onSurface, ...flow.onPath];
  const samples = sources.map(() => new Float64Array(paths));
  const done = await runFlows([flow], { ...checked, steps, paths }, (first, lanes) => {
    for (const [k, source] of sources.entries()) samples[k].set(source.subarray(0, lanes), first);
  });
  const [spot, ...cells] = samples.map((sample) => sample.subarray(0, done));
  return { spot, occupation: cells.slice(0, legs.length), realised: cells.slice(legs.length), today: flow.today };
}
