// Runs one example in the current folder, on the built package and in this process where it can.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { type AddressInfo, createServer } from "node:net";
import { join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { parse } from "yaml";
import type { Block } from "./blocks.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const COMMAND = join(ROOT, "dist/occupied.cjs");
const built = (entry: string): string => pathToFileURL(join(ROOT, `dist/${entry}.js`)).href;
let programs = 0;

async function runTypeScript({ code }: Block): Promise<void> {
  const path = resolve(`example-${++programs}.mts`);
  writeFileSync(
    path,
    code.replace(/"occupied-pde(?:\/(node))?"/g, (_, entry = "index") => JSON.stringify(built(entry))),
  );
  await import(pathToFileURL(path).href);
}

/** A problem is solved, to 0.01 if it sets no tolerance. A part of one is laid over a call. */
async function runYaml({ code }: Block): Promise<void> {
  const given = parse(code);
  const call = { type: "vanilla", right: "call", strike: 100, maturity: 1 };
  const problem = {
    model: { type: "black-scholes", spot: 100, volatility: 0.2 },
    ...(given.payoff === undefined && { contract: call }),
    tolerance: 0.01,
    ...given,
  };
  // Paths in a model are relative to grids/, as in the files that the pages quote.
  writeFileSync("grids/example.json", JSON.stringify(problem));
  await runCommand(["solve", "grids/example.json", "--greeks", "none"], 0);
}

async function runCommand(args: string[], expected: number): Promise<void> {
  const { run } = createRequire(import.meta.url)(COMMAND) as typeof import("../../src/cli/main.js");
  await run(args);
  const status = process.exitCode ?? 0;
  process.exitCode = undefined;
  if (status !== expected) throw new Error(`"occupied ${args.join(" ")}" exited with ${status}`);
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** In a real shell. An example's Redis gets a free port, and what it leaves running is ended. */
async function runScript(lines: readonly string[], expected: number): Promise<void> {
  const script = lines.join("\n").replaceAll("6379", String(await freePort()));
  const prelude = 'occupied() { "$NODE" "$COMMAND" "$@"; }\nexec >shell.log 2>&1';
  const env = { ...process.env, NODE: process.execPath, COMMAND };
  const shell = spawn("sh", ["-ec", `${prelude}\n${script}`], { env, detached: true, stdio: "ignore" });
  const [status] = await once(shell, "exit");
  if (/&$/m.test(script) && shell.pid) process.kill(-shell.pid, "SIGKILL");
  process.stdout.write(readFileSync("shell.log"));
  if (status !== expected) throw new Error(`the shell exited with ${status}`);
}

/** These lines install, test or validate the project, so they are not run again from inside it. */
function checkNpmLine(line: string): void {
  const [, script, words = ""] = /npm run (validate|bench)((?: [a-z][\w-]*)*)/.exec(line) ?? [];
  for (const name of words.split(" ").filter(Boolean)) {
    const path = join(ROOT, "validation", script === "bench" ? "bench" : "checks", `${name}.ts`);
    if (!existsSync(path)) throw new Error(`there is no ${script} script "${name}"`);
  }
}

async function runShell({ code, marks }: Block): Promise<void> {
  const all = code
    .replaceAll("\\\n", " ")
    .split("\n")
    .map((line) => line.replace(/(^|\s+)#.*/, "").replace(/^npx occupied/, "occupied"))
    .filter(Boolean);
  for (const line of all) checkNpmLine(line);
  const lines = all.filter((line) => !line.startsWith("npm "));
  const expected = marks.includes("fails") ? 1 : 0;
  if (!lines.every((line) => /^occupied [^|&;<>$`*'\\]*$/.test(line))) return runScript(lines, expected);
  for (const line of lines) {
    const words = [...line.matchAll(/"([^"]*)"|\S+/g)].map(([word, quoted]) => quoted ?? word);
    await runCommand(words.slice(1), expected);
  }
}

export const LANGUAGES: Record<string, ((block: Block) => Promise<void>) | undefined> = {
  ts: runTypeScript,
  js: runTypeScript,
  yaml: runYaml,
  sh: runShell,
};
