import { Random } from "../../numerics/random.js";
import { unsupported } from "../../problem/errors.js";
import { firstGeneralField } from "../../problem/events.js";
import type { SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import type { Budget } from "../../solvers/budget.js";
import type { Solution } from "../../solvers/solution.js";
import { featuresInUse } from "../actions.js";
import { estimate, type Simulation } from "../estimate.js";
import type { Tally } from "../tally.js";
import { planTimeline } from "../timeline.js";
import { diverged, Hedger } from "./hedger.js";
import { Network } from "./network.js";
import { Scenarios } from "./scenarios.js";

const STEPS = { least: 64, most: 512 };
const TRAINING = { iterations: 1000, batch: 256, width: 32, cells: 8, learningRate: 0.02 };
const LEAST_PATHS = 2 ** 15;
/** The most paths times steps out of sample, unless `grid.paths` asks for more. */
const MOST_STATES = 2 ** 26;
/** A portfolio this much riskier than the bare payoff has diverged. */
const WORST_RISK = 1.25;
/** The default tolerance, as a share of the value. */
const RELATIVE_TOLERANCE = 0.01;
/** The standard errors that the error estimate holds: of the value, and of its time-step bias. */
const SPREAD = 3;
const BIAS_SPREAD = 2;
const STATISTICAL = `This is a statistical estimate: its error estimate is ${SPREAD} standard errors plus the measured time-step bias, and does not cover delta.`;

/** A value near zero, such as a swap's, is measured against the spread of its payoff instead. */
const defaultTolerance = (value: number, spread: number): number =>
  RELATIVE_TOLERANCE * Math.max(Math.abs(value), 0.05 * spread);

const biasBound = ({ timeStepBias: bias }: Simulation): number =>
  bias ? Math.abs(bias.value) + BIAS_SPREAD * bias.standardError : 0;

/** Doubles the steps while their bias is clearly over a third of the tolerance, and would show above the noise. */
async function chooseSteps(problem: Problem, options: SolveOptions, budget: Budget): Promise<[number, Simulation]> {
  const given = problem.model.walkSteps ?? options.grid?.steps;
  for (let steps = given ?? STEPS.least; ; steps *= 2) {
    const run = await estimate(problem, { steps, paths: LEAST_PATHS, seed: `${options.seed ?? 0} steps` }, budget);
    const { value = 0, standardError = 0 } = run.timeStepBias ?? {};
    const tolerance = options.tolerance ?? defaultTolerance(run.value, run.standardError * Math.sqrt(run.paths));
    const fine = Math.abs(value) - BIAS_SPREAD * standardError <= Math.max(tolerance / 3, run.standardError / 20);
    if (fine || given !== undefined || steps >= STEPS.most || budget.secondsLeft < 20 * budget.secondsUsed) {
      return [steps, run];
    }
  }
}

interface Outcome {
  /** The payoff less the hedge's gains, out of sample. */
  readonly hedged: Tally;
  /** Whether too few paths carry the variance to trust its estimate. */
  readonly thin: boolean;
  readonly tolerance: number;
  readonly delta?: number;
  readonly warnings: string[];
}

/** Trains the hedge, and values it on fresh paths: enough of them to spend two fifths of the tolerance. */
async function trainAndTest(hedger: Hedger, options: SolveOptions, budget: Budget): Promise<Outcome> {
  const { seed = 0, training = {} } = options;
  const { scenarios } = hedger;
  const hedgeable = hedger.payoffUnit > 0 && scenarios.holdings.variance > 0;
  // With more steps, a batch holds more states.
  const share = Math.min(1, Math.max(0.4, STEPS.least / scenarios.steps));
  const {
    iterations = Math.round(share * TRAINING.iterations),
    batch = TRAINING.batch,
    learningRate = TRAINING.learningRate,
  } = training;
  const plan = { iterations: hedgeable ? iterations : 0, batch, learningRate };
  const trained = hedgeable ? await hedger.train(plan, new Random(seed, "training"), budget) : 0;

  const toleranceFor = (value: number): number => options.tolerance ?? defaultTolerance(value, hedger.payoffUnit);
  const wanted = ({ count, mean, variance }: Tally): number => {
    const needed = count === 0 ? 0 : variance * (SPREAD / (0.4 * toleranceFor(mean))) ** 2 || 0;
    return options.grid?.paths ?? Math.ceil(Math.max(Math.min(needed, MOST_STATES / scenarios.steps), LEAST_PATHS));
  };
  const { hedged, bare } = await hedger.test(new Random(seed, "test"), wanted, budget);
  const risk = Math.sqrt((hedged.variance + (hedged.mean - hedger.price) ** 2) / bare.variance);
  const thin = bare.isThin && scenarios.holdings.variance > 0;
  if (trained > 0 && !thin && risk > WORST_RISK) {
    throw diverged(`the trained portfolio is ${risk.toPrecision(2)} times as risky as no hedge.`);
  }
  const warnings = [
    ...(trained < plan.iterations ? [`The time limit ended training after ${trained} iterations.`] : []),
    ...(thin ? ["A few paths carry all the variance, or none do, so the standard error is unreliable."] : []),
  ];
  return {
    hedged,
    thin,
    tolerance: toleranceFor(hedged.mean),
    delta: trained > 0 ? hedger.delta : undefined,
    warnings,
  };
}

/**
 * The deep BSDE method. `value` is the π that minimises the hedging loss of the trained network on fresh paths, which is
 * their mean hedged payoff. The gains have mean zero, so a poor network widens its standard error but does not bias it.
 */
export async function solveByDeepBsde(problem: Problem, options: SolveOptions, budget: Budget): Promise<Solution> {
  const general = firstGeneralField(problem);
  if (general)
    unsupported(
      general,
      "the deep BSDE takes no events, states, windows, lags, second factor or decay.",
      "Use another method.",
    );
  if (problem.exercise.style !== "european") {
    const remedy = "Leave the method to the planner, or use simulate for a lower bound.";
    unsupported("exercise", "the deep BSDE solver has no early exercise.", remedy);
  }
  const { seed = 0, greeks = true } = options;
  const { width = TRAINING.width, cells = TRAINING.cells } = options.training ?? {};
  const requireRoom = (slots: number): void => {
    const bytes = Network.bytes({ inputs: featuresInUse(problem).length + cells + 3, width, slots });
    budget.requireMemory(
      bytes,
      `a network of width ${width} on ${slots} steps`,
      "Take fewer steps, or a smaller width.",
    );
  };
  requireRoom(problem.model.walkSteps ?? options.grid?.steps ?? STEPS.least);
  const [steps, pilot] = await chooseSteps(problem, options, budget);
  requireRoom(pilot.steps);

  const timeline = planTimeline(problem, steps, problem.model.walkSteps === undefined ? 2 : 1);
  const scenarios = new Scenarios(problem, timeline, cells, seed);
  const shape = { inputs: scenarios.inputCount, width, slots: scenarios.steps };
  const network = await Network.open(shape, new Random(seed, "weights"), options.kernel);
  const outcome = trainAndTest(new Hedger(scenarios, network), options, budget);
  const { hedged, thin, tolerance, delta, warnings } = await outcome.finally(() => network.close());

  const { value, standardError } = hedged.estimate;
  const sharpen = SPREAD * standardError + biasBound(pilot) > tolerance && hedged.count > pilot.paths;
  const run = sharpen ? await estimate(problem, { steps, paths: hedged.count, seed }, budget) : pilot;
  const errorEstimate = SPREAD * standardError + biasBound(run.paths > pilot.paths ? run : pilot);
  const wantsDelta = Array.isArray(greeks) ? greeks.includes("delta") : greeks;
  return {
    value,
    errorEstimate,
    converged: errorEstimate <= tolerance && !thin,
    tolerance,
    greeks: wantsDelta && delta !== undefined ? { delta } : {},
    hedging: { error: Math.sqrt(hedged.variance), standardError },
    method: "deep-bsde",
    grid: { steps, paths: hedged.count },
    warnings: [STATISTICAL, ...warnings],
  };
}
