/** The library as users get it. Run `npm run build` first. */
export const built: typeof import("../../src/index.js") = await import(
  new URL("../../dist/index.js", import.meta.url).href
);

/** The shortest of several runs, in seconds, with the last result. */
export async function bestOf<Result>(
  runs: number,
  job: () => Result | Promise<Result>,
): Promise<{ seconds: number; result: Result }> {
  const started = performance.now();
  const result = await job();
  const seconds = (performance.now() - started) / 1000;
  return { seconds: runs > 1 ? Math.min(seconds, (await bestOf(runs - 1, job)).seconds) : seconds, result };
}

/** The time of a job on one thread. CPU time also counts the compiler's threads, and the clock other processes, so it is the lesser. */
export async function cpuSeconds(job: () => unknown): Promise<number> {
  const [usage, started] = [process.cpuUsage(), performance.now()];
  await job();
  const elapsed = (performance.now() - started) / 1000;
  const { user, system } = process.cpuUsage(usage);
  return Math.min((user + system) / 1e6, elapsed);
}
