/** Reads a feed one item at a time without waiting for it. `onChange` is called when an item, or the end, arrives. */
export class Lookahead<Item> {
  ended = false;
  private readonly items: AsyncGenerator<Item>;
  private asking = false;
  private arrived?: { value: Item };
  private failure?: { error: unknown };

  constructor(
    feed: Iterable<Item> | AsyncIterable<Item>,
    private readonly onChange: () => void,
  ) {
    this.items = (async function* () {
      for await (const item of feed) yield item;
    })();
  }

  /** The next item if it has arrived. Otherwise it is asked for. */
  take(): { value: Item } | undefined {
    const { arrived } = this;
    this.arrived = undefined;
    if (arrived === undefined && !this.asking && !this.ended) void this.ask();
    return arrived;
  }

  /** A feed that throws has ended, and its error waits here until the items before it are dealt with. */
  throwIfFailed(): void {
    if (this.failure) throw this.failure.error;
  }

  /** A feed that is being waited on can close only when its item comes, which may be never. */
  async close(): Promise<void> {
    const closing = this.items.return(undefined).catch(() => {});
    if (!this.asking) await closing;
  }

  private async ask(): Promise<void> {
    this.asking = true;
    try {
      const next = await this.items.next();
      if (next.done) this.ended = true;
      else this.arrived = next;
    } catch (error) {
      [this.ended, this.failure] = [true, { error }];
    }
    this.asking = false;
    this.onChange();
  }
}
