// Seeded mixtures of features, payoffs, exits and models, against simulation. The payoffs come close to the forms that
// the planner simplifies (thresholds, linear, homogeneous, exponential), where a wrong rule would show as a gross error.
import { Command } from "commander";
import { numberFlag } from "../../src/cli/flags.js";
import type { ProblemInput } from "../../src/parse.js";
import type { FeatureInput } from "../../src/problem/features.js";
import { judge, tally, type Verdict } from "../support/agreement.js";
import { Draw, round } from "../trust/draw.js";

const flags = new Command("mixtures")
  .option("--seed <seed>", "seed of the problems", "1")
  .option("--from <index>", "first problem", numberFlag("--from"), 0)
  .option("--count <count>", "problems", numberFlag("--count"), 200)
  .option("--max-seconds <seconds>", "budget of each solve", numberFlag("--max-seconds"), 1)
  .parse()
  .opts();

/** x starts at 1 and moves by about 0.3 in the year, and every feature is of that size or of size 1. */
function drawFeature(draw: Draw): { feature: FeatureInput; typical: number } {
  const dates = draw.maybe(0.3, () => draw.pick<(number | number[])[]>(4, [0, 0.25, 0.625], [0.5]));
  const accrual = dates ? { dates } : {};
  const past = draw.pick(0, 0, 0.125);
  const range = draw.pick({ lower: 1.05 }, { upper: 1 }, { lower: 0.85, upper: 1.1 });
  const weight = draw.pick("x", "x", "x*exp(-t)*1.5", "x^2", "1 + x - t", "2*max(x - 0.5, 0)");
  return draw.pick<{ feature: FeatureInput; typical: number }[]>(
    { feature: { type: "max", ...accrual, initial: 1 + past }, typical: 1.25 },
    { feature: { type: "min", ...accrual, initial: 1 - past }, typical: 0.8 },
    { feature: { type: "time", ...range, ...accrual, initial: past }, typical: 0.4 },
    { feature: { type: "integral", weight, ...accrual, initial: past }, typical: 1 },
    { feature: { type: "integral", weight, ...range, ...accrual, initial: past }, typical: 0.4 },
    { feature: { type: "integral", weight: 10, clock: "variance", ...range, initial: past }, typical: 0.4 },
  );
}

function drawProblem(draw: Draw): ProblemInput {
  const [first, second] = [drawFeature(draw), drawFeature(draw)];
  const [j, k] = [first, second].map(({ typical }) => round(typical * draw.uniform(0.85, 1.15)));
  const compare = (): string => draw.pick("<", "<=", ">", ">=");
  const simple = (): string => draw.pick("1", "x", "max(x - 1, 0)", "max(1.1 - x, 0)", "0.5 - t", "0");
  const payoff = draw.pick(
    `max(a - ${j}*x, 0)`,
    `max(${j}*x - a, 0) + ${simple()}`,
    `max(a, ${j}) - x`,
    `abs(a - ${j})*(${simple()} + 0.1)`,
    `a/(1 + abs(x)) + b*(${simple()})`,
    `exp(-2*a)*(${simple()} + 0.1)`,
    `exp(-a - b/2)*x + ${simple()}`,
    `exp(-a*x) - t*a`,
    "exp(-a)*b",
    "a*b",
    `max(a - ${round(j / k)}*b, 0)`,
    `a ${compare()} ${j} ? ${simple()} : 0.25*x`,
    `a ${compare()} ${j} ? ${draw.pick("a", "b", "exp(-b)")} : ${simple()}`,
    `a ${compare()} ${j} ${draw.pick("&&", "||")} b ${compare()} ${k} ? x : ${simple()}`,
    `(a ${compare()} ${j}) + (a ${compare()} ${round(1.15 * j)})*x`,
    `a ${compare()} ${j}*x ? x : 0`,
    `a ${compare()} ${j} + 0.1*(t - 1) ? x : 0`,
  );
  const market = { spot: 1, rate: 0.1, dividendYield: 0.03 };
  const model = draw.pick<ProblemInput["model"][]>(
    { type: "brownian", start: 1, drift: 0.1, volatility: 0.3 },
    { type: "black-scholes", ...market, volatility: 0.3 },
    { type: "black-scholes", ...market, volatility: "0.4 - 0.2*t", rate: "0.2*t" },
    { type: "diffusion", start: 1, drift: "1.1 - x", volatility: "0.3 + 0.1*tanh(x - 1)", rate: 0.1 },
    { type: "occupied-volatility", ...market, volatility: `0.3 + 0.1*tanh(3*(a - ${j}))` },
  );
  const exit = draw.maybe(0.3, () => ({
    ...draw.pick({ lower: 0.75 }, { upper: 1.3 }, { lower: 0.7, upper: 1.4 }),
    payoff: draw.pick(simple(), payoff, "a"),
    dates: draw.maybe(0.3, () => 4),
  }));
  const exercise = draw.maybe(0.2, () => draw.pick<(number | number[])[]>(2, [0.25, 0.75]));
  const features = { a: first.feature, ...(/\bb\b/.test(payoff) && { b: second.feature }) };
  return { model, horizon: { time: 1 }, features, payoff, exit, exercise, tolerance: 2e-3 };
}

const verdicts: Verdict[] = [];
for (let index = flags.from; index < flags.from + flags.count; index++) {
  const name = `${flags.seed}/${index}`;
  verdicts.push(await judge(name, drawProblem(new Draw(name)), { maxSeconds: flags.maxSeconds }));
}
console.log(tally(verdicts));
if (verdicts.includes("disagrees")) process.exitCode = 1;
