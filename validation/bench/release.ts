// The built library against the last release, in one run: CPU time to the same tolerance, warm, on one thread.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import type { ProblemInput } from "../../src/parse.js";
import { formatTable } from "../../src/report/table.js";
import type { Solution } from "../../src/solvers/solution.js";
import { mixedBook } from "../support/books.js";
import { cpuSeconds } from "../support/built.js";
import { readCases } from "../support/cases.js";
import { datedProblems } from "../support/many-dates.js";
import { buildRelease, type Library, libraryIn, RELEASE } from "../support/release.js";
import { groupBy, median } from "../support/summary.js";
import { SPOT_BY_MATURITY, SURFACE_PROBLEMS } from "../support/surfaces.js";

const flags = new Command("release")
  .option("--only <pattern>", "races among: dates, scaling, cases, american, extrema, surfaces, book", ".*")
  .parse()
  .opts();
const folder = buildRelease();
if (folder === undefined) {
  console.log(`Skipped: this needs git, and a clone whose history has commit ${RELEASE}. Try git fetch --unshallow.`);
  process.exit(0);
}
const libraries = [await libraryIn(folder), await libraryIn()];

/** The least time of each job. They take turns, and each stops after `rounds`, or once it has used `seconds`. */
async function leastTimes(jobs: (() => Promise<unknown>)[], rounds = 200, seconds = 2.5): Promise<number[]> {
  const [least, used] = [jobs.map(() => Infinity), jobs.map(() => 0)];
  for (let round = 0; round < rounds; round++) {
    for (const [k, job] of jobs.entries()) {
      const time = used[k] < seconds ? await cpuSeconds(job) : Infinity;
      least[k] = Math.min(least[k], time);
      used[k] += time;
    }
  }
  return least;
}

const race = (job: (library: Library) => Promise<unknown>, seconds?: number): Promise<number[]> =>
  leastTimes(
    libraries.map((library) => () => job(library)),
    undefined,
    seconds,
  );
const milliseconds = (seconds: number): number => Number((1000 * seconds).toPrecision(3));
const columns = ([before, now]: number[]): (string | number)[] => [
  milliseconds(before),
  milliseconds(now),
  `${(before / now).toFixed(2)}×`,
];
const HEADINGS = ["release (ms)", "now (ms)", "faster"];
const print = (rows: (string | number)[][]): void => console.log(`${formatTable(rows)}\n`);

async function raceSolves(problems: Record<string, ProblemInput>): Promise<void> {
  const rows = [];
  for (const [name, problem] of Object.entries(problems)) {
    const found = new Map<Library, Solution>();
    const times = await race(async (library) => found.set(library, await library.solve(problem, { threads: 1 })));
    const values = [...found.values()].map(
      ({ value, errorEstimate, converged }) =>
        `${value.toFixed(8)} ± ${errorEstimate.toExponential(0)}${converged ? "" : " (not converged)"}`,
    );
    rows.push([name, ...columns(times), ...values]);
  }
  print([["problem", ...HEADINGS, "release's value", "value now"], ...rows]);
}

async function scaling(): Promise<void> {
  const rows = [];
  for (const name of Object.keys(datedProblems(1))) {
    let converged = true;
    const [few, many] = await leastTimes(
      [252, 2520].map((dates) => async () => {
        converged &&= (await libraries[1].solve(datedProblems(dates)[name], { threads: 1 })).converged;
      }),
    );
    rows.push([name, milliseconds(few), milliseconds(many), `${(many / few).toFixed(1)}×`, converged ? "yes" : "no"]);
  }
  print([["problem", "252 dates (ms)", "2,520 dates (ms)", "ratio", "converged"], ...rows]);
}

/** Every case is solved in turn, several times over, so that the code is as warm as it is in a book. */
async function cases(): Promise<void> {
  const all = readCases();
  const jobs = all.flatMap(({ problem, tolerance }) =>
    libraries.map((library) => () => library.solve(problem, { tolerance, threads: 1 })),
  );
  const least = await leastTimes(jobs, 12, 0.1);
  const timed = all.map((entry, k) => ({ ...entry, times: least.slice(2 * k, 2 * k + 2) }));
  const rows = [...groupBy(timed, ({ family }) => family), ["all", timed] as const].map(([family, group]) => {
    const ratios = group.map(({ times: [before, now] }) => before / now);
    const medians = [0, 1].map((k) => median(group.map(({ times }) => times[k])));
    return [family, group.length, ...columns(medians), median(ratios).toFixed(2), Math.min(...ratios).toFixed(2)];
  });
  print([["family, by its median", "cases", ...HEADINGS, "median ratio", "least ratio"], ...rows]);
}

async function surfaces(): Promise<void> {
  const rows = [];
  for (const [name, problem] of Object.entries(SURFACE_PROBLEMS))
    rows.push([name, ...columns(await race(({ surface }) => surface(problem, SPOT_BY_MATURITY, { threads: 1 }), 6))]);
  print([["surface of 820 points", ...HEADINGS], ...rows]);
}

async function book(): Promise<void> {
  const path = join(mkdtempSync(join(tmpdir(), "occupied-")), "book.csv");
  writeFileSync(path, mixedBook(1000));
  const times = await race(async ({ readBook, solveBook }) => {
    for await (const result of solveBook(await readBook(path), { threads: 1 }))
      if ("error" in result) throw new Error(JSON.stringify(result));
  });
  const trades = [...(await libraries[1].readBook(path))];
  rmSync(join(path, ".."), { recursive: true });
  const warm = await leastTimes(
    libraries.map(({ solve }) => async () => {
      for (const trade of trades) if ("problem" in trade) await solve(trade.problem, { threads: 1 });
    }),
    3,
    20,
  );
  print([
    ["book", ...HEADINGS],
    ["1,000 trades on a new thread, which compiles afresh", ...columns(times)],
    ["the same, warm, one by one", ...columns(warm)],
  ]);
}

const model = { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05, dividendYield: 0.02 } as const;
const contract = { type: "vanilla", right: "put", strike: 100, maturity: 1, exercise: "american" } as const;
const extrema: ProblemInput = {
  model,
  horizon: { time: 1 },
  features: { high: { type: "max" }, low: { type: "min" } },
  payoff: "max(high - low - 30, 0)",
  tolerance: 1e-3,
};
const races = {
  dates: () => raceSolves(datedProblems(252)),
  scaling,
  cases,
  american: () => raceSolves({ "American put": { model, contract, tolerance: 1e-6 } }),
  extrema: () => raceSolves({ "max(high − low − 30, 0)": extrema }),
  surfaces,
  book,
};
for (const [name, run] of Object.entries(races)) if (new RegExp(`^(${flags.only})$`).test(name)) await run();
