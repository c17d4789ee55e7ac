import * as z from "zod/mini";
import { invalid, unsupported } from "../../problem/errors.js";
import { count, list, mapping, positive, real } from "../../problem/fields.js";
import type { Bounds } from "../solution.js";
import { type Layer, pairsOf, type Shape } from "./lattice.js";
import { listCount } from "./lists.js";
import type { Recipe } from "./rules.js";

/*
 * Little-endian:
 *   16 bytes  "occupied-policy\n"
 *    4 bytes  the version
 *    4 bytes  the header's length
 *    8 bytes  the file's length
 *   32 bytes  SHA-256 of all that follows
 *   the header, as JSON
 *   stamp, accrued, scale and offset (f64), and exercisable (u8)
 *   the cuts
 * In version 1 the cuts are the store, whose layout the kernel describes. In version 2 they are each step's recipe:
 * its choices and then its places, each plus 1, in the number of bits that the header gives, from the low bit up.
 * Each of the two ends on a whole byte. A recipe names cuts by their slots, so the order in which `Lists` files them
 * is part of version 2.
 */
const MAGIC = new TextEncoder().encode("occupied-policy\n");
const [STORE_VERSION, RECIPE_VERSION] = [1, 2];
const AT = { version: 16, headerLength: 20, fileLength: 24, checksum: 32, header: 64 } as const;

interface StoredCuts {
  readonly layers: readonly Layer[];
  /** The most that a layer has. */
  readonly centroids: number;
  readonly store: Uint8Array;
}

export type PolicyContents = { readonly shape: Shape; readonly bounds: Bounds } & (
  | StoredCuts
  | { readonly recipes: readonly Recipe[] }
);

const size = count(0, 2 ** 32);
const common = {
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
  bounds: mapping({ lower: real, upper: real, lowerStandardError: real, upperStandardError: real, root: real }),
};
const storeHeader = mapping({
  ...common,
  centroids: size,
  layers: list(
    mapping({ starts: size, centroids: size, centroidBlocks: size, cuts: size, unit: real, gain: real, shift: real }),
  ),
});
const recipeHeader = mapping({
  ...common,
  recipes: list(
    mapping({
      cuts: count(),
      centroids: size,
      pairs: count(2),
      credit: real,
      choiceBits: count(1, 30),
      placeBits: count(1, 30),
    }),
  ),
});

export function damaged(name: string, how: string): never {
  return invalid(name, `this policy is damaged: ${how}.`, "Copy it again in binary mode, or solve again and save it.");
}

/** The bits that integers from −1 up need. */
function bitsFor(integers: Int32Array): number {
  return 32 - Math.clz32(integers.reduce((top, n) => Math.max(top, n), 0) + 1);
}

function pack(integers: Int32Array): Uint8Array {
  const bits = bitsFor(integers);
  const bytes = new Uint8Array(Math.ceil((bits * integers.length) / 8));
  for (let k = 0, at = 0; k < integers.length; k++, at += bits) {
    let byte = Math.floor(at / 8);
    for (let rest = (integers[k] + 1) * (1 << (at % 8)); rest > 0; rest = Math.floor(rest / 256)) bytes[byte++] |= rest;
  }
  return bytes;
}

function unpack(bytes: Uint8Array, length: number, bits: number): Int32Array {
  const integers = new Int32Array(length);
  for (let k = 0, at = 0; k < length; k++, at += bits) {
    let word = 0;
    for (let byte = Math.ceil((at + bits) / 8) - 1; 8 * byte + 8 > at; byte--) word = 256 * word + bytes[byte];
    integers[k] = ((word / (1 << (at % 8))) & ((1 << bits) - 1)) - 1;
  }
  return integers;
}

/** The cuts' share of a file. A policy that was read from version 1 has no recipes, and is written as it was. */
function encodeCuts(contents: PolicyContents): { version: number; fields: object; body: Uint8Array[] } {
  if ("store" in contents) {
    const layers = contents.layers.map(({ pairs: _, ...layer }) => layer);
    return { version: STORE_VERSION, fields: { centroids: contents.centroids, layers }, body: [contents.store] };
  }
  const body = contents.recipes.flatMap(({ choices, places }) => [pack(choices), pack(places)]);
  const recipes = contents.recipes.map(({ choices, places, centroids, pairs, credit }) => {
    return { cuts: places.length, centroids, pairs, credit, choiceBits: bitsFor(choices), placeBits: bitsFor(places) };
  });
  return { version: RECIPE_VERSION, fields: { recipes }, body };
}

async function checksum(file: Uint8Array): Promise<Uint8Array> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", file.subarray(AT.header) as Uint8Array<ArrayBuffer>));
}

export async function encodePolicy(contents: PolicyContents): Promise<Uint8Array> {
  const { shape, bounds } = contents;
  const cuts = encodeCuts(contents);
  const { stamp, accrued, exercisable, ...walk } = shape.walk;
  const { columns, scale, offset } = shape.table;
  const fields = { walk, stampLength: stamp.length, columns, window: shape.window, ...cuts.fields, bounds };
  const header = new TextEncoder().encode(JSON.stringify(fields));
  const parts = [header, stamp, accrued, scale, offset, exercisable, ...cuts.body];
  const file = new Uint8Array(parts.reduce<number>((sum, part) => sum + part.byteLength, AT.header));
  let at: number = AT.header;
  for (const { buffer, byteOffset, byteLength } of parts) {
    file.set(new Uint8Array(buffer, byteOffset, byteLength), at);
    at += byteLength;
  }
  const view = new DataView(file.buffer);
  file.set(MAGIC);
  view.setUint32(AT.version, cuts.version, true);
  view.setUint32(AT.headerLength, header.length, true);
  view.setBigUint64(AT.fileLength, BigInt(file.length), true);
  file.set(await checksum(file), AT.checksum);
  return file;
}

function readHeader(bytes: Uint8Array, version: number): z.infer<typeof storeHeader | typeof recipeHeader> | undefined {
  try {
    return (version === STORE_VERSION ? storeHeader : recipeHeader).parse(JSON.parse(new TextDecoder().decode(bytes)));
  } catch {
    return undefined;
  }
}

export async function decodePolicy(file: Uint8Array, name: string): Promise<PolicyContents> {
  if (!(file instanceof Uint8Array) || !MAGIC.subarray(0, -1).every((byte, k) => file[k] === byte)) {
    invalid(name, "this is not a stopping policy.", "Give the bytes that policy.save() or --save-policy wrote.");
  }
  if (file.length < AT.header) damaged(name, `it ends after ${file.length} bytes`);
  if (file[MAGIC.length - 1] !== MAGIC.at(-1)) damaged(name, "its line ends were changed");
  const view = new DataView(file.buffer, file.byteOffset);
  const version = view.getUint32(AT.version, true);
  if (version !== STORE_VERSION && version !== RECIPE_VERSION) {
    const reason = `this policy has format version ${version}, and this release reads up to version ${RECIPE_VERSION}.`;
    unsupported(name, reason, "Upgrade occupied-pde, or solve again and save it.");
  }
  const length = Number(view.getBigUint64(AT.fileLength, true));
  if (length !== file.length) damaged(name, `it has ${file.length} bytes instead of ${length}`);
  if ((await checksum(file)).some((byte, k) => byte !== file[AT.checksum + k]))
    damaged(name, "its checksum does not match");

  let at: number = AT.header;
  const take = (bytes: number): Uint8Array => {
    at += bytes;
    return at <= length ? file.subarray(at - bytes, at) : damaged(name, "it is shorter than its header says");
  };
  const doubles = (entries: number): Float64Array => new Float64Array(new Uint8Array(take(8 * entries)).buffer);
  const header =
    readHeader(take(view.getUint32(AT.headerLength, true)), version) ?? damaged(name, "its header cannot be read");
  const { stampLength, columns, window, bounds } = header;
  const { steps, range } = header.walk;
  const [stamp, accrued] = [doubles(stampLength), doubles(2 * range + 1)];
  const table = { columns, scale: doubles(columns * (steps + 1)), offset: doubles(columns * (steps + 1)) };
  const walk = { ...header.walk, stamp, accrued, exercisable: new Uint8Array(take(steps + 1)) };
  const shape = { walk, table, window };
  if ("layers" in header) {
    const store = file.subarray(at);
    const layers = header.layers.map((layer) => ({ ...layer, pairs: pairsOf(window) }));
    if (layers.length !== steps || layers.some(({ cuts }) => cuts >= store.length))
      damaged(name, "some cuts are missing");
    return { shape, bounds, layers, centroids: header.centroids, store };
  }
  const integers = (entries: number, bits: number): Int32Array =>
    unpack(take(Math.ceil((entries * bits) / 8)), entries, bits);
  const recipes = header.recipes.map(({ cuts, choiceBits, placeBits, ...recipe }) => ({
    ...recipe,
    choices: integers(3 * cuts, choiceBits),
    places: integers(cuts, placeBits),
  }));
  const isSound = ({ places, centroids, pairs }: Recipe): boolean => {
    const end = 2 * listCount(shape, centroids);
    const fits = pairs % 2 === 0 && pairs <= pairsOf(window) && centroids <= (columns > 1 ? 0 : places.length);
    return fits && places.every((place) => place >= 0 && place < end);
  };
  if (recipes.length !== steps || at !== length || !recipes.every(isSound))
    damaged(name, "its cuts do not fit its header");
  return { shape, bounds, recipes };
}
