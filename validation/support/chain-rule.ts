import { type ForwardDecomposition, type ForwardModelInput, forwardDecomposition } from "../../src/index.js";

const surface = { spot: 100, volatility: 0.2 };

export const CHAIN_RULE_MODELS: Record<string, ForwardModelInput> = {
  "Bergomi type": { surface, dynamics: { type: "bergomi", volOfVariance: 1, kernel: "exp(-2*t)", correlation: -0.7 } },
  affine: { surface, dynamics: { type: "affine", volOfVariance: 0.2, kernel: "exp(-2*t)", correlation: -0.7 } },
};

export const SMOOTH_FUNCTIONAL = ([down, middle, up]: readonly number[]): number =>
  Math.exp(-40 * down) + Math.sin(60 * middle) * Math.cos(30 * up);

interface Rate {
  /** The mean size of the residual, at each number of steps. */
  readonly sizes: number[];
  /** Between the first and the last. */
  readonly order: number;
}

/** How the chain rule's residual shrinks, with the second-order term as it is realised and as it is expected. */
export async function chainRuleRates(
  model: ForwardModelInput,
  steps: readonly number[],
  paths: number,
): Promise<{ realised: Rate; expected: Rate }> {
  const runs: ForwardDecomposition[][] = [];
  for (const count of steps) {
    const options = { time: 0.5, maturity: 1, edges: [90, 110], steps: count, paths, seed: 1 };
    runs.push(await forwardDecomposition(SMOOTH_FUNCTIONAL, model, options));
  }
  const rate = (residual: (terms: ForwardDecomposition) => number): Rate => {
    const sizes = runs.map((run) => run.reduce((sum, terms) => sum + Math.abs(residual(terms)), 0) / run.length);
    const last = steps.length - 1;
    return { sizes, order: Math.log(sizes[0] / sizes[last]) / Math.log(steps[last] / steps[0]) };
  };
  return {
    realised: rate(({ residual }) => residual),
    expected: rate(({ change, martingale, drift }) => change - martingale - drift),
  };
}
