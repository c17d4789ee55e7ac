// The tridiagonal solve for all lanes, in WebAssembly and in TypeScript, against the same loop compiled by gcc.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { GRID_KERNELS } from "../../src/kernels/grid.js";
import { Workspace } from "../../src/kernels/workspace.js";
import { formatTable } from "../../src/report/table.js";

const [ROWS, LANES, RUNS] = [201, 200, 2000];
type Timing = [seconds: number, value: number];

async function ours(kernel: "simd" | "typescript"): Promise<Timing> {
  const workspace = await Workspace.open(GRID_KERNELS, 8 * ROWS * (LANES + 16), { kernel, threads: 1 });
  const [factors, u] = [3 * ROWS, ROWS * LANES].map((length) => workspace.allocate(Float64Array, length));
  factors.set(factors.map((_, k) => (k % 3 === 0 ? 0.5625 : 0.25)));
  const start = u.map((_, k) => k % 7);
  let least = Infinity;
  for (let run = 0; run < RUNS; run++) {
    u.set(start);
    const started = performance.now();
    workspace.kernels.solveFactorised(factors.byteOffset, u.byteOffset, 8 * LANES, 0, ROWS - 1, 1, 0, LANES);
    least = Math.min(least, (performance.now() - started) / 1000);
  }
  const value = u[(ROWS * LANES) / 2];
  await workspace.close();
  return [least, value];
}

function native(flags: string): Timing {
  const folder = mkdtempSync(join(tmpdir(), "occupied-"));
  const [source, program] = [fileURLToPath(new URL("native.c", import.meta.url)), join(folder, "native")];
  execFileSync("gcc", [...flags.split(" "), source, "-o", program]);
  const printed = execFileSync(program, [ROWS, LANES, RUNS].map(String), { encoding: "utf8" });
  rmSync(folder, { recursive: true });
  return JSON.parse(printed);
}

if (spawnSync("gcc", ["--version"]).status !== 0) {
  console.log("Skipped: gcc is not installed.");
  process.exit();
}
const timings = Object.entries({
  "WebAssembly SIMD": await ours("simd"),
  "TypeScript twin": await ours("typescript"),
  "gcc -O3": native("-O3"),
  "gcc -O3 -march=native": native("-O3 -march=native"),
});
const [[, [simd, expected]]] = timings;
const rows = timings.map(([name, [seconds]]) => [
  name,
  ((1e9 * seconds) / (ROWS * LANES)).toFixed(2),
  (seconds / simd).toFixed(2),
]);
console.log(formatTable([[`${ROWS} rows × ${LANES} lanes`, "ns a node", "time against SIMD"], ...rows]));
if (timings.some(([, [, value]]) => !(Math.abs(value - expected) < 1e-12))) throw new Error("The loops disagree.");
