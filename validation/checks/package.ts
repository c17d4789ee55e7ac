// Installs the committed package elsewhere, from a git URL and from `npm pack`, and uses it as a newcomer would.
import { execFileSync } from "node:child_process";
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
    console.log(`${name}: the command gives ${value}, and the library ${fromLibrary}`);
    if (value !== fromLibrary) process.exitCode = 1;
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
