import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { createServer as createTlsServer } from "node:tls";
import { Redis } from "ioredis";
import { describe, expect, onTestFinished, test } from "vitest";
import { freePort, mixedBook, startOccupied, startRedis, until } from "../../validation/support/books.js";
import { findTool } from "../tools.js";
import { occupied, scratchFolder } from "./run.js";

const PASSWORD = "s3cr/et#word";
const SECRET = /s3cr|et#word|et%23word/;

function owned(running) {
  onTestFinished(() => running.child.kill("SIGKILL"));
  return running;
}

function bookFile(size) {
  const path = join(scratchFolder(), "book.csv");
  writeFileSync(path, mixedBook(size));
  return path;
}

const startWorker = ({ address }) =>
  owned(startOccupied(["worker", "--queue", address, "--threads", "1", "--lease-seconds", "1"]));

function inspect({ address }) {
  const client = new Redis(address, { retryStrategy: () => null }).on("error", () => {});
  onTestFinished(() => client.disconnect());
  return client;
}

async function expectRefusal(args, message) {
  const run = owned(startOccupied(args));
  expect(await run.ended).toBe(2);
  expect(run.stderr).toMatch(message);
  expect(run.stderr + run.stdout).not.toMatch(SECRET);
  expect(run.stderr).not.toMatch(/^\s+at /m);
}

test("a closed port, a silent one and a mistyped address are refused, and the password stays hidden", async () => {
  const silent = createServer((socket) => socket.on("error", () => {})).listen(0, "127.0.0.1");
  await once(silent, "listening");
  onTestFinished(() => void silent.close());
  const closed = await freePort();
  const at = (port, password = encodeURIComponent(PASSWORD)) => `redis://:${password}@127.0.0.1:${port}`;
  const book = ["book", bookFile(1)];
  await Promise.all([
    expectRefusal([...book, "--queue", at(closed)], /cannot use Redis at redis:\/\/127.0.0.1:\d+: .*ECONNREFUSED/),
    expectRefusal(["worker", "--queue", at(silent.address().port)], /no answer in 3 s/),
    expectRefusal([...book, "--queue", at(closed, PASSWORD)], /percent-encode/),
    expectRefusal([...book, `--qeueu=${at(closed)}`], /unknown option/),
  ]);
});

test("rediss:// tells the server its name", async () => {
  const names = [];
  const SNICallback = (name, refuse) => refuse(new Error(names.push(name)));
  const server = createTlsServer({ SNICallback }).listen(0, "localhost");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  await expectRefusal(["worker", "--queue", `rediss://localhost:${server.address().port}`], /cannot use Redis/);
  expect(names).toEqual(["localhost"]);
});

describe.skipIf(!findTool("redis-server"))("on Redis", () => {
  test("a worker killed while it holds a trade changes nothing in the output", async () => {
    const redis = owned(await startRedis(await freePort(), PASSWORD));
    const client = inspect(redis);
    const args = ["book", bookFile(48), "--json", "--tolerance", "1e-2"];
    const doomed = startWorker(redis);
    const queued = owned(startOccupied([...args, "--queue", redis.address]));
    // Frozen first, so that it is certain to die with a trade in hand.
    await until(async () => {
      if (queued.stdout === "") return false;
      doomed.child.kill("SIGSTOP");
      await client.ping();
      return (await client.llen("bull:occupied:active")) > 0 || !doomed.child.kill("SIGCONT");
    });
    const survivor = startWorker(redis);
    doomed.child.kill("SIGKILL");
    expect(await queued.ended).toBe(0);
    expect(queued.stdout).toBe(occupied(args).stdout);
    const ids = queued.stdout.match(/"id":"T\d+"/g);
    expect(ids).toEqual(Array.from({ length: 48 }, (_, k) => `"id":"T${k + 1}"`));
    expect(await client.keys("bull:occupied:trade-*")).toEqual([]);
    survivor.child.kill("SIGTERM");
    expect(await survivor.ended).toBe(0);
    expect(survivor.stderr).toMatch(/stopped after [1-9]\d* trades/);
    expect(survivor.stderr + queued.stderr).not.toMatch(SECRET);
  });

  test("a book waits for a worker, says so, and outlives a restart that empties Redis", async () => {
    const port = await freePort();
    const first = owned(await startRedis(port, PASSWORD));
    const args = ["book", bookFile(16), "--csv", "--grid", "steps=8,nodes=21,featureNodes=8"];
    const queued = owned(startOccupied([...args, "--queue", first.address]));
    await expectRefusal([...args, "--queue", first.address.replace("word", "wrong")], /Give the right password/);
    await until(() => queued.stderr.includes("No worker is serving"));
    first.child.kill("SIGKILL");
    await first.ended;
    const second = owned(await startRedis(port, PASSWORD));
    const client = inspect(second);
    await until(async () => (await client.llen("bull:occupied:wait")) === 16, 20);
    startWorker(second);
    const local = occupied(args);
    expect([await queued.ended, queued.stdout]).toEqual([local.status, local.stdout]);
    expect(local.stdout).not.toContain("invalid-input");
  });

  test("a full Redis is called full", async () => {
    const redis = owned(await startRedis(await freePort(), PASSWORD));
    await inspect(redis).config("SET", "maxmemory", "1");
    await expectRefusal(["book", bookFile(3), "--queue", redis.address], /is out of memory. Raise its maxmemory/);
  });

  test("a book whose Redis is gone for good gives up", async () => {
    const redis = owned(await startRedis(await freePort(), PASSWORD));
    const client = inspect(redis);
    const refusal = expectRefusal(["book", bookFile(3), "--queue", redis.address], /lost Redis at/);
    await until(async () => (await client.llen("bull:occupied:wait")) === 3);
    redis.child.kill("SIGKILL");
    await refusal;
  });
});
