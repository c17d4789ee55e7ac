// Installs the committed package elsewhere, from a git URL and from `npm pack`, and uses it as a newcomer would.
// Then lints the tarball and looks for dead code, with tools that npx fetches, so that a user's install need not.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const root = fileURLToPath(new URL("../..", import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), "occupied-package-"));
const run = (cwd: string, command: string, ...args: string[]): string =>
  execFileSync(command, args, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "pipe"] });

const PROGRAM = `
import { type Solution, solve } from "occupied-pde";
import { readProblem } from "occupied-pde/node";
const solution: Solution = await solve(await readProblem("node_modules/occupied-pde/grids/asian.yaml"));
await solve({ model: { type: "brownian" }, horizon: { time: 1 }, features: { a: { type: "time", lower: 0 } }, payoff: ({ a, x }) => a * x });
console.log(solution.value);
`;

/** Node before 20.19 has neither the ability nor the flag. */
const WITHOUT_REQUIRE_OF_MODULES = "require_module" in process.features ? ["--no-experimental-require-module"] : [];
const REQUIRE = 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);';

try {
  const clone = join(scratch, "clone");
  run(scratch, "git", "clone", root, clone);
  run(clone, "npm", "ci");
  run(clone, "npm", "pack");
  const tarball = join(clone, readdirSync(clone).find((name) => name.endsWith(".tgz")) ?? "");
  for (const [name, source] of Object.entries({ "npm pack": tarball, "git URL": `git+${pathToFileURL(clone)}` })) {
    const project = join(scratch, name);
    mkdirSync(project);
    writeFileSync(join(project, "package.json"), '{ "type": "module" }');
    writeFileSync(join(project, "program.ts"), PROGRAM);
    run(project, "npm", "install", source);
    const grids = "node_modules/occupied-pde/grids";
    const { value } = JSON.parse(run(project, "npx", "occupied", "solve", `${grids}/asian.yaml`, "--json"));
    run(project, "npx", "occupied", "book", `${grids}/book.csv`);
    run(project, "npx", "occupied", "workbench", `${grids}/local-volatility.yaml`);
    run(
      project,
      "npx",
      "occupied",
      "surface",
      `${grids}/vanilla.yaml`,
      "--axis",
      "model.spot=90:110:3",
      "--out",
      "surface.html",
    );
    run(
      project,
      join(root, "node_modules/.bin/tsc"),
      "--strict",
      "--module",
      "nodenext",
      "--target",
      "es2022",
      "program.ts",
    );
    const fromLibrary = Number(run(project, process.execPath, "program.js"));
    const asian = `require("occupied-pde/node").readProblem("${grids}/asian.yaml")`;
    writeFileSync(
      join(project, "old.cjs"),
      `${asian}.then(require("occupied-pde").solve).then((s) => console.log(s.value));`,
    );
    const required = Number(run(project, process.execPath, ...WITHOUT_REQUIRE_OF_MODULES, "old.cjs"));
    const esbuild = join(root, "node_modules/.bin/esbuild");
    run(
      project,
      esbuild,
      "program.js",
      "--bundle",
      "--platform=node",
      "--format=esm",
      `--banner:js=${REQUIRE}`,
      "--outfile=bundle.js",
    );
    const bundled = Number(run(project, process.execPath, "bundle.js"));
    if (required !== value || bundled !== value) process.exitCode = 1;
    console.log(`${name}: require gives ${required}, and a bundle without the optional peers ${bundled}`);
    console.log(`${name}: the command gives ${value}, and the library ${fromLibrary}`);
    if (value !== fromLibrary) process.exitCode = 1;
  }
  const linters = [
    ["publint@0.3.25", "run", "--strict", tarball],
    ["@arethetypeswrong/cli@0.18.5", tarball],
    ["knip@6.56.0"],
  ];
  for (const linter of linters) {
    const { status } = spawnSync("npx", ["--yes", ...linter], { cwd: clone, stdio: "inherit" });
    console.log(`${linter[0]}: ${status === 0 ? "passed" : "failed"}`);
    if (status !== 0) process.exitCode = 1;
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
