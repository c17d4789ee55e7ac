import { type Trade, type TradeError, tradeError } from "../../studies/book.js";
import { fieldAt, keysOf, withField } from "../../studies/field-path.js";
import { withNamedFiles } from "../problem-file.js";

const FIELD = "problem.model.localVolatility";

/** The local volatilities that a book's trades name by path. Each is read once, here, since a worker reads no file. */
export class NamedSurfaces {
  private readonly loaded = new Map<unknown, { surface: unknown } | { error: TradeError }>();

  constructor(private readonly origin: string) {}

  async load(trade: Trade): Promise<void> {
    const localVolatility = fieldAt(trade, FIELD);
    if (typeof localVolatility !== "string" || this.loaded.has(localVolatility)) return;
    try {
      const model = { type: "occupied-volatility", spot: 1, localVolatility } as const;
      const problem = await withNamedFiles({ model }, this.origin);
      this.loaded.set(localVolatility, { surface: fieldAt({ problem }, FIELD) });
    } catch (error) {
      this.loaded.set(localVolatility, { error: tradeError(error) });
    }
  }

  /** The trade with its surface in place of the path. */
  fill(trade: Trade): Trade {
    const found = this.loaded.get(fieldAt(trade, FIELD));
    if (found === undefined) return trade;
    return "error" in found
      ? { id: trade.id, line: trade.line, ...found }
      : withField(trade, keysOf(FIELD), found.surface);
  }
}
