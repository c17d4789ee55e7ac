import { Command, CommanderError } from "commander";
import { version } from "../../package.json";
import { OccupiedError } from "../problem/errors.js";
import { printable } from "../report/table.js";
import { examplesFor } from "./examples.js";

type Loader = () => Promise<{ define: (command: Command) => void }>;

/** Each command's module loads only when it is the one asked for, which keeps start-up short. */
const COMMANDS: Record<string, [summary: string, load: Loader]> = {
  solve: ["value, error estimate and Greeks", () => import("./commands/solve.js")],
  explain: ["the expanded problem, its PDE and the planned method", () => import("./commands/explain.js")],
  surface: ["values over any numeric fields", () => import("./commands/surface.js")],
  converge: ["refinement table, observed orders and extrapolated value", () => import("./commands/converge.js")],
  distribution: ["the law of any expression of the state", () => import("./commands/distribution.js")],
  simulate: ["seeded Monte Carlo on the same problem", () => import("./commands/simulate.js")],
  audit: ["judge another engine's estimates or samples against the grid", () => import("./commands/audit.js")],
  book: ["many trades, on threads or on a queue", () => import("./commands/book.js")],
  worker: ["serve a book's queue", () => import("./commands/worker.js")],
  measure: ["the occupation measure of a price history", () => import("./commands/measure.js")],
  "forward-occupation": [
    "fit a local volatility to an option chain, and its forward occupation",
    () => import("./commands/forward-occupation.js"),
  ],
  calibrate: ["the leverage that makes a model reprice a local volatility", () => import("./commands/calibrate.js")],
  "model-risk": ["one trade under three models of the same option chain", () => import("./commands/model-risk.js")],
  "forward-model": [
    "options on variance under a forward occupation model",
    () => import("./commands/forward-model.js"),
  ],
  workbench: ["one offline page that edits and solves problems", () => import("./commands/workbench.js")],
  validate: ["the closed forms and the paper's tables, recomputed", () => import("./commands/validate.js")],
};

const BAD_INPUT = 2;
const INTERRUPTED = 130;

async function dispatch(args: readonly string[]): Promise<void> {
  const program = new Command("occupied").description("Solves occupied PDEs on grids.").version(version).exitOverride();
  const asked = args[args[0] === "help" ? 1 : 0];
  for (const [name, [summary, load]] of Object.entries(COMMANDS)) {
    const command = program.command(name).description(summary);
    if (name === asked) (await load()).define(command);
  }
  program.addHelpText("afterAll", ({ command }) => examplesFor(command.name()));
  await program.parseAsync(args, { from: "user" });
}

/** Runs one command line, and leaves its status in `process.exitCode`. The docs' examples run through this. */
export async function run(args: readonly string[]): Promise<void> {
  try {
    await dispatch(args);
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : BAD_INPUT;
      return;
    }
    if (!(error instanceof OccupiedError)) throw error;
    process.stderr.write(`${error.code === "aborted" ? "" : "error: "}${printable(error.message)}\n`);
    process.exitCode = error.code === "aborted" ? INTERRUPTED : error.code === "diverged" ? 1 : BAD_INPUT;
  }
}

function onOutputError({ code, message }: NodeJS.ErrnoException): never {
  // A reader such as `head` may close the pipe early.
  if (code === "EPIPE") process.exit();
  const reason = code === "ENOSPC" || code === "EDQUOT" ? "the disk is full" : message;
  process.stderr.write(
    `error: standard output: ${reason}. The output is incomplete; free space, or send it elsewhere.\n`,
  );
  process.exit(BAD_INPUT);
}

export function main(): void {
  process.stdout.on("error", onOutputError);
  // Where messages cannot be written, the results and the exit status still count.
  process.stderr.on("error", () => {});
  void run(process.argv.slice(2));
}
