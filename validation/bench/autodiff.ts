// The gradient of the hedging loss on one batch: the hand-written kernels against @jax-js/jax, which is no dependency.
// Install it anywhere, and pass --jax=FOLDER/node_modules/@jax-js/jax/dist/index.js to include it.
import { pathToFileURL } from "node:url";
import { SAMPLES } from "../../src/kernels/network.js";
import { Network } from "../../src/montecarlo/bsde/network.js";
import { Random } from "../../src/numerics/random.js";
import { formatTable } from "../../src/report/table.js";

const SHAPE = { inputs: 11, width: 32, slots: 64 };
const random = new Random();

type Gradient = () => void | Promise<void>;

async function byHand(kernel: "simd" | "typescript"): Promise<Gradient> {
  const network = await Network.open(SHAPE, random, kernel);
  network.parameters.set(network.parameters.map(() => random.normal() / 4));
  const inputs = Float32Array.from({ length: SHAPE.inputs * SAMPLES }, () => random.normal());
  return () => {
    for (let slot = 0; slot < SHAPE.slots; slot++) {
      network.input(slot).set(inputs);
      network.forward(slot);
    }
    for (let slot = 0; slot < SHAPE.slots; slot++) network.backward(slot);
  };
}

async function byJax(path: string): Promise<Gradient> {
  // Node 20 has no Float16Array, which the library names as it loads.
  Object.assign(globalThis, { Float16Array: Reflect.get(globalThis, "Float16Array") ?? class extends Uint16Array {} });
  const { init, defaultDevice, numpy: np, jit, grad, tree } = await import(pathToFileURL(path).href);
  await init("wasm");
  defaultDevice("wasm");
  type Tensor = ReturnType<typeof np.array>;
  const { inputs, width, slots } = SHAPE;
  const draw = (rows: number, columns: number): Tensor =>
    np.array(Float32Array.from({ length: rows * columns }, () => random.normal() / 4)).reshape([rows, columns]);
  const squash = (z: Tensor): Tensor => z.ref.div(np.sqrt(z.ref.mul(z).add(1)));
  const loss = ([first, second, bias, last]: Tensor[], states: Tensor, gains: Tensor): Tensor => {
    const hidden = squash(np.matmul(squash(np.matmul(states, first)), second).add(bias));
    const error = np.matmul(hidden, last).reshape([slots, SAMPLES]).mul(gains).sum(0);
    return error.ref.mul(error).mean();
  };
  const gradient = jit(grad(loss));
  const weights = [draw(inputs + 1, width), draw(width, width), draw(1, width), draw(width, 1)];
  const [states, gains] = [draw(slots * SAMPLES, inputs + 1), draw(slots, SAMPLES)];
  return async () => {
    for (const part of gradient(tree.ref(weights), states.ref, gains.ref)) await part.data();
  };
}

/** The least CPU time of ten warm runs, in milliseconds. */
async function cost(gradient: Gradient): Promise<number> {
  let least = Infinity;
  for (let run = 0; run < 10; run++) {
    const started = process.cpuUsage();
    await gradient();
    const { user, system } = process.cpuUsage(started);
    least = Math.min(least, (user + system) / 1000);
  }
  return least;
}

const jax = process.argv.find((word) => word.startsWith("--jax="))?.slice("--jax=".length);
const costs: [string, number][] = [
  ["by hand, SIMD", await cost(await byHand("simd"))],
  ["by hand, TypeScript", await cost(await byHand("typescript"))],
];
if (jax) costs.push(["@jax-js/jax, jit on wasm", await cost(await byJax(jax))]);
const rows = costs.map(([name, ms]) => [name, ms.toFixed(1), `${(ms / costs[0][1]).toFixed(1)}×`]);
console.log(formatTable([["gradient", "CPU ms", "ratio"], ...rows]));
if (!jax) console.log("\n@jax-js/jax was skipped: pass --jax=PATH to include it.");
// The library's worker threads would keep the process alive.
process.exit();
