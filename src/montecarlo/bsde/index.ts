import { unsupported } from "../../problem/errors.js";
import type { SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import { Random } from "../../problem/random.js";
import type { Budget } from "../../solvers/budget.js";
import type { Solution } from "../../solvers/solution.js";
import { estimate, requireSimulable, type Simulation } from "../estimate.js";
import { featuresInUse } from "../paths.js";
import type { Tally } from "../tally.js";
import { planTimeline } from "../timeline.js";
import { diverged, Hedger } from "./hedger.js";
import { Network } from "./network.js";
import { Scenarios } from "./scenarios.js";

const STEPS = { least: 64, most: 512 };
const PATHS = { least: 2 ** 15, most: 2 ** 20 };
/** The default tolerance, as a share of the value. */
const RELATIVE_TOLERANCE = 0.01;
/** The standard errors that the error estimate holds: of the value, and of its time-step bias. */
const SPREAD = 3;
const BIAS_SPREAD = 2;

/** A value near zero, such as a swap's, is measured against the spread of its payoff instead. */
const defaultTolerance = (value: number, spread: number): number =>
  RELATIVE_TOLERANCE * Math.max(Math.abs(value), 0.05 * spread);

const biasBound = ({ timeStepBias: bias }: Simulation): number =>
  bias ? Math.abs(bias.value) + BIAS_SPREAD * bias.standardError : 0;

/** Doubles the steps while their bias is clearly more than a third of the tolerance. Returns the last plain run. */
async function chooseSteps(problem: Problem, options: SolveOptions, budget: Budget): Promise<[number, Simulation]> {
  const given = problem.model.walkSteps ?? options.grid?.steps;
  for (let steps = given ?? STEPS.least; ; steps *= 2) {
    const run = await estimate(problem, { steps, paths: PATHS.least, seed: `${options.seed ?? 0} steps` }, budget);
    const { value = 0, standardError = 0 } = run.timeStepBias ?? {};
    const tolerance = options.tolerance ?? defaultTolerance(run.value, run.standardError * Math.sqrt(run.paths));
    const fine = Math.abs(value) - BIAS_SPREAD * standardError <= tolerance / 3;
    if (fine || given !== undefined || steps >= STEPS.most || budget.secondsLeft < 20 * budget.secondsUsed) {
      return [steps, run];
    }
  }
}

/**
 * The deep BSDE method. `value` is the π that minimises the hedging loss of the trained network on fresh paths, which is
 * their mean hedged payoff. The gains have mean zero, so a poor network widens its standard error but does not bias it.
 */
export async function solveByDeepBsde(problem: Problem, options: SolveOptions, budget: Budget): Promise<Solution> {
  if (problem.exercise.style !== "european") {
    const remedy = "Leave the method to the planner, or use simulate for a lower bound.";
    unsupported("exercise", "the deep BSDE solver has no early exercise.", remedy);
  }
  const { seed = 0, training = {} } = options;
  const { width = 32, cells = 8, batch = 256, learningRate = 0.02 } = training;
  const timelineOf = (steps: number): ReturnType<typeof planTimeline> =>
    planTimeline(problem, steps, problem.model.walkSteps === undefined ? 2 : 1);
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
  const timeline = timelineOf(steps);
  requireRoom(timeline.nodes.length - 1);
  requireSimulable(problem, timeline, budget);

  const scenarios = new Scenarios(problem, timeline, cells, seed);
  const shape = { inputs: scenarios.inputCount, width, slots: scenarios.steps };
  const network = await Network.open(shape, new Random(seed, "weights"), options.kernel);
  try {
    const hedger = new Hedger(scenarios, network);
    const hedgeable = hedger.payoffUnit > 0 && scenarios.holdings.variance > 0;
    const { iterations = Math.round(1000 * Math.min(1, Math.max(0.4, STEPS.least / scenarios.steps))) } = training;
    const plan = { iterations, batch, learningRate };
    const trained = hedgeable ? await hedger.train(plan, new Random(seed, "training"), budget) : 0;

    const toleranceFor = (value: number): number => options.tolerance ?? defaultTolerance(value, hedger.payoffUnit);
    const wanted = ({ count, mean, variance }: Tally): number => {
      const needed = count === 0 ? 0 : Math.ceil((variance * (2.5 * SPREAD) ** 2) / toleranceFor(mean) ** 2) || 0;
      return options.grid?.paths ?? Math.min(Math.max(needed, PATHS.least), PATHS.most);
    };
    const { hedged, bare } = await hedger.test(new Random(seed, "test"), wanted, budget);
    const { value, standardError } = hedged.estimate;
    const error = Math.sqrt(hedged.variance + (value - hedger.price) ** 2);
    const unhedged = Math.sqrt(bare.variance + (bare.mean - scenarios.payoffs.mean) ** 2);
    if (trained > 0 && error > 1.25 * unhedged && bare.variance > 0) {
      throw diverged(`the hedge is ${(error / unhedged).toPrecision(2)} times as risky as no hedge.`);
    }

    const tolerance = toleranceFor(value);
    const sharpen = SPREAD * standardError + biasBound(pilot) > tolerance && hedged.count > pilot.paths;
    const run =
      sharpen && budget.secondsLeft > 0 ? await estimate(problem, { steps, paths: hedged.count, seed }, budget) : pilot;
    const errorEstimate = SPREAD * standardError + Math.min(biasBound(run), biasBound(pilot));
    const blind = bare.isThin && scenarios.holdings.variance > 0;
    return {
      value,
      errorEstimate,
      converged: errorEstimate <= tolerance && !blind,
      tolerance,
      greeks: trained > 0 && options.greeks !== false ? { delta: hedger.delta } : {},
      hedging: { error: Math.sqrt(hedged.variance), standardError },
      method: "deep-bsde",
      grid: { steps, paths: hedged.count },
      warnings: [
        `This is a statistical estimate: its error estimate is ${SPREAD} standard errors plus the measured time-step bias, and does not cover delta.`,
        ...(hedgeable && trained < iterations ? [`The time limit ended training after ${trained} iterations.`] : []),
        ...(blind ? ["Too few paths pay differently from the rest for the standard error to be trusted."] : []),
      ],
    };
  } finally {
    await network.close();
  }
}
