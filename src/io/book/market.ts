import { invalid, quote, suggest } from "../../problem/errors.js";
import { type Market, type ModelFields, overShared } from "../market-file.js";
import { MODEL_FIELDS } from "./schema.js";

/** A problem that may still lack its market. */
export interface Draft {
  readonly valuationDate?: unknown;
  readonly model?: ModelFields;
  readonly contract?: Record<string, unknown>;
}

/** Completes a book's trades from what is given once for all of them: a market, or only a valuation date. */
export class MarketFiller {
  readonly valuationDate?: string;
  /** The underlyings that have taken the spot or the surface of a market that names none. */
  private readonly takers = new Set<string>();
  private readonly names = new Map<string, string>();

  constructor(
    private readonly market?: Market,
    valuationDate?: string,
  ) {
    this.valuationDate = market?.conventions.valuationDate ?? valuationDate;
    for (const name of market?.underlyings.keys() ?? []) this.names.set(MarketFiller.keyOf(name), name);
  }

  /** The same market, which has no date of its own, on this one. */
  on(valuationDate: string | undefined): MarketFiller {
    return new MarketFiller(this.market, valuationDate);
  }

  /** `EUR/USD` and `eurusd` are one name. */
  private static keyOf(name: string): string {
    return name.toLowerCase().replace(/[\s/]/g, "");
  }

  /** An underlying as the market spells it, so that its trades make one total. */
  nameOf(underlying: string): string {
    const exact = this.market?.underlyings.has(underlying);
    return exact ? underlying : (this.names.get(MarketFiller.keyOf(underlying)) ?? underlying);
  }

  /** What a trade gives itself goes before the market's. Its valuation date must agree, as the market is one day's. */
  fill(draft: Draft, underlying?: string): Draft {
    const { market, valuationDate } = this;
    if (valuationDate !== undefined && (draft.valuationDate ?? valuationDate) !== valuationDate) {
      const reason = `this trade's is ${draft.valuationDate}, but the book is valued on ${valuationDate}.`;
      invalid("valuationDate", reason, "Correct one, or name the column in --ignore.", draft.valuationDate);
    }
    const dated = valuationDate === undefined ? draft : { ...draft, valuationDate };
    if (market === undefined) return dated;
    const own = draft.model ?? {};
    // No market applies to the model of a level, such as `brownian`.
    if (MODEL_FIELDS.get(own.type)?.has("spot") === false) return { ...market.conventions, ...dated };
    const model = overShared(own, this.modelOf(market, own, underlying));
    return { ...market.conventions, ...dated, model };
  }

  private modelOf({ path, shared, underlyings }: Market, own: ModelFields, underlying?: string): ModelFields {
    const names = [...underlyings.keys()];
    if (names.length === 0) return this.unnamedModel(path, shared, own, underlying);
    if (underlying === undefined && names.length > 1) {
      invalid("underlying", `this trade names none, and ${path} has several.`, suggest("", names));
    }
    const name = underlying ?? names[0];
    const model = underlyings.get(this.nameOf(name));
    return model ?? invalid("underlying", `${quote(name)} is not in ${path}.`, suggest(name, names), name);
  }

  private unnamedModel(path: string, shared: ModelFields, own: ModelFields, underlying?: string): ModelFields {
    const takes = ["spot", "localVolatility"].some((field) => shared[field] !== undefined && own[field] === undefined);
    if (!takes || underlying === undefined) return shared;
    if (this.takers.size < 2) this.takers.add(MarketFiller.keyOf(underlying));
    if (this.takers.size === 1) return shared;
    const reason = `the book has several, such as ${[...this.takers].map(quote).join(" and ")}, and ${path} is the market of one.`;
    return invalid("underlying", reason, "List each under underlyings in a market file.", underlying);
  }
}
