import type { Worker } from "node:worker_threads";
import { OccupiedError } from "../problem/errors.js";

/** Slots of the shared control block. A job's arguments follow them, as doubles. */
const SLOT = {
  job: 0,
  busy: 16,
  next: 32,
  kernel: 48,
  count: 49,
  chunk: 50,
  arity: 51,
  failed: 52,
  fixed: 53,
} as const;
const ARGUMENTS_AT = 256;
const MAX_ARGUMENTS = 32;
/** A step of a grid takes about a millisecond, so a thread spins for a while before it sleeps. */
const SPINS = 100_000;

/** A worker's whole program. It is text so that no bundler has a file to lose; it holds no user input. */
const WORKER_SOURCE = `
const { workerData, parentPort } = process.getBuiltinModule("node:worker_threads");
const { module, memory, control, args, names, slot, spins, seat } = workerData;
const kernels = new WebAssembly.Instance(module, { env: { memory } }).exports;
parentPort.postMessage("ready");
for (let job = 0; ; job = (job + 1) | 0) {
  for (let spin = 0; Atomics.load(control, slot.job) === job; spin++) {
    if (spin > spins) Atomics.wait(control, slot.job, job);
  }
  const kernel = kernels[names[control[slot.kernel]]];
  const count = control[slot.count], chunk = control[slot.chunk], values = [...args.subarray(0, control[slot.arity])];
  try {
    if (control[slot.fixed] && seat * chunk < count) kernel(...values, seat * chunk, Math.min(count, (seat + 1) * chunk));
    for (let from; (from = Atomics.add(control, slot.next, chunk)) < count; ) {
      kernel(...values, from, Math.min(count, from + chunk));
    }
  } catch {
    Atomics.store(control, slot.failed, 1);
  }
  Atomics.sub(control, slot.busy, 1);
  Atomics.notify(control, slot.busy);
}`;

/** How many threads this runtime can run at once: 1 in a browser. */
export function availableThreads(): number {
  return globalThis.process?.getBuiltinModule?.("node:os").availableParallelism() ?? 1;
}

/** Worker threads that run one kernel at a time, beside the calling thread, on shared memory. */
export class Team {
  private readonly control = new Int32Array(new SharedArrayBuffer(ARGUMENTS_AT + 8 * MAX_ARGUMENTS));
  private readonly args = new Float64Array(this.control.buffer, ARGUMENTS_AT);
  private readonly workers: Worker[] = [];

  private constructor(private readonly names: string[]) {}

  static async start(module: WebAssembly.Module, memory: WebAssembly.Memory, helpers: number): Promise<Team> {
    const { Worker } = process.getBuiltinModule("node:worker_threads");
    const team = new Team(WebAssembly.Module.exports(module).map(({ name }) => name));
    const { control, args, names } = team;
    const workerData = { module, memory, control, args, names, slot: SLOT, spins: SPINS };
    const start = (): Promise<unknown> => {
      const worker = new Worker(WORKER_SOURCE, {
        eval: true,
        workerData: { ...workerData, seat: team.workers.length + 1 },
        execArgv: [],
      });
      team.workers.push(worker);
      return new Promise((resolve, reject) => worker.once("message", resolve).once("error", reject));
    };
    try {
      await Promise.all(Array.from({ length: helpers }, start));
    } catch (error) {
      await team.stop();
      throw new OccupiedError("unavailable", "threads", `a worker thread did not start: ${error}.`, "Use threads: 1.");
    }
    return team;
  }

  /** Runs `kernel(...args, from, to)` over [0, count) in chunks, and returns when all are done. With `fixed`, thread k takes chunk k. */
  run(
    name: string,
    kernel: (...args: number[]) => unknown,
    count: number,
    chunk: number,
    args: number[],
    fixed: boolean,
  ): void {
    const { control } = this;
    this.args.set(args);
    control[SLOT.kernel] = this.names.indexOf(name);
    control[SLOT.count] = count;
    control[SLOT.chunk] = chunk;
    control[SLOT.arity] = args.length;
    control[SLOT.fixed] = fixed ? 1 : 0;
    control[SLOT.next] = fixed ? count : 0;
    control[SLOT.busy] = this.workers.length;
    Atomics.add(control, SLOT.job, 1);
    Atomics.notify(control, SLOT.job);
    if (fixed) kernel(...args, 0, chunk);
    for (
      let from = Atomics.add(control, SLOT.next, chunk);
      from < count;
      from = Atomics.add(control, SLOT.next, chunk)
    ) {
      kernel(...args, from, Math.min(count, from + chunk));
    }
    for (let spin = 0, busy = 1; busy > 0; spin++) {
      busy = Atomics.load(control, SLOT.busy);
      if (busy > 0 && spin > SPINS) Atomics.wait(control, SLOT.busy, busy);
    }
    if (control[SLOT.failed]) throw new Error(`The kernel ${name} failed on a worker thread.`);
  }

  async stop(): Promise<void> {
    await Promise.all(this.workers.map((worker) => worker.terminate()));
  }
}
