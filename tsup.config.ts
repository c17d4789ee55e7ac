import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import type { Plugin } from "esbuild";
import { defineConfig } from "tsup";
import { problemJsonSchema } from "./src/parse.js";

const BUNDLED = [/^zod/, /^seedrandom/, /^ndarray$/, /^ml-/];

/** A workbench is passed on without the package, so it carries the licences of what is bundled in it. */
const licences: Plugin = {
  name: "licences",
  setup: (build) =>
    build.onEnd(({ metafile }) => {
      const folders = Object.keys(metafile?.inputs ?? {}).flatMap(
        (path) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
      );
      const owners = new Map<string, string[]>();
      for (const folder of [".", ...new Set(folders.sort())]) {
        const { name, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
        const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
        const text = file ? readFileSync(`${folder}/${file}`, "utf8").trim() : license;
        owners.set(text, [...(owners.get(text) ?? []), name]);
      }
      const texts = [...owners].map(([text, names]) => `== ${names.join("\n== ")}\n\n${text}\n`);
      mkdirSync("dist", { recursive: true });
      writeFileSync("dist/workbench-licences.txt", texts.join("\n"));
    }),
};

/** Runs two usual commands in a plain Node, and keeps the code that they compile. */
function precompileCommand(): void {
  // V8 checks only the length of the source that compiled code came from.
  rmSync("dist/command.compiled", { force: true });
  const bundle = readFileSync("dist/command.cjs", "utf8");
  writeFileSync("dist/command.cjs", bundle.replace(/(?<![\w.])import\(/g, "importModule("));
  const program = `const { run, saveCompiled } = require("./dist/occupied.cjs");
    run(["solve", "grids/vanilla.yaml"]).then(() => run(["solve", "grids/snowball.yaml", "--tolerance", "1"])).then(saveCompiled);`;
  execFileSync(process.execPath, ["-e", program], { stdio: ["ignore", "ignore", "inherit"] });
}

// Development dependencies are bundled and the rest stay external. zod is bundled too, for its size once shaken.
// `npm run build:types` makes the declarations: tsup bundles those that tsc emits in a third of the time that it takes alone.
export default defineConfig([
  {
    entry: { index: "src/index.ts", node: "src/node.ts", "book-thread": "src/io/book/thread.ts" },
    format: "esm",
    target: "es2023",
    platform: "neutral",
    external: [/^node:/],
    removeNodeProtocol: false,
    noExternal: BUNDLED,
    esbuildOptions: (options) => {
      options.mainFields = ["module", "main"];
    },
    onSuccess: async () =>
      writeFileSync("dist/problem.schema.json", `${JSON.stringify(problemJsonSchema(), null, 2)}\n`),
  },
  {
    // For `require` where Node cannot require a module. One file holds both entry points, so that they share classes.
    entry: { library: "src/library.ts" },
    format: "cjs",
    target: "node20",
    shims: true,
    removeNodeProtocol: false,
    noExternal: BUNDLED,
    onSuccess: async () => {
      for (const name of ["index", "node"]) {
        writeFileSync(`dist/${name}.cjs`, `module.exports = require("./library.cjs").${name};\n`);
      }
    },
  },
  {
    // One CommonJS file starts sooner than a graph of modules. `launch.ts` runs it.
    entry: { command: "src/cli/main.ts", occupied: "src/cli/launch.ts" },
    format: "cjs",
    target: "node20",
    shims: true,
    minifyWhitespace: true,
    minifySyntax: true,
    removeNodeProtocol: false,
    noExternal: [/^zod/, /^seedrandom/],
    onSuccess: async () => precompileCommand(),
  },
  {
    // The workbench's two programs, which `occupied workbench` copies into a page.
    entry: { "workbench-page": "src/workbench/browser/main.ts", "workbench-worker": "src/workbench/worker/main.ts" },
    format: "iife",
    outExtension: () => ({ js: ".js" }),
    target: "es2023",
    platform: "browser",
    minify: true,
    noExternal: [/./],
    esbuildPlugins: [licences],
  },
]);
