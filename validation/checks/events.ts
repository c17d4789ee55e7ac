// Seeded random lists of events: the grid against simulation and, where it applies, quadrature from date to date.
import { Command } from "commander";
import { numberFlag } from "../../src/cli/flags.js";
import { type Simulation, simulate, solve } from "../../src/index.js";
import { formatTable } from "../../src/report/table.js";
import { eventsReference } from "../references/events.js";
import type { Reference } from "../references/quadrature.js";
import { groupBy, median } from "../support/summary.js";
import { drawEventList, EVENT_FAMILIES } from "../trust/events.js";

/** The share of the lists that must agree. */
const REQUIRED = 0.995;
/** As shares of the payments' spread: the grid's tolerance, and what a fitted choice may lose. */
const TOLERANCE = 1e-4;
const POLICY_LOSS = 0.02;

const names = Object.keys(EVENT_FAMILIES);
const command = new Command("events")
  .option("--seed <seed>", "seed of the lists", "1")
  .option("--count <count>", "lists, dealt to the families in turn", numberFlag("--count"), 500)
  .option("--family <pattern>", `a regular expression for whole names among: ${names.join(", ")}`, ".*")
  .option("--only <id...>", "run these lists alone, such as 1/memory/7, and print them")
  .option("--max-seconds <seconds>", "budget of each solve", numberFlag("--max-seconds"), 5)
  .option("--paths <count>", "paths of each simulation", numberFlag("--paths"), 20_000)
  .option("--steps <count>", "steps of each simulation", numberFlag("--steps"), 48)
  .option("--no-grid", "check the simulator against quadrature alone")
  .option("--no-simulation", "check the grid against quadrature alone")
  .parse();
const flags = command.opts();
const families = names.filter((name) => new RegExp(`^(${flags.family})$`).test(name));
if (families.length === 0) command.error(`No family matches "${flags.family}". See --help.`, { exitCode: 2 });

const ids: string[] =
  flags.only ??
  Array.from(
    { length: flags.count },
    (_, k) => `${flags.seed}/${families[k % families.length]}/${Math.floor(k / families.length)}`,
  );
const unknown = ids.find((id) => !names.includes(id.split("/")[1]));
if (unknown) command.error(`"${unknown}" is not seed/family/number. See --help.`, { exitCode: 2 });

interface Outcome {
  readonly family: string;
  /** The comparisons that failed, or "thrown". */
  readonly misses: string[];
  readonly compared: boolean;
  readonly hasQuadrature?: boolean;
  readonly converged?: boolean;
  readonly seconds?: number;
}

/** Within four standard errors and twice the measured bias, and what a fitted choice may lose on its own side. */
function agreesWith(sampled: Simulation, { value, uncertainty }: Reference, scale: number, chooses: boolean): boolean {
  const { standardError, timeStepBias, lowerBound, upperBound, paths } = sampled;
  // An outcome rarer than a few in all the paths leaves no trace in the standard error.
  const slack = uncertainty + 4 * standardError + 2 * Math.abs(timeStepBias?.value ?? 0) + (4 * scale) / paths;
  const loss = chooses ? POLICY_LOSS * scale : 0;
  const excess = sampled.value - value;
  return excess <= slack + (lowerBound ? 0 : loss) && -excess <= slack + (upperBound ? 0 : loss);
}

async function run(id: string): Promise<Outcome> {
  const family = id.split("/")[1];
  const { problem, scale, notional } = drawEventList(family, id);
  try {
    const quadrature = eventsReference(problem, notional);
    const started = performance.now();
    const options = { tolerance: TOLERANCE * scale, maxSeconds: flags.maxSeconds, greeks: false, threads: 1 };
    const solution = flags.grid ? await solve(problem, options) : undefined;
    const seconds = solution && (performance.now() - started) / 1000;
    const grid = solution && { value: solution.value, uncertainty: solution.errorEstimate };
    const sampled = flags.simulation
      ? await simulate(problem, { paths: flags.paths, steps: flags.steps, seed: id })
      : undefined;
    const chooses = problem.exercise !== undefined || (problem.events ?? []).some(({ choice }) => choice);
    const verdicts = Object.entries({
      "grid/quadrature":
        grid && quadrature && Math.abs(grid.value - quadrature.value) <= grid.uncertainty + quadrature.uncertainty,
      "grid/simulation": grid && sampled && agreesWith(sampled, grid, scale, chooses),
      "simulation/quadrature": sampled && quadrature && agreesWith(sampled, quadrature, scale, chooses),
    }).filter(([, agrees]) => agrees !== undefined);
    const misses = verdicts.filter(([, agrees]) => !agrees).map(([name]) => name);
    const converged = solution?.converged;
    if (misses.length > 0 || flags.only) {
      console.log(JSON.stringify({ id, misses, grid, converged, quadrature, sampled, scale, problem }));
    }
    return { family, misses, compared: verdicts.length > 0, hasQuadrature: !!quadrature, converged, seconds };
  } catch (error) {
    console.log(JSON.stringify({ id, misses: ["thrown"], thrown: String(error), problem }));
    return { family, misses: ["thrown"], compared: true };
  }
}

const outcomes: Outcome[] = [];
for (const id of ids) outcomes.push(await run(id));

const countOf = (group: Outcome[], test: (outcome: Outcome) => unknown): number => group.filter(test).length;
const agrees = ({ compared, misses }: Outcome): boolean => compared && misses.length === 0;

function summarise([name, group]: [string, Outcome[]]): (string | number)[] {
  const seconds = group.flatMap((outcome) => outcome.seconds ?? []);
  const times = seconds.length > 0 ? [median(seconds), Math.max(...seconds)] : [];
  return [
    name,
    group.length,
    countOf(group, ({ compared }) => compared),
    countOf(group, ({ hasQuadrature }) => hasQuadrature),
    countOf(group, agrees),
    countOf(group, ({ misses }) => misses.includes("thrown")),
    ...(flags.grid ? [countOf(group, ({ converged }) => converged)] : []),
    ...times.map((time) => (1000 * time).toFixed(0)),
  ];
}

const groups: [string, Outcome[]][] = [...groupBy(outcomes, ({ family }) => family), ["all", outcomes]];
const gridHeads = flags.grid ? ["converged", "median ms", "worst ms"] : [];
const heads = ["family", "lists", "compared", "with quadrature", "agree", "thrown", ...gridHeads];
console.log(formatTable([heads, ...groups.map(summarise)]));
if (countOf(outcomes, agrees) < REQUIRED * countOf(outcomes, ({ compared }) => compared)) process.exitCode = 1;
