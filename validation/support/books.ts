import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import seedrandom from "seedrandom";
import { formatCsv } from "../../src/report/csv.js";

const COMMAND = fileURLToPath(new URL("../../dist/occupied.cjs", import.meta.url));

type Terms = Record<string, string | number>;

/** A seeded book of eight kinds of trade in turn, as CSV, each to 1e-3 on a spot of 100. */
export function mixedBook(size: number): string {
  const random = seedrandom.alea("book");
  const between = (low: number, high: number): number => Number((low + (high - low) * random()).toFixed(2));
  const option = (): Terms => ({ right: random() < 0.5 ? "call" : "put", strike: between(90, 110) });
  const beyond = (): Terms => ({ ...option(), barrier: between(110, 130), direction: "up" });
  const kinds: (() => Terms)[] = [
    () => ({ type: "vanilla", ...option() }),
    () => ({ type: "vanilla", ...option(), right: "put", exercise: "american" }),
    () => ({ type: "barrier", ...option(), lower: between(70, 88), knock: "out" }),
    () => ({ type: "asian", ...option() }),
    () => ({ type: "lookback", right: option().right }),
    () => ({ type: "cumulative-parisian", ...beyond(), knock: "out", window: between(0.05, 0.2) }),
    () => ({ type: "step", ...beyond(), knockOutRate: between(1, 10) }),
    () => ({ type: "range-accrual", lower: between(85, 95), upper: between(105, 115), coupon: 10 }),
  ];
  const trades = Array.from({ length: size }, (_, k): Terms => {
    const market = { spot: 100, volatility: between(0.15, 0.35), rate: between(0, 0.06), maturity: between(0.5, 2) };
    return { id: `T${k + 1}`, tolerance: 1e-3, ...market, ...kinds[k % kinds.length]() };
  });
  const columns = [...new Set(trades.flatMap(Object.keys))];
  return formatCsv([columns, ...trades.map((trade) => columns.map((name) => trade[name]))]);
}

/** A process, and what it has printed so far. */
export interface Running {
  readonly child: ChildProcess;
  readonly stdout: string;
  readonly stderr: string;
  /** Its exit status, or null if a signal ended it. */
  readonly ended: Promise<number | null>;
}

function watch(child: ChildProcess): Running {
  const running = { child, stdout: "", stderr: "", ended: once(child, "close").then(([status]) => status) };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream]?.setEncoding("utf8").on("data", (text) => {
      running[stream] += text;
    });
  }
  return running;
}

/** Starts the built command. */
export function startOccupied(args: readonly string[], nodeFlags: readonly string[] = []): Running {
  return watch(spawn(process.execPath, [...nodeFlags, COMMAND, ...args]));
}

export async function until(condition: () => boolean | Promise<boolean>, seconds = 100): Promise<void> {
  const deadline = Date.now() + 1000 * seconds;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`This never came true: ${condition}`);
    await sleep(5);
  }
}

/** A loopback port that was ours a moment ago, and is now closed. */
export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** Starts a Redis of our own on loopback, which saves nothing. */
export async function startRedis(port: number, password: string): Promise<Running & { address: string }> {
  const flags = ["--port", `${port}`, "--bind", "127.0.0.1", "--save", "", "--requirepass", password];
  const server = watch(spawn("redis-server", flags, { cwd: tmpdir() }));
  await until(() => server.stdout.includes("Ready to accept") || server.child.exitCode !== null);
  if (server.child.exitCode !== null) throw new Error(`Redis did not start: ${server.stdout}`);
  return Object.assign(server, { address: `redis://:${encodeURIComponent(password)}@127.0.0.1:${port}` });
}
