/** The items under each key, in order of first appearance. Node 20 has no `Map.groupBy`. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.get(key)?.push(item) === undefined) groups.set(key, [item]);
  }
  return groups;
}

/** NaN if there are no values. */
export function median(values: readonly number[]): number {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** `items.flatMap(map)`. Node's own is slow on short lists, and a quick solve has over a hundred of those. */
export function flatMap<Item, Part>(
  items: readonly Item[],
  map: (item: Item, index: number) => Part | readonly Part[],
): Part[] {
  const all: Part[] = [];
  for (let k = 0; k < items.length; k++) {
    const parts = map(items[k], k);
    if (!Array.isArray(parts)) all.push(parts as Part);
    else for (let n = 0; n < parts.length; n++) all.push(parts[n]);
  }
  return all;
}
