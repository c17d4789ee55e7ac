import type { SolveOptions } from "../problem/options.js";
import { availableThreads, Team } from "./team.js";

/** Kernels take numbers only; an array is passed as its `byteOffset` in the workspace. */
type Kernels<Set> = { [Name in keyof Set]: (...args: number[]) => unknown };

/** A WebAssembly module, and its twin in plain TypeScript over the same memory layout. */
export interface KernelSet<Set extends Kernels<Set>> {
  readonly binaries: { readonly plain: string; readonly shared: string };
  readonly twin: (buffer: ArrayBufferLike) => Set;
}

/** The arguments of a kernel that ends in `from, to`, without those two. */
type Leading<Kernel> = Kernel extends (...args: [...infer Args, number, number]) => unknown ? Args : never;

const PAGE = 65_536;
const MAX_PAGES = 65_536;
/** Left to the module's static data, which also keeps address 0 free to mean "none". */
const RESERVED = 4096;
/** A memory of this size is kept for the next small solve, which then pays for no mapping or page fault. */
const SPARE_BYTES = 8 * 2 ** 20;

interface Engine {
  readonly buffer: ArrayBufferLike;
  readonly kernels: unknown;
  readonly memory?: WebAssembly.Memory;
  readonly team?: Team;
}

const modules = new Map<string, WebAssembly.Module>();
const spares = new Map<object, Engine>();

/**
 * The collector does not count shared memory, and so is in no hurry to free it. What it has not freed is used again,
 * which keeps a row of threaded solves at the size of the largest.
 */
const idleShared: WeakRef<WebAssembly.Memory>[] = [];

const pagesFor = (bytes: number): number => Math.ceil(bytes / PAGE);

function plainMemory(bytes: number): WebAssembly.Memory {
  return new WebAssembly.Memory({ initial: pagesFor(bytes), maximum: pagesFor(bytes) });
}

function sharedMemory(bytes: number): WebAssembly.Memory {
  while (idleShared.length > 0) {
    const memory = idleShared.pop()?.deref();
    if (memory === undefined) continue;
    const held = memory.buffer.byteLength;
    new Uint8Array(memory.buffer, 0, Math.min(bytes, held)).fill(0);
    if (bytes > held) memory.grow(pagesFor(bytes - held));
    return memory;
  }
  return new WebAssembly.Memory({ initial: pagesFor(bytes), maximum: MAX_PAGES, shared: true });
}

function instantiate(binary: string, memory: WebAssembly.Memory): Engine & { module: WebAssembly.Module } {
  const module = modules.get(binary) ?? new WebAssembly.Module(Uint8Array.from(atob(binary), (c) => c.charCodeAt(0)));
  modules.set(binary, module);
  return {
    module,
    memory,
    buffer: memory.buffer,
    kernels: new WebAssembly.Instance(module, { env: { memory } }).exports,
  };
}

const withReserve = (bytes: number): number => 64 * Math.ceil((bytes + RESERVED) / 64);

/** One block of zeroed memory, the kernels that work on it, and the threads that share the work. */
export class Workspace<Set extends Kernels<Set>> {
  readonly kernels: Set;
  private used = RESERVED;
  private closed = false;

  private constructor(
    private readonly engine: Engine,
    readonly threads: number,
    private readonly spareFor?: object,
  ) {
    this.kernels = engine.kernels as Set;
  }

  /**
   * `bytes` must cover every array, each rounded up to 64 bytes. Threads take some 30 ms to start, so pass
   * `threads: 1` for small work; left out, it is the machine's count. The twins always run on one thread.
   */
  static async open<Set extends Kernels<Set>>(
    set: KernelSet<Set>,
    bytes: number,
    options: Pick<SolveOptions, "kernel" | "threads">,
  ): Promise<Workspace<Set>> {
    if (options.kernel === "typescript") {
      const buffer = new ArrayBuffer(withReserve(bytes));
      return new Workspace({ buffer, kernels: set.twin(buffer) }, 1);
    }
    const threads = options.threads === 1 ? 1 : Math.min(options.threads ?? 8, availableThreads());
    if (threads === 1) return Workspace.openAlone(set, bytes);
    const memory = sharedMemory(withReserve(bytes));
    const engine = instantiate(set.binaries.shared, memory);
    return new Workspace({ ...engine, team: await Team.start(engine.module, memory, threads - 1) }, threads);
  }

  /** The same on the SIMD path and this thread alone. */
  static openAlone<Set extends Kernels<Set>>(set: KernelSet<Set>, bytes: number): Workspace<Set> {
    const total = withReserve(bytes);
    if (total > SPARE_BYTES) return new Workspace(instantiate(set.binaries.plain, plainMemory(total)), 1);
    const spare = spares.get(set);
    spares.delete(set);
    return new Workspace(spare ?? instantiate(set.binaries.plain, plainMemory(SPARE_BYTES)), 1, set);
  }

  /** A new array on a cache line of its own: `workspace.allocate(Float64Array, n)`. */
  allocate<View>(
    type: { readonly BYTES_PER_ELEMENT: number; new (buffer: ArrayBuffer, offset: number, length: number): View },
    length: number,
  ): View {
    const view = new type(this.engine.buffer as ArrayBuffer, this.used, length);
    this.used += 64 * Math.ceil((length * type.BYTES_PER_ELEMENT) / 64);
    return view;
  }

  /**
   * Calls `kernels[name](...args, from, to)` over [0, count), `chunk` at a time, on every thread. Chunks must write to
   * separate places, and then the result does not depend on the number of threads.
   */
  parallel<Name extends keyof Set & string>(
    name: Name,
    count: number,
    chunk: number,
    ...args: Leading<Set[Name]>
  ): void {
    const kernel = this.kernels[name] as (...args: number[]) => unknown;
    const { team } = this.engine;
    const list = args as number[];
    if (team && count > chunk) {
      team.run(name, kernel, count, chunk, list, false);
      return;
    }
    const arity = list.length;
    for (let from = 0; from < count; from += chunk) {
      list[arity] = from;
      list[arity + 1] = Math.min(count, from + chunk);
      kernel(...list);
    }
  }

  /**
   * The same with one part for each thread, a multiple of `unit` long. A thread always gets the same part, so its data
   * stays in its own cache from one call to the next.
   */
  split<Name extends keyof Set & string>(name: Name, count: number, unit: number, ...args: Leading<Set[Name]>): void {
    const kernel = this.kernels[name] as (...args: number[]) => unknown;
    const { team } = this.engine;
    const part = this.partOf(count, unit);
    const list = args as number[];
    if (team && count > part) team.run(name, kernel, count, part, list, true);
    else {
      list.push(0, count);
      kernel(...list);
    }
  }

  /** How many of `count` each thread takes in `split`. */
  partOf(count: number, unit: number): number {
    return unit * Math.ceil(count / (unit * this.threads));
  }

  /** Ends the threads. The arrays must not be used afterwards. */
  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    if (this.spareFor) {
      new Uint8Array(this.engine.buffer, RESERVED, this.used - RESERVED).fill(0);
      spares.set(this.spareFor, this.engine);
    }
    const { team, memory } = this.engine;
    if (team === undefined || memory === undefined) return;
    await team.stop();
    idleShared.push(new WeakRef(memory));
  }
}
