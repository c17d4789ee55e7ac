import { writeFileSync } from "node:fs";
import { defineConfig } from "tsup";
import { problemJsonSchema } from "./src/parse.js";

// Development dependencies are bundled and the rest stay external. zod is bundled too, for its size once shaken.
export default defineConfig([
  {
    entry: { index: "src/index.ts", node: "src/node.ts", "book-thread": "src/io/book/thread.ts" },
    format: "esm",
    target: "es2023",
    platform: "neutral",
    external: [/^node:/],
    removeNodeProtocol: false,
    noExternal: [/^zod/, /^seedrandom/, /^ndarray$/, /^ml-/],
    esbuildOptions: (options) => {
      options.mainFields = ["module", "main"];
    },
    dts: { entry: { index: "src/index.ts", node: "src/node.ts" } },
    onSuccess: async () =>
      writeFileSync("dist/problem.schema.json", `${JSON.stringify(problemJsonSchema(), null, 2)}\n`),
  },
  {
    // One small CommonJS file starts sooner than a graph of modules.
    entry: { occupied: "src/cli/main.ts" },
    format: "cjs",
    target: "node20",
    shims: true,
    minifyWhitespace: true,
    minifySyntax: true,
    removeNodeProtocol: false,
    noExternal: [/^zod/],
    banner: { js: "#!/usr/bin/env node" },
  },
]);
