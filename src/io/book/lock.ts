import { mkdirSync, readdirSync, rmdirSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { OccupiedError } from "../../problem/errors.js";
import { fileError } from "../text.js";

const HOST = encodeURIComponent(hostname());
const RENEW_MS = 5000;
/** Another machine's process cannot be asked after, so its claim lapses when it is not renewed for this long. */
const LAPSE_MS = 60_000;
/** Two runs that claim at one instant both step back, and try again after a random pause. */
const ATTEMPTS = 6;
const PAUSE_MS = 60;

function isLive(folder: string, claim: string): boolean {
  const [, pid, host] = /^(\d+)\.\w+@(.*)$/.exec(claim) ?? [];
  const age = Date.now() - (statSync(join(folder, claim), { throwIfNoEntry: false })?.mtimeMs ?? 0);
  if (host !== HOST) return age < LAPSE_MS;
  // In a container every run may have the same id.
  if (Number(pid) === process.pid) return age < 1000 * process.uptime();
  try {
    return process.kill(Number(pid), 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

/** Adds a claim to the folder, clears those of dead runs, and returns a live rival's if there is one. */
function stake(folder: string, claim: string): string | undefined {
  try {
    mkdirSync(folder);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
  }
  writeFileSync(join(folder, claim), "");
  for (const other of readdirSync(folder)) {
    if (other === claim || !/^\d+\.\w+@/.test(other)) continue;
    if (isLive(folder, other)) return other;
    rmSync(join(folder, other), { force: true });
  }
  return undefined;
}

function withdraw(folder: string, claim: string): void {
  try {
    rmSync(join(folder, claim), { force: true });
    rmdirSync(folder);
  } catch {
    // The folder holds a rival's claim, or is gone.
  }
}

function hold(folder: string, claim: string): () => void {
  const renewal = setInterval(() => {
    try {
      utimesSync(join(folder, claim), new Date(), new Date());
    } catch {
      // Somebody removed the lock by hand.
    }
  }, RENEW_MS).unref();
  const release = (): void => {
    clearInterval(renewal);
    process.off("exit", release);
    withdraw(folder, claim);
  };
  process.once("exit", release);
  return release;
}

/**
 * Takes a file for this run alone, and returns what gives it back. A run puts its claim in the folder `path.lock` and
 * only then looks for others, so of two runs at least one sees the other. A killed run's claim is void at once.
 */
export async function lockFile(path: string): Promise<() => void> {
  const folder = `${path}.lock`;
  const claim = `${process.pid}.${Math.random().toString(36).slice(2)}@${HOST}`;
  let rival: string | undefined;
  for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
    try {
      rival = stake(folder, claim);
      if (rival === undefined) return hold(folder, claim);
    } catch (error) {
      // A run that was leaving may have removed the folder in between.
      if ((error as NodeJS.ErrnoException).code !== "ENOENT" || attempt === ATTEMPTS) throw fileError(path, error);
    }
    withdraw(folder, claim);
    await sleep(PAUSE_MS * Math.random());
  }
  const reason = `another run is writing this file (process ${rival?.replace(/\.\w+@/, " on ")}).`;
  throw new OccupiedError("unavailable", path, reason, `Wait for it, or name another file. Its lock is ${folder}.`);
}
