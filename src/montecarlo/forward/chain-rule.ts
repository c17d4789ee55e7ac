import { OccupiedError, quote } from "../../problem/errors.js";
import { callback, check } from "../../problem/fields.js";
import { Budget } from "../../solvers/budget.js";
import { DEFAULT_STEPS } from "../estimate.js";
import { type ForwardModelInput, type ForwardSampleOptions, readCells, runFlows } from "./index.js";
import { TracedFlow } from "./traced-flow.js";

/** f(Oᵀ): a function of each cell's forward occupation. Its argument is reused, so do not keep it. */
export type ForwardFunctional = (occupation: readonly number[]) => number;

/** change = martingale + secondOrder + residual. */
export interface ChainRuleTerms {
  /** Of f(Oᵀ). */
  change: number;
  /** δf · ΔOᵀ: what a hedge in corridor variance swaps earns. */
  martingale: number;
  /** ½ δδf · (ΔOᵀ)². */
  secondOrder: number;
  residual: number;
  /** ½ δδf · H² Δt, for the model's volatility H of Oᵀ: what `secondOrder` is expected to be as the step starts. */
  drift: number;
}

export interface ForwardDecomposition extends ChainRuleTerms {
  /** Each cell's forward occupation at the end. */
  occupation: number[];
  /** The terms of each step, with the derivatives taken at its start. */
  steps: ChainRuleTerms[];
}

const DEFAULT_PATHS = 100;
const BYTES_PER_STEP = 160;
/** Differences span this share of a move, so that their own error is 1e-4 of the residual. */
const SHARE = 0.01;

function checked(functional: ForwardFunctional): ForwardFunctional {
  check(callback(), functional, "functional");
  return (occupation) => {
    const value = functional(occupation);
    if (Number.isFinite(value)) return value;
    const reason = `it returned ${quote(value)} for the occupation [${occupation.map((mass) => mass.toPrecision(3)).join(", ")}].`;
    const remedy = "Return a finite number. A cell may be empty, and the affine model can take one below zero.";
    throw new OccupiedError("not-finite", "functional", reason, remedy);
  };
}

function decomposePath(f: ForwardFunctional, flow: TracedFlow, lane: number): ForwardDecomposition {
  const occupation = [...flow.today];
  const moved = [...occupation];
  const at = (direction: readonly number[], distance: number): number => {
    for (let cell = 0; cell < moved.length; cell++) moved[cell] = occupation[cell] + distance * direction[cell];
    return f(moved);
  };
  let value = at(occupation, 0);
  /** The terms of first and second order in f(O + direction). */
  const expand = (direction: readonly number[]): [number, number] => {
    const [up, down] = [at(direction, SHARE) - value, at(direction, -SHARE) - value];
    return [(up - down) / (2 * SHARE), (up + down) / (2 * SHARE * SHARE)];
  };
  const total = { change: 0, martingale: 0, secondOrder: 0, residual: 0, drift: 0 };
  const steps: ChainRuleTerms[] = [];
  for (const { move, deviation } of flow.movesOf(lane)) {
    const [[martingale, secondOrder], [, drift], next] = [expand(move), expand(deviation), at(move, 1)];
    const change = next - value;
    const terms = { change, martingale, secondOrder, residual: change - martingale - secondOrder, drift };
    for (const key of Object.keys(terms) as (keyof ChainRuleTerms)[]) total[key] += terms[key];
    steps.push(terms);
    for (let cell = 0; cell < move.length; cell++) occupation[cell] += move[cell];
    value = next;
  }
  return { ...total, occupation, steps };
}

/**
 * The chain rule for f(Oᵀ) along simulated forward occupation flows, one entry a path. They are the paths that
 * `sampleForwardModel` draws with the same options. For a smooth f the residual is of the order of the time step.
 */
export async function forwardDecomposition(
  functional: ForwardFunctional,
  input: ForwardModelInput,
  options: ForwardSampleOptions,
): Promise<ForwardDecomposition[]> {
  const f = checked(functional);
  const { curve, dynamics, reading, sampling } = readCells(input, options);
  const { steps = DEFAULT_STEPS, paths = DEFAULT_PATHS } = sampling;
  const bytes = BYTES_PER_STEP * paths * steps;
  new Budget({}).requireMemory(bytes, "the decomposition", "Take fewer paths or steps.", "options.paths");
  const flow = new TracedFlow(curve, dynamics, reading, steps);
  const decompositions: ForwardDecomposition[] = [];
  await runFlows([flow], { ...sampling, steps, paths }, (_, lanes) => {
    for (let lane = 0; lane < lanes; lane++) decompositions.push(decomposePath(f, flow, lane));
  });
  return decompositions;
}
