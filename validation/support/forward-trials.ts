import { normalCdf } from "../../src/analytic/normal.js";
import { type Estimate, type ForwardModelInput, priceForwardModel, sampleForwardModel } from "../../src/index.js";
import { Tally } from "../../src/montecarlo/tally.js";
import { bergomiCall, bergomiSecondMoment, bergomiVixCall, hestonCall, hestonLaplace } from "./forward-references.js";

export interface Comparison extends Estimate {
  readonly name: string;
  readonly expected: number;
}

interface Sizes {
  readonly paths: number;
  readonly steps: number;
}

const HESTON = { variance: 0.06, mean: 0.04, reversion: 2, volOfVariance: 0.35, correlation: -0.7 };
const BERGOMI = { variance: 0.04, reversion: 2, volOfVariance: 1.5, correlation: -0.7 };
const kernel = "exp(-2*t)";
const AFFINE_MODEL: ForwardModelInput = {
  surface: { spot: 100, volatility: "sqrt(0.04 + 0.02*exp(-2*t))" },
  dynamics: { type: "affine", volOfVariance: HESTON.volOfVariance, correlation: HESTON.correlation, kernel },
};
const BERGOMI_MODEL: ForwardModelInput = {
  surface: { spot: 100, volatility: 0.2 },
  dynamics: { type: "bergomi", volOfVariance: BERGOMI.volOfVariance, correlation: BERGOMI.correlation, kernel },
};

function compare(name: string, samples: Float64Array, expected: number): Comparison {
  const tally = new Tally();
  tally.addAll(samples, samples.length, true);
  return { name, ...tally.estimate, expected };
}

/** σ² ∫₀¹ P(S < level) dt under Black–Scholes with σ = 20% and no interest. */
function varianceBelow(level: number): number {
  const times = Array.from({ length: 4000 }, (_, k) => (k + 0.5) / 4000);
  return times.reduce((sum, t) => sum + normalCdf((Math.log(level / 100) + 0.02 * t) / (0.2 * Math.sqrt(t))), 0) * 1e-5;
}

/** Each cell's forward occupation to one year keeps today's value in the mean, part of the way and at the end. */
export async function martingaleTrials({ paths, steps }: Sizes): Promise<Comparison[]> {
  const edges = [85, 100, 115];
  const below = [0, ...edges.map(varianceBelow), 0.04];
  const rows: Comparison[] = [];
  for (const [name, dynamics] of [
    ["Bergomi type", BERGOMI_MODEL.dynamics],
    ["Bergomi type, rough", { ...BERGOMI_MODEL.dynamics, volOfVariance: 0.8, kernel: "t^-0.4" }],
    ["affine", AFFINE_MODEL.dynamics],
  ] as const) {
    for (const time of [0.25, 1]) {
      const options = { time, maturity: 1, edges, paths, steps, seed: `${name} ${time}` };
      const { occupation } = await sampleForwardModel({ ...BERGOMI_MODEL, dynamics }, options);
      rows.push(
        ...occupation.map((cell, k) => compare(`${name}: cell ${k} at ${time}`, cell, below[k + 1] - below[k])),
      );
    }
  }
  return rows;
}

export async function hestonTrials(sizes: Sizes): Promise<Comparison[]> {
  const { spot, occupation } = await sampleForwardModel(AFFINE_MODEL, { time: 1, maturity: 1, edges: [100], ...sizes });
  const total = occupation[0].map((below, i) => below + occupation[1][i]);
  return [
    ...[80, 100, 120].map((strike) =>
      compare(
        `Heston: call at ${strike}`,
        spot.map((s) => Math.max(s - strike, 0)),
        hestonCall(HESTON, 100, strike, 1),
      ),
    ),
    compare(
      "Heston: E exp(−30 ∫V)",
      total.map((v) => Math.exp(-30 * v)),
      hestonLaplace(HESTON, 30, 1),
    ),
  ];
}

export async function bergomiTrials(sizes: Sizes): Promise<Comparison[]> {
  const { spot, occupation } = await sampleForwardModel(BERGOMI_MODEL, {
    time: 1,
    maturity: 1,
    edges: [100],
    ...sizes,
  });
  const total = occupation[0].map((below, i) => below + occupation[1][i]);
  const contract = { type: "vix-option", right: "call", strike: 0.2, maturity: 0.5 } as const;
  const { value, standardError } = await priceForwardModel({ ...BERGOMI_MODEL, contract }, sizes);
  const direct = bergomiCall(BERGOMI, { spot: 100, strike: 110, time: 1, ...sizes });
  const call = compare(
    "Bergomi: call at 110",
    spot.map((s) => Math.max(s - 110, 0)),
    direct.value,
  );
  return [
    { name: "Bergomi: VIX call", value, standardError, expected: bergomiVixCall(BERGOMI, 0.2, 0.5, 30 / 365) },
    compare(
      "Bergomi: E (∫V)²",
      total.map((v) => v * v),
      bergomiSecondMoment(BERGOMI, 1),
    ),
    { ...call, standardError: Math.hypot(call.standardError, direct.standardError) },
  ];
}
