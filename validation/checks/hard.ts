// The problems of hard.jsonl and their Greeks, with a line for each miss.
import { Command } from "commander";
import { numberFlag } from "../../src/cli/flags.js";
import { formatError, formatTable } from "../../src/report/table.js";
import { type HardOutcome, readHardCases, runHardCase } from "../support/hard.js";
import { groupBy, median } from "../support/summary.js";

/** The least shares that pass. */
const GOALS = { covered: 0.995, converged: 0.95, greeksCovered: 0.98, greeksClose: 0.99 };

const command = new Command("hard")
  .argument("[names...]", "families or ids (default: all)")
  .option("--except <names...>", "families or ids to leave out", [])
  .option("--max-seconds <seconds>", "budget of each solve", numberFlag("--max-seconds"), 2)
  .parse();
const flags = command.opts();

function missesOf({ solution, refusal, error, covered, wrong, greeks, item }: HardOutcome): string[] {
  if (solution === undefined) return [`REFUSED: ${refusal}`];
  const { errorEstimate, tolerance, converged } = solution;
  const kind = wrong ? "WRONG" : !covered ? "beyond its estimate" : !converged && !item.grid ? "not converged" : "";
  const figures = `error ${formatError(error)}, estimate ${formatError(errorEstimate)}, tolerance ${formatError(tolerance)}`;
  return [
    ...(kind ? [`${kind}: ${figures}`] : []),
    ...greeks
      .filter((greek) => !(greek.covered && greek.close))
      .map(({ name, found, estimate, expected, close }) => {
        const miss = close ? "beyond its estimate" : "off by more than 0.5%";
        return `${name} ${miss}: ${found.toPrecision(6)} ± ${formatError(estimate)} for ${expected.toPrecision(6)}`;
      }),
  ];
}

const outcomes: HardOutcome[] = [];
for (const item of readHardCases()) {
  const among = (names: string[]): boolean => names.includes(item.id) || names.includes(item.family);
  if (among(flags.except) || (command.args.length > 0 && !among(command.args))) continue;
  const outcome = await runHardCase(item, { maxSeconds: flags.maxSeconds, threads: 1 });
  outcomes.push(outcome);
  for (const miss of missesOf(outcome)) console.log(`${item.id} ${miss}`);
}
if (outcomes.length === 0) command.error("No family or id has that name.", { exitCode: 2 });

/** For each goal, whether each problem or Greek that it applies to meets it. */
function tally(group: readonly HardOutcome[]): Record<keyof typeof GOALS, boolean[]> {
  const greeks = group.flatMap((outcome) => outcome.greeks);
  return {
    covered: group.map(({ covered }) => covered),
    converged: group.filter(({ item }) => !item.grid).map(({ solution }) => solution?.converged === true),
    greeksCovered: greeks.map(({ covered }) => covered),
    greeksClose: greeks.map(({ close }) => close),
  };
}
const count = (tests: readonly unknown[]): number => tests.filter(Boolean).length;

function summarise([name, group]: [string, HardOutcome[]]): (string | number)[] {
  const seconds = group.map((outcome) => outcome.seconds);
  return [
    name,
    count(group.map(({ refusal }) => refusal)),
    count(group.map(({ wrong }) => wrong)),
    ...Object.values(tally(group)).map((tests) => `${count(tests)}/${tests.length}`),
    (1000 * median(seconds)).toFixed(0),
    (1000 * Math.max(...seconds)).toFixed(0),
  ];
}

console.log(
  formatTable([
    [
      "family",
      "refused",
      "off by 3×",
      "covered",
      "converged",
      "Greeks covered",
      "within 0.5%",
      "median ms",
      "worst ms",
    ],
    ...groupBy(outcomes, ({ item }) => item.family).map(summarise),
    summarise(["all", outcomes]),
  ]),
);
const short = Object.entries(tally(outcomes)).some(
  ([goal, tests]) => count(tests) < GOALS[goal as keyof typeof GOALS] * tests.length,
);
if (short || outcomes.some(({ wrong, refusal }) => wrong || refusal)) process.exitCode = 1;
