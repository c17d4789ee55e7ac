import type { ProblemInput } from "../../parse.js";
import { namesTable } from "../../problem/curves.js";
import { namesJson } from "../../problem/leverage.js";
import { type Trade, type TradeError, tradeError } from "../../studies/book.js";
import { fieldAt, withField } from "../../studies/field-path.js";
import { withNamedFiles } from "../problem-file.js";

/** The fields of a trade's model that hold the path of a surface, a leverage or a curve's table. */
function pathsIn(trade: Trade): [field: string, path: string][] {
  const model: unknown = "problem" in trade ? trade.problem?.model : undefined;
  return Object.entries(typeof model === "object" ? (model ?? {}) : {}).filter(([field, value]) =>
    field === "leverage"
      ? namesJson(value)
      : (field === "localVolatility" && typeof value === "string") || namesTable(value),
  );
}

/** The files that a book's trades name. Each is read once, here, since a worker reads no file. */
export class NamedFiles {
  private readonly loaded = new Map<string, { value: unknown } | { error: TradeError }>();

  constructor(private readonly origin: string) {}

  async load(trade: Trade): Promise<void> {
    for (const [field, path] of pathsIn(trade)) {
      const key = `${field} ${path}`;
      if (this.loaded.has(key)) continue;
      try {
        const model = { type: "occupied-volatility", spot: 1, [field]: path };
        const problem = await withNamedFiles({ model } as ProblemInput, this.origin);
        this.loaded.set(key, { value: fieldAt(problem.model, field) });
      } catch (error) {
        this.loaded.set(key, { error: tradeError(error) });
      }
    }
  }

  /** The trade with what its files hold in place of their paths. */
  fill(trade: Trade): Trade {
    let filled = trade;
    for (const [field, path] of pathsIn(trade)) {
      const found = this.loaded.get(`${field} ${path}`) ?? { value: path };
      if ("error" in found) return { id: trade.id, line: trade.line, ...found };
      filled = withField(filled, ["problem", "model", field], found.value);
    }
    return filled;
  }
}
