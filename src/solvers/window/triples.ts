/** Numbers distinct triples of 32-bit integers, in the order that they are first met. */
export class TripleTable {
  /** Three words an entry. */
  words = new Int32Array(0);
  size = 0;
  /** Open addressing: an entry's number plus 1, or 0. At most half are taken. */
  private slots = new Int32Array(0);

  constructor(expected: number) {
    this.reserve(Math.max(8, Math.ceil(expected)));
  }

  clear(): void {
    this.size = 0;
    this.slots.fill(0);
  }

  /** The triple's number, which is the old `size` if it is new. */
  add(a: number, b: number, c: number): number {
    if (3 * this.size === this.words.length) this.reserve(Math.ceil(1.25 * this.size));
    const { slots, words } = this;
    const mask = slots.length - 1;
    let hash = Math.imul(a, 0x9e3779b1);
    hash = Math.imul(hash ^ (hash >>> 15) ^ b, 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13) ^ c, 0xc2b2ae35);
    for (let slot = (hash ^ (hash >>> 16)) & mask; ; slot = (slot + 1) & mask) {
      const entry = slots[slot] - 1;
      if (entry < 0) {
        const at = 3 * this.size;
        words[at] = a;
        words[at + 1] = b;
        words[at + 2] = c;
        slots[slot] = ++this.size;
        return this.size - 1;
      }
      if (words[3 * entry] === a && words[3 * entry + 1] === b && words[3 * entry + 2] === c) return entry;
    }
  }

  private reserve(capacity: number): void {
    const { words, size } = this;
    this.words = new Int32Array(3 * capacity);
    this.slots = new Int32Array(2 ** Math.ceil(Math.log2(2 * capacity)));
    this.size = 0;
    for (let at = 0; at < 3 * size; at += 3) this.add(words[at], words[at + 1], words[at + 2]);
  }
}
