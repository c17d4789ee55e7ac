import * as z from "zod/mini";
import { invalid, unsupported } from "../../problem/errors.js";
import { count, list, mapping, positive, real } from "../../problem/fields.js";
import type { Bounds } from "../solution.js";
import type { Layer, Shape } from "./lattice.js";

/*
 * Version 1, little-endian:
 *   16 bytes  "occupied-policy\n"
 *    4 bytes  the version
 *    4 bytes  the header's length
 *    8 bytes  the file's length
 *   32 bytes  SHA-256 of all that follows
 *   the header, as JSON
 *   stamp, accrued, scale and offset (f64), exercisable (u8), and the store, whose layout the kernel describes
 */
const MAGIC = new TextEncoder().encode("occupied-policy\n");
const VERSION = 1;
const AT = { version: 16, headerLength: 20, fileLength: 24, checksum: 32, header: 64 } as const;

export interface PolicyContents {
  readonly shape: Shape;
  readonly layers: readonly Layer[];
  /** The most that a layer has. */
  readonly centroids: number;
  readonly store: Uint8Array;
  readonly bounds: Bounds;
}

const size = count(0, 2 ** 32);
const headerSchema = mapping({
  walk: mapping({
    steps: count(),
    timeStep: positive,
    spacing: positive,
    probabilities: list(real).check(z.length(3)),
    range: count(),
    rate: real,
  }),
  stampLength: count(),
  columns: count(),
  window: count(0, 10_000),
  centroids: size,
  layers: list(
    mapping({ starts: size, centroids: size, centroidBlocks: size, cuts: size, unit: real, gain: real, shift: real }),
  ),
  bounds: mapping({ lower: real, upper: real, lowerStandardError: real, upperStandardError: real, root: real }),
});

async function checksum(file: Uint8Array): Promise<Uint8Array> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", file.subarray(AT.header) as Uint8Array<ArrayBuffer>));
}

export async function encodePolicy({ shape, layers, centroids, store, bounds }: PolicyContents): Promise<Uint8Array> {
  const { stamp, accrued, exercisable, ...walk } = shape.walk;
  const { columns, scale, offset } = shape.table;
  const fields = { walk, stampLength: stamp.length, columns, window: shape.window, centroids, layers, bounds };
  const header = new TextEncoder().encode(JSON.stringify(fields));
  const parts = [header, stamp, accrued, scale, offset, exercisable, store];
  const file = new Uint8Array(parts.reduce<number>((sum, part) => sum + part.byteLength, AT.header));
  let at: number = AT.header;
  for (const { buffer, byteOffset, byteLength } of parts) {
    file.set(new Uint8Array(buffer, byteOffset, byteLength), at);
    at += byteLength;
  }
  const view = new DataView(file.buffer);
  file.set(MAGIC);
  view.setUint32(AT.version, VERSION, true);
  view.setUint32(AT.headerLength, header.length, true);
  view.setBigUint64(AT.fileLength, BigInt(file.length), true);
  file.set(await checksum(file), AT.checksum);
  return file;
}

function readHeader(bytes: Uint8Array): z.infer<typeof headerSchema> | undefined {
  try {
    return headerSchema.parse(JSON.parse(new TextDecoder().decode(bytes)));
  } catch {
    return undefined;
  }
}

export async function decodePolicy(file: Uint8Array, name: string): Promise<PolicyContents> {
  const damaged = (how: string): never =>
    invalid(name, `this policy is damaged: ${how}.`, "Copy it again in binary mode, or solve again and save it.");
  if (!(file instanceof Uint8Array) || !MAGIC.subarray(0, -1).every((byte, k) => file[k] === byte)) {
    invalid(name, "this is not a stopping policy.", "Give the bytes that policy.save() or --save-policy wrote.");
  }
  if (file.length < AT.header) damaged(`it ends after ${file.length} bytes`);
  if (file[MAGIC.length - 1] !== MAGIC.at(-1)) damaged("its line ends were changed");
  const view = new DataView(file.buffer, file.byteOffset);
  const version = view.getUint32(AT.version, true);
  if (version !== VERSION) {
    const reason = `this policy has format version ${version}, and this release reads version ${VERSION}.`;
    unsupported(name, reason, "Upgrade occupied-pde, or solve again and save it.");
  }
  const length = Number(view.getBigUint64(AT.fileLength, true));
  if (length !== file.length) damaged(`it has ${file.length} bytes instead of ${length}`);
  if ((await checksum(file)).some((byte, k) => byte !== file[AT.checksum + k])) damaged("its checksum does not match");

  let at: number = AT.header;
  const take = (bytes: number): Uint8Array => {
    at += bytes;
    return at <= length ? file.subarray(at - bytes, at) : damaged("it is shorter than its header says");
  };
  const doubles = (entries: number): Float64Array => new Float64Array(new Uint8Array(take(8 * entries)).buffer);
  const header = readHeader(take(view.getUint32(AT.headerLength, true))) ?? damaged("its header cannot be read");
  const { stampLength, columns, window, centroids, layers, bounds } = header;
  const { steps, range } = header.walk;
  const [stamp, accrued] = [doubles(stampLength), doubles(2 * range + 1)];
  const table = { columns, scale: doubles(columns * (steps + 1)), offset: doubles(columns * (steps + 1)) };
  const walk = { ...header.walk, stamp, accrued, exercisable: new Uint8Array(take(steps + 1)) };
  const store = file.subarray(at);
  if (layers.length !== steps || layers.some(({ cuts }) => cuts >= store.length)) damaged("some cuts are missing");
  return { shape: { walk, table, window }, layers, centroids, store, bounds };
}
