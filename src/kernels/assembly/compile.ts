// Compiles every *.as.ts beside this file, and embeds the binaries in src/kernels/generated.
import { mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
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

const modified = (path: string): number => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

const sources = readdirSync(here("."), { recursive: true, encoding: "utf8" });
mkdirSync(here("../generated"), { recursive: true });
for (const file of sources.filter((name) => name.endsWith(".as.ts"))) {
  const target = here(`../generated/${file.replace(".as.ts", ".ts")}`);
  if (sources.every((source) => modified(target) > modified(here(source)))) continue;
  const binaries = { plain: await compile(here(file), FLAGS), shared: await compile(here(file), `${FLAGS} ${SHARED}`) };
  writeFileSync(target, `// Built from ${file}.\nexport const binaries = ${JSON.stringify(binaries)};\n`);
}
