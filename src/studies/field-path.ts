import { isDated } from "../problem/dates/tenors.js";
import { invalid, quote, suggest } from "../problem/errors.js";

export type Key = string | number;
type Tree = Record<Key, unknown>;

const isTree = (value: unknown): value is Tree => typeof value === "object" && value !== null;
const childOf = (tree: unknown, key: Key): unknown =>
  isTree(tree) && Object.hasOwn(tree, key) ? tree[key] : undefined;

/** The keys of a path such as `features.o.initial[1]`. */
export function keysOf(path: string): Key[] {
  const keys = path.replace(/\[(\d+)\]/g, ".$1").split(".");
  return keys.map((key) => (/^\d+$/.test(key) ? Number(key) : key));
}

export function fieldAt(tree: unknown, path: string): unknown {
  return keysOf(path).reduce(childOf, tree);
}

/** A copy of `tree` with one field set, and any missing parent made. The rest is shared. */
export function withField<Root>(tree: Root, keys: readonly Key[], value: unknown): Root {
  const key = keys[0];
  const child = keys.length === 1 ? value : withField(childOf(tree, key), keys.slice(1), value);
  if (typeof key === "number") return Object.assign(Array.isArray(tree) ? [...tree] : [], { [key]: child }) as Root;
  return { ...(isTree(tree) && tree), [key]: child } as Root;
}

/** The path of every number in the tree. */
export function numericFields(tree: unknown, prefix = ""): string[] {
  if (typeof tree === "number") return [prefix];
  if (!isTree(tree)) return [];
  return Object.entries(tree).flatMap(([key, child]) =>
    numericFields(child, Array.isArray(tree) ? `${prefix}[${key}]` : prefix ? `${prefix}.${key}` : key),
  );
}

/** Refuses a path that cannot hold a number; one with a date can. One that the problem leaves at its default passes; parsing judges it. */
export function requireNumericField(tree: unknown, path: string): void {
  const current = fieldAt(tree, path);
  if (typeof current === "number" || (isDated(current) && !/^(valuationDate|calendar)|every$/.test(path))) return;
  if (current !== undefined) {
    const remedy = "Vary a field that holds a number, or put a number there.";
    invalid(path, `it holds ${quote(current)}, not a number.`, remedy, current);
  }
  const keys = keysOf(path);
  const parent = keys.slice(0, -1).reduce(childOf, tree);
  if (keys.length > 1 && isTree(parent) && !Array.isArray(parent) && typeof keys.at(-1) === "string") return;
  const known = numericFields(tree);
  const completed = known.find((field) => field.toLowerCase().endsWith(`.${path.toLowerCase()}`));
  invalid(path, "the problem has no such field.", suggest(completed ?? path, known.length ? known : ["horizon.time"]));
}
