import { HestonSmile, hestonTotalVariance } from "../../src/analytic/heston.js";
import type { ProblemInput } from "../../src/parse.js";
import type { HestonParameters } from "../../src/problem/factor.js";
import { Draw, round } from "../trust/draw.js";

/** Of the Fourier prices, as a share of the forward. */
const UNCERTAINTY = 1e-11;

export interface HestonTrial {
  readonly id: string;
  /** The corner that the model was drawn from. */
  readonly kind: string;
  readonly problem: ProblemInput;
  readonly value: number;
  readonly uncertainty: number;
  readonly tolerance: number;
}

type Corner = (draw: Draw) => Partial<HestonParameters> & { maturity?: number };

const CORNERS: Record<string, Corner> = {
  "Feller badly violated": (draw) => ({
    meanReversion: draw.uniform(0.2, 1.5),
    longRunVariance: draw.uniform(0.02, 0.09),
    volatilityOfVariance: draw.uniform(0.9, 2),
  }),
  "correlation of ±0.99": (draw) => ({ correlation: draw.pick(-0.99, 0.99) }),
  "no variance today": () => ({ variance: 0 }),
  "no volatility of variance": (draw) => ({ volatilityOfVariance: draw.pick(0, 0, 1e-3) }),
  "5 to 15 years": (draw) => ({ maturity: draw.pick(15, draw.uniform(5, 15)) }),
  "days to weeks": (draw) => ({ maturity: draw.logUniform(0.005, 0.1) }),
};

/** A call, a put, a digital or a spread under Heston's model, with its Fourier value. Half come from the corners. */
export function drawHestonTrial(seed: string, index: number): HestonTrial {
  const id = `${seed}/${index}`;
  const draw = new Draw(`heston/${id}`);
  const kind = draw.chance(0.5) ? "ordinary" : draw.pick(...Object.keys(CORNERS));
  const { maturity, ...parameters } = {
    variance: draw.logUniform(0.005, 0.3),
    meanReversion: draw.logUniform(0.3, 10),
    longRunVariance: draw.logUniform(0.01, 0.25),
    volatilityOfVariance: draw.uniform(0.1, 1.1),
    correlation: draw.uniform(-0.92, 0.6),
    maturity: draw.logUniform(0.1, 4),
    ...CORNERS[kind]?.(draw),
  };
  const spot = draw.pick(100, draw.logUniform(0.5, 5000));
  const [rate, dividendYield] = [draw.pick(0, draw.uniform(-0.01, 0.08)), draw.pick(0, draw.uniform(0, 0.05))];
  const model = { type: "heston", spot, ...parameters, rate, dividendYield } as const;

  const forward = spot * Math.exp((rate - dividendYield) * maturity);
  const deviation = Math.sqrt(hestonTotalVariance(parameters, maturity));
  const strike = round(forward * Math.exp(deviation * draw.uniform(-2, 2)));
  const cap = round(strike * Math.exp(deviation * draw.uniform(0.2, 1)));
  const smile = new HestonSmile(parameters, maturity);
  const shape = draw.pick("call", "call", "call", "put", "put", "put", "digital", "spread");
  const horizon = { time: maturity };
  const [claim, mean]: [Omit<ProblemInput, "model">, number] =
    shape === "digital"
      ? [{ horizon, payoff: `x > ${strike}` }, smile.probabilityAbove(forward, strike)]
      : shape === "spread"
        ? [
            { horizon, payoff: `min(max(x, ${strike}), ${cap}) - ${strike}` },
            smile.price("call", forward, strike) - smile.price("call", forward, cap),
          ]
        : [{ contract: { type: "vanilla", right: shape, strike, maturity } }, smile.price(shape, forward, strike)];
  const scale = shape === "digital" ? 1 : spot * Math.min(deviation, 1);
  return {
    id,
    kind,
    problem: { model, ...claim },
    value: Math.exp(-rate * maturity) * mean,
    uncertainty: UNCERTAINTY * (shape === "digital" ? 1 : Math.max(forward, cap)),
    tolerance: round(scale * draw.logUniform(5e-6, 1e-3)),
  };
}

const MODEL = {
  type: "heston",
  spot: 100,
  variance: 0.04,
  meanReversion: 1.5,
  longRunVariance: 0.05,
  volatilityOfVariance: 0.5,
  correlation: -0.7,
  rate: 0.03,
} as const;
const CALL = { right: "call", strike: 100, maturity: 1 } as const;
const MONTHS = Array.from({ length: 12 }, (_, k) => (k + 1) / 12);

/** Occupation payoffs under Heston's model, each on the scale of a spot of 100. */
export const HESTON_EXOTICS: Record<string, ProblemInput> = {
  "cumulative Parisian": {
    model: MODEL,
    contract: { ...CALL, type: "cumulative-parisian", direction: "down", knock: "out", barrier: 90, window: 0.1 },
  },
  "corridor variance option": {
    model: MODEL,
    horizon: { time: 1 },
    features: { variance: { type: "time", clock: "variance", lower: 80, upper: 120 } },
    // In points of volatility: the variance notional is 100/(2·0.16).
    payoff: "312.5*max(variance - 0.0256, 0)",
  },
  snowball: {
    model: MODEL,
    horizon: { time: 1 },
    features: { knocked: { type: "state" } },
    events: [
      { dates: 252, when: "x < 75", set: { knocked: 1 } },
      { dates: MONTHS.slice(2), when: "x >= 103", pay: "100 + 15*t", stop: true },
    ],
    payoff: "knocked ? min(x, 100) : 115",
  },
  "American Asian": { model: MODEL, contract: { ...CALL, type: "asian", exercise: "american" } },
};
