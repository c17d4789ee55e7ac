// How often the error estimate covers the true error, over seeded random problems with independent answers.
import { Command } from "commander";
import { numberFlag } from "../../src/cli/flags.js";
import { formatTable } from "../../src/report/table.js";
import { groupBy, median } from "../support/summary.js";
import { describeOutcome, drawTrial, FAMILIES, type Outcome, runTrial, type Trial } from "../trust/trials.js";

/** The least share of problems that must lie within their estimates. */
const GOAL = 0.999;
const OVERRUN_SECONDS = 1;

const command = new Command("trust")
  .option("--seed <seed>", "seed of the problems", "1")
  .option("--count <count>", "problems, dealt to the families in turn", numberFlag("--count"), 1000)
  .option("--family <pattern>", `a regular expression for whole names among: ${Object.keys(FAMILIES).join(", ")}`, ".*")
  .option("--only <id...>", "run these problems alone, such as 1/asian/7, and print their solutions")
  .option("--max-seconds <seconds>", "budget of each solve", numberFlag("--max-seconds"), 2)
  .option("--unconverged", "also print the problems that did not reach their tolerance")
  .parse();
const flags = command.opts();
const families = Object.keys(FAMILIES).filter((name) => new RegExp(`^(${flags.family})$`).test(name));
if (families.length === 0) command.error(`No family matches "${flags.family}". See --help.`, { exitCode: 2 });

const ids: string[] =
  flags.only ??
  Array.from(
    { length: flags.count },
    (_, k) => `${flags.seed}/${families[k % families.length]}/${Math.floor(k / families.length)}`,
  );

function kindOf({ thrown, wrong, covered, solution, seconds }: Outcome): string | undefined {
  if (thrown) return "thrown";
  if (!covered) return wrong ? "wrong" : "uncovered";
  if (seconds > flags.maxSeconds + OVERRUN_SECONDS) return "overran";
  return flags.unconverged && !solution?.converged ? "unconverged" : undefined;
}

/** A problem whose first grids do not fit in the budget gets four times as long, until they do. */
async function runPatiently(trial: Trial): Promise<Outcome> {
  for (let maxSeconds = flags.maxSeconds; ; maxSeconds = Math.max(4 * maxSeconds, 1)) {
    const outcome = await runTrial(trial, { maxSeconds, threads: 1 });
    if (!outcome.late) return outcome;
  }
}

const outcomes: Outcome[] = [];
for (const id of ids) {
  const [seed, family, index] = id.split("/");
  const outcome = await runPatiently(drawTrial(seed, family, Number(index)));
  outcomes.push(outcome);
  const kind = kindOf(outcome);
  if (kind || flags.only) console.log(describeOutcome(kind ?? "covered", outcome));
  if (flags.only) console.log(outcome.solution);
}

const countOf = (group: Outcome[], test: (outcome: Outcome) => unknown): number => group.filter(test).length;

function summarise([name, group]: [string, Outcome[]]): (string | number)[] {
  // An error below the reference's own uncertainty has no ratio.
  const ratios = group.flatMap(({ solution, error, trial }) =>
    solution && error > trial.reference.uncertainty ? [solution.errorEstimate / error] : [],
  );
  const seconds = group.map((outcome) => outcome.seconds);
  return [
    name,
    group.length,
    `${((100 * countOf(group, ({ covered }) => covered)) / group.length).toFixed(2)}%`,
    countOf(group, ({ solution }) => solution?.converged),
    countOf(group, ({ wrong }) => wrong),
    countOf(group, ({ thrown }) => thrown),
    ratios.length > 0 ? median(ratios).toFixed(1) : "",
    (1000 * median(seconds)).toFixed(0),
    (1000 * Math.max(...seconds)).toFixed(0),
  ];
}

const groups: [string, Outcome[]][] = [
  ...groupBy(outcomes, ({ trial }) => trial.family),
  ["as callbacks", outcomes.filter(({ trial }) => trial.callback)],
  ["all", outcomes],
];
console.log(
  formatTable([
    ["family", "problems", "covered", "converged", "off by 3×", "thrown", "estimate/error", "median ms", "worst ms"],
    ...groups.filter(([, group]) => group.length > 0).map(summarise),
  ]),
);
const covered = countOf(outcomes, (outcome) => outcome.covered);
if (covered < Math.floor(GOAL * outcomes.length) || outcomes.some(({ wrong, thrown }) => wrong || thrown))
  process.exitCode = 1;
