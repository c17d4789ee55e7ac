import { invalid } from "../problem/errors.js";
import type { Table } from "./table.js";

const NAMES = {
  expiry: [
    "expiry",
    "expiration",
    "expiration date",
    "expiry date",
    "expire date",
    "exdate",
    "exp date",
    "exp",
    "maturity date",
    "maturity",
  ],
  strike: ["strike", "strike price", "exercise price", "k"],
  right: [
    "option type",
    "right",
    "call put",
    "put call",
    "cp flag",
    "cp",
    "pc",
    "type",
    "kind",
    "option right",
    "side",
  ],
  symbol: ["contract symbol", "option symbol", "contract name", "contract", "option", "symbol", "ticker"],
  root: ["root", "option root", "root symbol"],
  underlying: ["underlying symbol", "underlying ticker", "act symbol"],
  date: [
    "quote date",
    "as of",
    "as of date",
    "valuation date",
    "pricing date",
    "data date",
    "snapshot date",
    "trade date",
    "date",
    "quote datetime",
    "quote time",
    "timestamp",
  ],
  lastTrade: ["last trade date"],
  daysLeft: ["dte", "days to expiry", "days to expiration"],
  spot: [
    "spot",
    "spot price",
    "underlying price",
    "underlying last",
    "underlying close",
    "active underlying price 1545",
    "stock price",
    "underlying",
  ],
  bid: ["bid", "bid price", "best bid", "bid 1545", "bid eod"],
  ask: ["ask", "offer", "ask price", "best ask", "best offer", "ask 1545", "ask eod"],
  price: ["mid", "mid price", "mark", "settle", "settlement", "price", "premium", "last price", "last", "close"],
} as const;

const SIDES = ["call", "put"] as const;
const sided = (right: string, field: string): string[] => [
  `${right} ${field}`,
  `${right}s ${field}`,
  `${right[0]} ${field}`,
  `${field} ${right}`,
];

/** Every name that a chain's header may hold. */
export const CHAIN_NAMES = [
  ...Object.values(NAMES).flat(),
  ...SIDES.flatMap((right) => [`${right}s`, ...sided(right, "bid"), ...sided(right, "ask")]),
];
export const CHAIN_LAYOUTS = "Use a CBOE export, or one option a row with columns expiry, strike, type, bid and ask.";

/** The columns of one option in a row. */
export interface Leg {
  readonly right?: "call" | "put";
  readonly symbol?: number;
  readonly bid: number;
  readonly ask: number;
}

export type ChainColumns = Record<
  Exclude<keyof typeof NAMES, "symbol" | "bid" | "ask" | "price">,
  number | undefined
> & {
  readonly legs: readonly Leg[];
};

/** CBOE names Bid and Ask twice, in the order of its Calls and Puts columns. pandas renames the second pair Bid.1. */
function cboeLegs({ keys }: Table): Leg[] | undefined {
  const all = (name: RegExp): number[] => keys.flatMap((key, column) => (name.test(key) ? [column] : []));
  const [symbols, bids, asks] = [all(/^(calls|puts)$/), all(/^bid\d?$/), all(/^ask\d?$/)];
  if (symbols.length === 0 || bids.length !== symbols.length || asks.length !== symbols.length) return undefined;
  return symbols.map((symbol, k) => ({
    right: keys[symbol] === "calls" ? "call" : "put",
    symbol,
    bid: bids[k],
    ask: asks[k],
  }));
}

function sidedLegs(table: Table): Leg[] | undefined {
  const legs = SIDES.flatMap((right) => {
    const [bid, ask] = ["bid", "ask"].map((field) => table.column(...sided(right, field)));
    return bid === undefined || ask === undefined ? [] : [{ right, bid, ask }];
  });
  return legs.length > 0 ? legs : undefined;
}

function singleLeg(table: Table, warn: (warning: string) => void): Leg[] {
  const [symbol, bid, ask] = [NAMES.symbol, NAMES.bid, NAMES.ask].map((names) => table.column(...names));
  if (bid !== undefined && ask !== undefined) return [{ symbol, bid, ask }];
  const price = table.column(...NAMES.price);
  if (price === undefined) invalid(table.path, `it has no ${bid === undefined ? "bid" : "ask"} column.`, CHAIN_LAYOUTS);
  warn(`The chain lacks a bid or an ask column, so "${table.header[price]}" is taken as both.`);
  return [{ symbol, bid: price, ask: price }];
}

export function findChainColumns(table: Table, warn: (warning: string) => void): ChainColumns {
  const find = (field: keyof typeof NAMES): number | undefined => table.column(...NAMES[field]);
  return {
    legs: cboeLegs(table) ?? sidedLegs(table) ?? singleLeg(table, warn),
    expiry: find("expiry"),
    strike: find("strike"),
    right: find("right"),
    root: find("root"),
    underlying: find("underlying"),
    date: find("date"),
    lastTrade: find("lastTrade"),
    daysLeft: find("daysLeft"),
    spot: find("spot"),
  };
}
