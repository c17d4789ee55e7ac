// Compiles every *.as.ts beside this file, and embeds the binaries in src/kernels/generated.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import asc from "assemblyscript/asc";

const here = (name: string): string => fileURLToPath(new URL(name, import.meta.url));
const FLAGS = "-O3 --noAssert --runtime stub --enable simd --importMemory --maximumMemory 65536 --use abort=";
// A module imports either shared memory or plain memory, and a browser grants the first only to isolated pages.
const SHARED = "--enable threads --sharedMemory";

async function compile(source: string, flags: string): Promise<string> {
  let binary = "";
  const { error, stderr } = await asc.main([source, "--outFile", "kernel.wasm", ...flags.split(" ")], {
    writeFile: (_name: string, contents: string | Uint8Array): void => {
      binary = Buffer.from(contents).toString("base64");
    },
  });
  if (error) throw new Error(`${source}\n${stderr}`);
  return binary;
}

const sources = readdirSync(here("."), { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".ts"));
const digest = sources
  .sort()
  .reduce((hash, name) => hash.update(readFileSync(here(name))), createHash("sha256"))
  .digest("hex");
mkdirSync(here("../generated"), { recursive: true });
for (const file of sources.filter((name) => name.endsWith(".as.ts"))) {
  const target = here(`../generated/${file.replace(".as.ts", ".ts")}`);
  const heading = `// Built from ${file}, with sources ${digest}.\n`;
  if (existsSync(target) && readFileSync(target, "utf8").startsWith(heading)) continue;
  const binaries = { plain: await compile(here(file), FLAGS), shared: await compile(here(file), `${FLAGS} ${SHARED}`) };
  writeFileSync(target, `${heading}export const binaries = ${JSON.stringify(binaries)};\n`);
}
