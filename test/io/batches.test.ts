import { expect, test } from "vitest";
import { Dealer, runBatch } from "../../src/io/book/batches.js";

const JOBS = Array.from({ length: 40 }, (_, k) => `${k}`);
const dealerOf = (threads, run, lose = () => "lost") => new Dealer(threads, (batch) => runBatch(batch, run), lose);

test("every job runs once, and gets its own outcome", async () => {
  const ran = [];
  const dealer = dealerOf(3, async (job) => ran.push(job) && `done ${job}`);
  expect(await Promise.all(JOBS.map((job) => dealer.run(job)))).toEqual(JOBS.map((job) => `done ${job}`));
  expect(ran.toSorted((a, b) => a - b)).toEqual(JOBS);
});

test("neighbouring slow jobs run side by side", async () => {
  const slow = ["10", "11", "12"];
  const begun = [];
  let release = () => {};
  const together = new Promise((resolve) => {
    release = resolve;
  });
  const dealer = dealerOf(3, async (job) => {
    if (!slow.includes(job)) return job;
    if (begun.push(job) === slow.length) release();
    await together;
    return job;
  });
  expect(await Promise.all(JOBS.map((job) => dealer.run(job)))).toEqual(JOBS);
});

test("a thread's death loses only the job that it was on", async () => {
  const dealer = dealerOf(2, async (job) => (job === "7" ? Promise.reject(new Error("died")) : job));
  expect(await Promise.all(JOBS.map((job) => dealer.run(job)))).toEqual(JOBS.with(7, "lost"));
});

test("threads that cannot run fail every job", async () => {
  const refuse = (error) => {
    throw error;
  };
  const dealer = dealerOf(2, () => Promise.reject(new Error("no file")), refuse);
  const settled = await Promise.allSettled(JOBS.map((job) => dealer.run(job)));
  expect(settled.map(({ reason }) => reason?.message)).toEqual(JOBS.map(() => "no file"));
});
