import type { ProblemInput } from "../../src/parse.js";

type Contract = NonNullable<ProblemInput["contract"]>;

const market = { spot: 100, rate: 0.04, dividendYield: 0.01 };
const blackScholes = { type: "black-scholes", ...market, volatility: 0.25 } as const;
/** A skew, so that the two clocks differ and Euler's scheme has a bias. */
const local = { type: "occupied-volatility", ...market, volatility: "0.25 + 0.1*tanh(3*(1 - x/100))" } as const;
const call = { right: "call", strike: 100, maturity: 1 } as const;
const put = { ...call, right: "put" } as const;
const beyond = { barrier: 110, direction: "up" } as const;

const CONTRACTS: Record<string, Contract> = {
  vanilla: { type: "vanilla", ...call },
  "vanilla, American": { type: "vanilla", ...put, exercise: "american" },
  "vanilla, Bermudan": { type: "vanilla", ...put, exercise: 4 },
  asian: { type: "asian", ...call },
  "asian, floating and geometric": { type: "asian", right: "put", maturity: 1, average: "geometric" },
  "asian, seasoned on dates": { type: "asian", ...call, fixings: 6, pastFixings: 3, averageSoFar: 96 },
  lookback: { type: "lookback", right: "put", maturity: 1 },
  "lookback, on dates": { type: "lookback", ...call, monitoring: 12 },
  "barrier, with a rebate": { type: "barrier", ...call, lower: 90, knock: "out", rebate: 3 },
  "barrier, double knock-in": { type: "barrier", ...put, lower: 80, upper: 130, knock: "in" },
  "barrier, on dates": { type: "barrier", ...call, upper: 130, knock: "out", monitoring: 12 },
  "barrier, American": { type: "barrier", ...put, lower: 85, knock: "out", exercise: "american" },
  touch: { type: "touch", upper: 115, knock: "in", cash: 10, paid: "hit", maturity: 1 },
  "cumulative-parisian": { type: "cumulative-parisian", ...call, ...beyond, knock: "out", window: 0.3 },
  step: { type: "step", ...call, ...beyond, knockOutRate: 2 },
  "range-accrual": { type: "range-accrual", lower: 90, upper: 115, coupon: 10, maturity: 1 },
  "variance-swap": { type: "variance-swap", strike: 0.02, upper: 105, weight: "x/100", maturity: 1 },
  "variance-option": { type: "variance-option", right: "call", strike: 0.03, upper: 100, maturity: 1 },
  timer: { type: "timer", right: "call", strike: 100, varianceBudget: 0.06 },
  "timer, capped": { type: "timer", ...put, varianceBudget: 0.06 },
  "timer, American": { type: "timer", ...put, varianceBudget: 0.06, exercise: "american" },
  "floating-corridor-variance": { type: "floating-corridor-variance", halfWidth: 0.05, maturity: 1 },
};

const diffusion = { type: "diffusion", start: 0.1, drift: "-x", volatility: "1 + 0.3*tanh(x)", rate: 0.05 } as const;
const FEATURES: Record<string, (clock: "calendar" | "variance") => Pick<ProblemInput, "features" | "payoff">> = {
  time: (clock) => ({ features: { a: { type: "time", lower: 0, clock } }, payoff: "max(a - 0.5, 0)" }),
  cells: (clock) => ({ features: { a: { type: "cells", edges: [-0.3, 0.4], clock } }, payoff: "exp(-a[0] - 2*a[2])" }),
  integral: (clock) => ({ features: { a: { type: "integral", weight: "x^2", clock } }, payoff: "exp(-a)*x" }),
  "local time": (clock) => ({ features: { a: { type: "local-time", level: 0.3, clock } }, payoff: "exp(-a)" }),
  "spot local time": (clock) => ({ features: { a: { type: "local-time", level: "spot", clock } }, payoff: "a" }),
};

/** Every contract under two models, and every feature on each clock up to a horizon on each clock. */
export const SIMULATED_PROBLEMS: [name: string, problem: ProblemInput][] = [
  ...Object.entries(CONTRACTS).flatMap(([name, contract]): [string, ProblemInput][] => [
    [`${name}; Black–Scholes`, { model: blackScholes, contract }],
    [`${name}; local volatility`, { model: local, contract }],
  ]),
  ...Object.entries(FEATURES).flatMap(([name, claim]) =>
    (["calendar", "variance"] as const).flatMap((clock) =>
      (["time", "variance"] as const).map((end): [string, ProblemInput] => [
        `${name}, ${clock} clock; horizon in ${end}`,
        { model: diffusion, horizon: { [end]: 1 }, ...claim(clock) },
      ]),
    ),
  ),
  [
    "max with an exit; horizon in variance",
    {
      model: diffusion,
      horizon: { variance: 1 },
      features: { high: { type: "max" } },
      payoff: "high - x",
      exit: { lower: -0.8, payoff: "high + t" },
    },
  ],
  [
    "Bermudan dates on the variance clock",
    { model: diffusion, horizon: { variance: 1 }, payoff: "max(x, 0)", exercise: [0.25, 0.5, 0.75] },
  ],
  [
    "call; occupied volatility",
    {
      model: { ...local, volatility: "0.3 - 0.15*above" },
      features: { above: { type: "time", lower: 105 } },
      contract: CONTRACTS.vanilla,
    },
  ],
  [
    "call; term structures",
    {
      model: { ...blackScholes, volatility: "t < 0.37 ? 0.3 : 0.2", rate: "0.02 + 0.04*t" },
      contract: CONTRACTS.vanilla,
    },
  ],
  [
    "spot local time; walk with a drift",
    {
      model: { type: "trinomial-walk", steps: 16, drift: 0.5 },
      horizon: { time: 1 },
      ...FEATURES["spot local time"]("calendar"),
    },
  ],
];
