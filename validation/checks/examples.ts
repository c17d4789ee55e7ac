// Runs the examples in the README, the docs and the commands' help, each page in a folder of its own. Needs a build.
// `--quick` leaves out the long ones, as `npm test` does. `--page tutorial` picks a page, and `--times` shows each cost.
import { cpSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { parseArgs } from "node:util";
import { EXAMPLES } from "../../src/cli/examples.js";
import { type Block, blocksOf, unprinted } from "../examples/blocks.js";
import { LANGUAGES, ROOT } from "../examples/languages.js";

const { values: flags } = parseArgs({
  options: { quick: { type: "boolean" }, times: { type: "boolean" }, page: { type: "string" } },
  strict: false,
});
/** Blocks that are shown and not run. */
const DATA = ["text", "csv", "json", "python", ""];

/** What an action prints, and how it failed if it did. */
async function capture(action: () => Promise<void>): Promise<{ printed: string; error?: unknown }> {
  const streams = [process.stdout, process.stderr];
  const writers = streams.map(({ write }) => write);
  let printed = "";
  for (const stream of streams) {
    stream.write = (text: unknown, ...rest: unknown[]) => {
      printed += text;
      rest.find((done) => typeof done === "function")?.();
      return true;
    };
  }
  const error = await action().catch((thrown: unknown) => thrown);
  for (const [k, stream] of streams.entries()) stream.write = writers[k];
  return { printed, error };
}

const tally = { ran: 0, long: 0, failed: 0 };

function fail({ place }: Block, reason: unknown, printed = ""): void {
  tally.failed++;
  console.error(`${place}: ${reason}\n${printed.slice(-2000)}`);
}

async function runBlocks(blocks: readonly Block[]): Promise<void> {
  /** By the last example; nothing if that was left out. */
  let printed: string | undefined;
  for (const [k, block] of blocks.entries()) {
    const { language, marks, code, file } = block;
    const run = LANGUAGES[language];
    if (file) {
      writeFileSync(file, code);
      const isUsed = blocks.slice(k + 1).some((later) => later.code.includes(basename(file)));
      if (!isUsed) fail(block, `no later example reads ${file}`);
    } else if (marks.includes("output")) {
      const missing = printed === undefined ? [] : unprinted(code, printed);
      if (missing.length > 0) fail(block, `this was not printed:\n${missing.join("\n")}\n`, printed);
    } else if (run === undefined) {
      if (!DATA.includes(language)) fail(block, `write ${Object.keys(LANGUAGES).join(", ")} or text, not ${language}`);
    } else if (flags.quick && marks.includes("long")) {
      printed = undefined;
      tally.long++;
    } else {
      const before = process.cpuUsage();
      const outcome = await capture(() => run(block));
      const { user, system } = process.cpuUsage(before);
      if (flags.times) console.log(`${((user + system) / 1e6).toFixed(2)} s  ${block.place} ${language} ${marks}`);
      if (outcome.error) fail(block, outcome.error, outcome.printed);
      printed = outcome.printed;
      tally.ran++;
    }
  }
}

/** A worker runs until it is stopped, so the queue's page runs that example. */
const help = Object.entries(EXAMPLES)
  .filter(([command]) => command !== "worker")
  .flatMap(([command, lines]) =>
    lines.map(
      (line): Block => ({ place: `${command} --help`, language: "sh", marks: ["long"], code: `occupied ${line}` }),
    ),
  );

process.chdir(ROOT);
const paths = ["README.md", ...readdirSync("docs").flatMap((name) => (name.endsWith(".md") ? `docs/${name}` : []))];
const pages = new Map([...paths.map((path) => [basename(path, ".md"), blocksOf(path)] as const), ["help", help]]);
for (const [name, blocks] of pages) {
  if (flags.page !== undefined && flags.page !== name) continue;
  const folder = mkdtempSync(join(tmpdir(), "occupied-examples-"));
  cpSync(join(ROOT, "grids"), join(folder, "grids"), { recursive: true });
  process.chdir(folder);
  await runBlocks(blocks);
  process.chdir(ROOT);
  rmSync(folder, { recursive: true });
}
console.log(`${tally.ran} examples ran, ${tally.failed} failed, and ${tally.long} long ones were left out.`);
process.exitCode = tally.failed > 0 || tally.ran === 0 ? 1 : 0;
