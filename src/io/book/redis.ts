import { isIP } from "node:net";
import type { Redis } from "ioredis";
import { invalid, OccupiedError } from "../../problem/errors.js";

export const QUEUE_NAME = "occupied";
const CONNECT_MS = 3000;
const RETRY_MS = 250;
/** A book gives up on a lost server after this long; a worker never does. */
const PATIENCE_MS = 6000;

/** The replies of a server that is there, and takes no writes. */
const REFUSALS: [reply: RegExp, state: string, remedy: string][] = [
  [/\bOOM\b/, "is out of memory", "Raise its maxmemory or free some, keep the policy noeviction, and run again."],
  [/\bREADONLY\b/, "is a read-only replica", "Give the address of the primary."],
  [/\bMISCONF\b/, "cannot save to its disk, and takes no writes", "Free its disk, and run again."],
];

export interface Connection {
  readonly bullmq: typeof import("bullmq");
  readonly redis: Redis;
  /** The server's address without its credentials. */
  readonly label: string;
  /** A failure of the connection, as an error that is safe to print. */
  explain(error: unknown): OccupiedError;
}

/** Hides the credentials of every URL in a text. */
export function redact(text: string): string {
  return text.replace(/(:\/+).*@/g, "$1***@").replace(/(password=)[^\s&']*/gi, "$1***");
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

/** No message quotes the address: in a malformed one, any part may be a piece of the password. */
function readAddress(address: string): URL {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url && /^rediss?:$/.test(url.protocol) && url.hostname && /^(\/\d*)?$/.test(url.pathname + url.search + url.hash))
    return url;
  const remedy = "Write redis://:password@host:6379/0, or rediss:// for TLS, and percent-encode / ? # in the password.";
  return invalid("queue", "this is not a Redis address.", remedy);
}

async function loadPeers(): Promise<[typeof import("bullmq"), typeof import("ioredis")]> {
  try {
    // A bundler lets a package be missing only if it is awaited directly in a `try`, or is marked as these are.
    return [await import(/* webpackIgnore: true */ "bullmq"), await import(/* webpackIgnore: true */ "ioredis")];
  } catch (error) {
    if (!/MODULE_NOT_FOUND/.test((error as NodeJS.ErrnoException).code ?? "")) throw error;
    const reason = "a queue needs the optional packages bullmq and ioredis.";
    throw new OccupiedError("unavailable", "queue", reason, "Run npm install bullmq ioredis.");
  }
}

/** Connects, or fails within seconds. */
export async function connect(address: string, role: "book" | "worker"): Promise<Connection> {
  const url = readAddress(address);
  const [bullmq, { Redis }] = await loadPeers();
  const label = `${url.protocol}//${url.hostname}:${url.port || 6379}${url.pathname.replace(/^\/$/, "")}`;
  const password = decode(url.password) || process.env.OCCUPIED_REDIS_PASSWORD || undefined;
  let connected = false;
  let lastError: Error | undefined;
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const redis = new Redis({
    host,
    port: Number(url.port || 6379),
    db: Number(url.pathname.slice(1)),
    username: decode(url.username) || undefined,
    password,
    // A proxy picks the server and its certificate by this name, which may not be an IP address.
    tls: url.protocol === "rediss:" ? { servername: isIP(host) ? undefined : host } : undefined,
    lazyConnect: true,
    connectTimeout: CONNECT_MS,
    disconnectTimeout: RETRY_MS,
    retryStrategy: () => (connected ? RETRY_MS : null),
    maxRetriesPerRequest: null,
    commandTimeout: role === "book" ? PATIENCE_MS : undefined,
  });
  redis.on("error", (error) => {
    lastError = error;
  });
  const explain = (error: unknown): OccupiedError => {
    const { message, code } = error as NodeJS.ErrnoException;
    const cause = (password ? message.replaceAll(password, "***") : message).replace(/\.$/, "") || code;
    const [, state, advice] = REFUSALS.find(([reply]) => reply.test(message)) ?? [];
    if (state) return new OccupiedError("unavailable", "queue", `Redis at ${label} ${state}.`, advice ?? "");
    const remedy = /WRONGPASS|NOAUTH|NOPERM/.test(message)
      ? "Give the right password, in the address or in OCCUPIED_REDIS_PASSWORD."
      : `Check the address and that the server is running${connected ? ", then run again" : ""}.`;
    const reason = `${connected ? "lost" : "cannot use"} Redis at ${label}: ${cause}.`;
    return new OccupiedError("unavailable", "queue", reason, remedy);
  };

  // A port can accept the connection and then say nothing.
  let timer: NodeJS.Timeout | undefined;
  const silence = new Promise((_, reject) => {
    timer = setTimeout(reject, CONNECT_MS, new Error(`no answer in ${CONNECT_MS / 1000} s`));
  });
  try {
    await Promise.race([redis.connect().then(() => redis.ping()), silence]);
    // ioredis only reports a database that it could not select, and carries on in database 0.
    if (lastError) throw lastError;
  } catch (error) {
    redis.disconnect();
    throw explain(lastError ?? error);
  } finally {
    clearTimeout(timer);
  }
  connected = true;
  return { bullmq, redis, label, explain };
}
