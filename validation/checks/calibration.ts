/**
 * Calibrates occupied and Heston models, and reprices their targets by the backward solver and by the simulator.
 * `--part formulas`, `models`, `risk` or `chain` runs one part, and `--only NAME` one model. The chain is CBOE's of
 * 2011-01-24, which cannot be shipped: `--data FOLDER`, or OCCUPIED_DATA. `--every N` reprices every Nth quote only.
 */
import { join } from "node:path";
import { parseArgs } from "node:util";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { calibrate, explain, fitChain, modelRisk, type ProblemInput, simulate, solve } from "../../src/index.js";
import { fitHestonTo } from "../../src/market/heston-search.js";
import { impliedDeviation } from "../../src/market/smile.js";
import { readChain, readProblem } from "../../src/node.js";
import { formatModelRisk } from "../../src/report/calibration.js";
import { solveOnGrid } from "../../src/solve.js";
import { CEV, cevCall, HARDER, MAIN, RATE } from "../support/calibrated-models.js";

const text = { type: "string" } as const;
const { values: flags } = parseArgs({ options: { data: text, every: text, part: text, only: text }, strict: false });
const runs = (part: string): boolean => (flags.part ?? part) === part;
const chosen = <Model>(models: Record<string, Model>): [string, Model][] =>
  Object.entries(models).filter(([name]) =>
    String(flags.only ?? name)
      .split(",")
      .includes(name),
  );

function report(name: string, measured: string, passed: boolean): void {
  console.log(`${passed ? "ok    " : "FAILED"}  ${name}: ${measured}`);
  if (!passed) process.exitCode = 1;
}

async function timed<Result>(job: () => Promise<Result>): Promise<[Result, seconds: number]> {
  const before = process.cpuUsage();
  const result = await job();
  const { user, system } = process.cpuUsage(before);
  return [result, (user + system) / 1e6];
}

const ONE = { threads: 1 };
const PRICE = { ...ONE, greeks: false };
const LIMIT = { volatility: 2e-4, share: 0.95, seconds: 60, standardErrors: 4 };
const basisPoints = (volatility: number): string => `${(1e4 * volatility).toFixed(2)} bp`;

/** Compares the simulator with a value, for each problem. Steps are short, since the simulator's error is of first order. */
async function reportSimulated(
  name: string,
  cases: readonly { problem: ProblemInput; value: number }[],
): Promise<void> {
  const scores: string[] = [];
  let passed = true;
  for (const [seed, { problem, value }] of cases.entries()) {
    const simulated = await simulate(problem, { paths: 100_000, steps: 200, seed });
    const score = (simulated.value - value) / simulated.standardError;
    passed &&= Math.abs(score) < LIMIT.standardErrors;
    scores.push(`${score.toFixed(1)} (of ${((100 * simulated.standardError) / value).toFixed(2)}%)`);
  }
  report(`${name}, simulated`, `off by ${scores.join(", ")} standard errors`, passed);
}

/** Each with its closed form for a call. */
const TARGETS = {
  flat: {
    target: 0.2,
    usual: 0.2,
    call: (strike: number, maturity: number) =>
      blackScholes({ right: "call", spot: 100, strike, maturity, volatility: 0.2, rate: RATE }).value,
  },
  CEV: { target: `${CEV.volatility} * (x / 100)^(${CEV.power} - 1)`, usual: CEV.volatility, call: cevCall },
};

for (const [name, problem] of runs("formulas") ? chosen(MAIN) : []) {
  for (const [kind, { target, usual, call }] of Object.entries(TARGETS)) {
    const [found, seconds] = await timed(() => calibrate({ ...problem, horizon: { time: 1 } }, { ...ONE, target }));
    const measured = `worst residual ${basisPoints(found.worstResidual)}, in ${seconds.toFixed(1)} s`;
    report(`${name}, ${kind}`, [measured, ...found.warnings].join(" "), found.reached);
    const callAt = (strike: number, maturity: number): ProblemInput => ({
      ...problem,
      model: found.model,
      contract: { type: "vanilla", right: "call", strike, maturity },
    });
    let worst = 0;
    // Expiries that the calibration did not measure.
    for (const maturity of [0.06, 0.7]) {
      const [forward, root] = [100 * Math.exp(RATE * maturity), Math.sqrt(maturity)];
      for (const z of [-2, -0.7, 0.7, 2]) {
        const strike = forward * Math.exp(z * usual * root);
        const implied = (value: number): number =>
          impliedDeviation(strike / forward, value / 100 - Math.max(1 - strike / forward, 0)) / root;
        const exact = call(strike, maturity);
        const { vega } = blackScholes({
          right: "call",
          spot: 100,
          strike,
          maturity,
          volatility: implied(exact),
          rate: RATE,
        });
        const { value } = await solve(callAt(strike, maturity), { ...PRICE, tolerance: 1e-4 * vega });
        worst = Math.max(worst, Math.abs(implied(value) - implied(exact)));
      }
    }
    report(`${name}, ${kind}, against the closed form`, basisPoints(worst), worst < LIMIT.volatility);
    await reportSimulated(
      `${name}, ${kind}`,
      [110].map((strike) => ({ problem: callAt(strike, 1), value: call(strike, 1) })),
    );
  }
}

// Here a residual may be too dear to settle. What must hold is that none is outside the tolerance by more than its estimate.
for (const [name, problem] of runs("models") ? chosen(HARDER) : []) {
  const options = { ...ONE, target: 0.2, expiries: [0.5], strikes: [85, 110] };
  const [found, seconds] = await timed(() => calibrate({ ...problem, horizon: { time: 0.5 } }, options));
  const residuals = found.residuals.map(
    (row) => `${(1e4 * row.residual).toFixed(2)} ± ${basisPoints(row.errorEstimate)}`,
  );
  const passed = found.residuals.every((row) => Math.abs(row.residual) - row.errorEstimate < LIMIT.volatility);
  report(name, `${residuals.join(", ")}, in ${seconds.toFixed(1)} s. ${found.warnings.join(" ")}`, passed);
}

if (runs("risk")) {
  const fit = await fitChain(await readChain("grids/market/chain.csv"));
  const risk = await modelRisk(await readProblem("grids/market/touch.yaml"), fit, ONE);
  console.log(formatModelRisk(risk));
  for (const row of risk.models) await reportSimulated(`a one-touch, ${row.name}`, [row]);
}

const folder = (flags.data as string | undefined) ?? process.env.OCCUPIED_DATA;
if (runs("chain") && folder === undefined) console.log("Skipped the chain: pass --data FOLDER or set OCCUPIED_DATA.");
if (runs("chain") && folder !== undefined) {
  const chain = await readChain(join(folder, "cboe_spx_2011-01-24_legacy.csv"));
  const fit = await fitChain(chain);
  const { spot, localVolatility: target } = fit;
  const expiries = new Map(fit.expiries.map((expiry) => [expiry.date, expiry]));
  const quotes = chain.quotes
    .flatMap(({ expiry, strike, right, bid = 0, ask = 0 }) => {
      const { time: maturity = 0, forward = 0 } = expiries.get(expiry) ?? {};
      const outside = maturity > 0 && ask > 0 && (right === "put") === strike < forward;
      return outside ? [{ contract: { type: "vanilla", right, strike, maturity } as const, bid, ask }] : [];
    })
    .filter((_, k) => k % Number(flags.every ?? 1) === 0);
  const models: Record<string, ProblemInput> = {
    occupied: {
      model: { type: "occupied-volatility", spot, volatility: "0.2 * (1 + 2 * below)" },
      features: { below: { type: "time", upper: 0.95 * spot } },
    },
    heston: { model: fitHestonTo(fit).model },
  };
  for (const [name, problem] of chosen(models)) {
    const [found, seconds] = await timed(() => calibrate(problem, { ...ONE, target }));
    const measured = `${seconds.toFixed(1)} s, worst residual ${basisPoints(found.worstResidual)}. ${found.warnings.join(" ")}`;
    report(`2011, ${name}, calibrated`, measured, seconds < LIMIT.seconds);
    const priced = (contract: ProblemInput["contract"]): ProblemInput => ({ ...problem, model: found.model, contract });
    // Refining every quote would take half an hour, so each gets one backward march on the solver's second grid.
    let [inside, refined] = [0, 0];
    for (const { contract, bid, ask } of quotes) {
      const grid = { steps: Math.round((4 / 3) * (explain(priced(contract)).grid.steps ?? 0)) };
      let { value } = await solveOnGrid(priced(contract), { ...PRICE, grid });
      // Near an edge of the spread, that grid's error could decide it.
      if (Math.abs(value - (bid + ask) / 2) > 0.45 * (ask - bid) && bid > 0) {
        refined++;
        ({ value } = await solve(priced(contract), { ...PRICE, tolerance: 0.1 * (ask - bid) }));
      }
      inside += Number(value >= bid && value <= ask);
    }
    const share = inside / quotes.length;
    const counted = `${inside} of ${quotes.length}, ${(100 * share).toFixed(1)}%; ${refined} were refined`;
    report(`2011, ${name}, inside the spread`, counted, share >= LIMIT.share);
    const maturity = fit.expiries[6].time;
    const sampled = [
      { right: "put", strike: 1150, maturity } as const,
      { right: "call", strike: 1350, maturity } as const,
    ];
    await reportSimulated(
      `2011, ${name}`,
      sampled.map((option) => ({ problem: priced({ type: "vanilla", ...option }), value: fit.price(option) })),
    );
  }
}
