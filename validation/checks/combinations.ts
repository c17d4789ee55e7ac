// Every contract under each model, exercise and monitoring, fresh and seasoned, against simulation.
// Arguments are words that a combination's name must hold, such as `asian american`; --share runs a seeded sample.
import { Command } from "commander";
import { numberFlag } from "../../src/cli/flags.js";
import type { ProblemInput } from "../../src/parse.js";
import { formatTable } from "../../src/report/table.js";
import { judge, tally, type Verdict } from "../support/agreement.js";
import { groupBy } from "../support/summary.js";
import { Draw } from "../trust/draw.js";

const command = new Command("combinations")
  .argument("[words...]", "run only the combinations whose names hold all of these")
  .option("--share <fraction>", "share of the combinations to run", numberFlag("--share"), 1)
  .option("--seed <seed>", "seed of that sample", "1")
  .option("--max-seconds <seconds>", "budget of each solve", numberFlag("--max-seconds"), 3)
  .parse();
const flags = command.opts();

const market = { spot: 100, rate: 0.05, dividendYield: 0.02 };
const occupied = { type: "occupied-volatility", ...market } as const;
const MODELS: Record<string, Pick<ProblemInput, "model" | "features">> = {
  flat: { model: { type: "black-scholes", ...market, volatility: 0.25 } },
  term: { model: { type: "black-scholes", ...market, volatility: "t < 0.375 ? 0.3 : 0.2", rate: "0.03 + 0.04*t" } },
  local: { model: { ...occupied, volatility: "0.25 + 0.1*tanh(3 - 0.03*x)" } },
  occupied: {
    model: { ...occupied, volatility: "0.3 - 0.15*above" },
    features: { above: { type: "time", lower: 105 } },
  },
};

/** A contract's terms, what seasons it, and the field that holds its dates. */
interface Variant {
  readonly terms: { type: string } & Record<string, unknown>;
  readonly past?: object;
  readonly dates?: string;
  readonly europeanOnly?: boolean;
}

const put = { right: "put", strike: 100 };
const watched = { dates: "monitoring" };
const averaged = { past: { elapsed: 0.5, averageSoFar: 96 }, dates: "fixings" };
const beyond = { past: { timeSoFar: 0.05 }, ...watched };
const accrued = { past: { elapsed: 0.5, varianceSoFar: 0.02 } };
const below = { barrier: 88, direction: "down" };
const corridor = { lower: 88, upper: 115 };

// biome-ignore format: a table
const VARIANTS: Record<string, Variant> = {
  vanilla: { terms: { type: "vanilla", ...put } },
  digital: { terms: { type: "vanilla", right: "call", strike: 112, pays: "cash", cash: 10 } },
  fixed: { terms: { type: "asian", ...put }, ...averaged },
  floating: { terms: { type: "asian", right: "put" }, ...averaged },
  geometric: { terms: { type: "asian", right: "call", strike: 100, average: "geometric" }, ...averaged },
  "on the maximum": { terms: { type: "lookback", right: "put" }, past: { extremumSoFar: 110 }, ...watched },
  "on the minimum": { terms: { type: "lookback", ...put }, past: { extremumSoFar: 93 }, ...watched },
  out: { terms: { type: "barrier", ...put, lower: 80, knock: "out", rebate: 2 }, ...watched },
  in: { terms: { type: "barrier", ...put, upper: 110, knock: "in", rebate: 1 }, past: { touched: true }, ...watched },
  "double in": { terms: { type: "barrier", ...put, ...corridor, knock: "in" }, ...watched },
  "at the hit": { terms: { type: "touch", ...corridor, knock: "in", cash: 10, paid: "hit" }, ...watched, europeanOnly: true },
  "no touch": { terms: { type: "touch", lower: 85, knock: "out", cash: 10 }, ...watched, europeanOnly: true },
  "parisian out": { terms: { type: "cumulative-parisian", ...put, ...below, knock: "out", window: 0.2 }, ...beyond },
  "parisian in": { terms: { type: "cumulative-parisian", ...put, ...below, knock: "in", window: 0.2 }, ...beyond },
  step: { terms: { type: "step", ...put, ...below, knockOutRate: 3 }, ...beyond },
  accrual: { terms: { type: "range-accrual", ...corridor, coupon: 10 }, past: { elapsed: 0.5, timeSoFar: 0.3 }, ...watched, europeanOnly: true },
  swap: { terms: { type: "variance-swap", ...corridor, strike: 0.03, weight: "x/100" }, ...accrued, europeanOnly: true },
  option: { terms: { type: "variance-option", right: "call", upper: 105, strike: 0.03 }, ...accrued },
  timer: { terms: { type: "timer", ...put, varianceBudget: 0.06 }, past: { varianceSoFar: 0.02 } },
  corridor: { terms: { type: "floating-corridor-variance", halfWidth: 0.08 }, past: { varianceSoFar: { levels: [97, 104], times: [0.01, 0.02] } } },
};

interface Combination {
  readonly name: string;
  readonly row: string;
  readonly column: string;
  readonly problem: ProblemInput;
}

function* combinations(): Generator<Combination> {
  for (const [variant, { terms, past, dates, europeanOnly }] of Object.entries(VARIANTS)) {
    for (const style of europeanOnly ? ["european"] : ["european", "bermudan", "american"]) {
      const exercise = style === "bermudan" ? 4 : style;
      for (const [model, setting] of Object.entries(MODELS)) {
        for (const discrete of dates ? [false, true] : [false]) {
          for (const seasoned of past ? [false, true] : [false]) {
            const contract = {
              ...terms,
              maturity: 1,
              exercise,
              ...(seasoned && past),
              ...(discrete && { [`${dates}`]: 8 }),
            };
            const words = [
              terms.type,
              variant,
              style,
              model,
              discrete ? "dates" : "always",
              seasoned ? "seasoned" : "fresh",
            ];
            const problem = { ...setting, contract } as ProblemInput;
            yield { name: words.join(" "), row: `${terms.type}, ${style}`, column: model, problem };
          }
        }
      }
    }
  }
}

const draw = new Draw(flags.seed);
const results: (Combination & { verdict: Verdict })[] = [];
for (const combination of combinations()) {
  const { name, problem } = combination;
  if (!draw.chance(flags.share) || !command.args.every((word) => name.includes(word))) continue;
  const tolerance = name.startsWith("variance") ? 5e-5 : name.startsWith("floating") ? 1e-3 : 1e-2;
  const verdict = await judge(name, { ...problem, tolerance }, { maxSeconds: flags.maxSeconds });
  results.push({ ...combination, verdict });
}

const count = (group: typeof results): string => tally(group.map(({ verdict }) => verdict));
const rows = groupBy(results, ({ row }) => row).map(([row, group]) => [
  row,
  ...Object.keys(MODELS).map((model) => count(group.filter(({ column }) => column === model))),
]);
console.log(`${formatTable([["", ...Object.keys(MODELS)], ...rows])}\n${count(results)}`);
if (results.length === 0 || results.some(({ verdict }) => verdict === "disagrees")) process.exitCode = 1;
