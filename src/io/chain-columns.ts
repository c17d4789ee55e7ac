import { invalid } from "../problem/errors.js";
import { readSymbol } from "./option-symbols.js";
import { foldName, type Table } from "./table.js";
import { UNDERLYING_NAMES, underlyingColumns } from "./underlyings.js";

/** Names with commas between them, in order of preference. */
const names = (...lines: string[]): string[] => lines.flatMap((line) => line.split(", "));
const inUnits = (...units: string[]): string[] =>
  units.flatMap((unit) => [
    ...names("expiry, expiration, maturity, exp").flatMap((end) => [
      `${unit} to ${end}`,
      `${end} ${unit}`,
      `${end} in ${unit}`,
      `time to ${end} ${unit}`,
    ]),
    ...names("t, ttm, tenor, term, time").map((time) => `${time} ${unit}`),
    `${unit} left`,
    unit,
  ]);
const IMPLIED = names(
  "implied volatility, implied vol, impl volatility, impl vol, imp vol, iv, ivol, volatility, sigma",
);

const NAMES = {
  expiry: names(
    "expiry, expiration, expiration date, expiry date, expire date, exdate, exp date, exp, maturity date, maturity",
    "expiry dt, expirydt, expiration timestamp, expires",
  ),
  daysLeft: ["dte", "dtm", ...inUnits("days")],
  timeLeft: [
    ...inUnits("years", "months"),
    ...names("time to expiry, time to expiration, time to maturity, ttm, tte, tau, t, tenor, term, year fraction"),
  ],
  strike: names("strike, strike price, exercise price, strike pr, strike px, k"),
  moneyness: ["moneyness"],
  right: names("option type, right, call put, put call, cp flag, cp, pc, type, kind, option right, option typ, side"),
  symbol: names(
    "contract symbol, option symbol, contract name, instrument name, contract, option, symbol, ticker, instrument",
  ),
  root: names("root, option root, root symbol"),
  exercise: names("exercise style, option style, exercise type, style, exercise"),
  date: names(
    "quote date, as of, as of date, valuation date, pricing date, data date, snapshot date, effective date",
    "business date, trade date, date, trading date, price date, value date, report date, cob date, quote datetime, quote time, timestamp",
  ),
  lastTrade: ["last trade date"],
  spot: names(
    "spot, spot price, underlying price, underlying last, underlying close, active underlying price 1545",
    "stock price, underlying, underlying value, index price",
  ),
  forward: names("forward, forward price, fwd"),
  bid: names("bid, bid price, bid px, px bid, best bid, best bid price, bid 1545, bid eod"),
  ask: names(
    "ask, offer, ask price, offer price, ask px, px ask, offer px, best ask, best offer, best ask price, ask 1545, ask eod",
  ),
  price: names(
    "mid, mid price, mark, mark price, settle, settlement, settlement price, price, option price, premium, last price, last, ltp, close",
  ),
  volatility: [...IMPLIED, ...names("mid iv, mark iv, mid vol")],
  bidVolatility: names("bid iv, iv bid, bid vol, bid volatility"),
  askVolatility: names("ask iv, iv ask, ask vol, ask volatility"),
};

/** The columns that may hold a quote's two sides, best first: prices, then implied volatilities. */
const QUOTED_AS = [
  { bid: NAMES.bid, ask: NAMES.ask, volatilities: false },
  { bid: NAMES.price, ask: NAMES.price, volatilities: false },
  { bid: NAMES.bidVolatility, ask: NAMES.askVolatility, volatilities: true },
  // Beside prices, `vol` is the volume.
  { bid: [...NAMES.volatility, "vol"], ask: [...NAMES.volatility, "vol"], volatilities: true },
];
type Quoted = (typeof QUOTED_AS)[number];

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
  ...UNDERLYING_NAMES,
  ...SIDES.flatMap((right) => [`${right}s`, ...["bid", "ask", "iv"].flatMap((field) => sided(right, field))]),
];
export const CHAIN_LAYOUTS =
  "Use a CBOE export, or one option a row with columns expiry, strike, type, bid and ask, or expiry, strike and implied volatility.";

/** The columns of one option in a row. */
export interface Leg {
  readonly right?: "call" | "put";
  readonly symbol?: number;
  readonly bid: number;
  readonly ask: number;
}

const SINGLE = [
  "expiry",
  "daysLeft",
  "timeLeft",
  "strike",
  "right",
  "root",
  "exercise",
  "date",
  "lastTrade",
  "spot",
  "forward",
] as const;

export type ChainColumns = Record<(typeof SINGLE)[number], number | undefined> & {
  readonly legs: readonly Leg[];
  /** The legs hold implied volatilities. */
  readonly volatilities: boolean;
  /** The strikes are shares or percents of the spot. */
  readonly moneyness: boolean;
  readonly underlying: readonly number[];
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

/** `call bid`, `put ask` and the like. */
function sidedLegs(table: Table, quoted: Quoted): Leg[] | undefined {
  const legs = SIDES.flatMap((right) => {
    const bare = quoted.bid === NAMES.price ? [right] : [];
    const [bid, ask] = [quoted.bid, quoted.ask].map((fields) =>
      table.column(...fields.flatMap((field) => sided(right, field)), ...bare),
    );
    const numeric = bid !== undefined && table.sample.some((row) => table.tryNumber(row, bid) !== undefined);
    return numeric && ask !== undefined ? [{ right, bid, ask }] : [];
  });
  return legs.length > 0 ? legs : undefined;
}

/** The same names on either side of the strike. Calls are the side that loses as the strike rises. */
function straddlingLegs(table: Table, quoted: Quoted): Leg[] | undefined {
  const strike = table.column(...NAMES.strike);
  if (strike === undefined) return undefined;
  const either = (fields: readonly string[]): number[] | undefined =>
    fields
      .map(foldName)
      .map((key) => table.keys.flatMap((own, column) => (own === key || own === `${key}1` ? column : [])))
      .find((found) => found.length === 2 && found[0] < strike && strike < found[1]);
  const [bids, asks] = [either(quoted.bid), either(quoted.ask)];
  if (bids === undefined || asks === undefined) return undefined;
  const rise = (column: number): number =>
    table.sample.slice(1).reduce((votes, row, k) => {
      const change = (of: number): number =>
        (table.tryNumber(row, of) ?? Number.NaN) - (table.tryNumber(table.sample[k], of) ?? Number.NaN);
      return votes + (Math.sign(change(column) * change(strike)) || 0);
    }, 0);
  const titled = table.preamble.some(({ cells }) => /^puts?calls?$/.test(foldName(cells.join(""))));
  const putsFirst = titled || (!quoted.volatilities && rise(asks[0]) > rise(asks[1]));
  return (putsFirst ? SIDES.toReversed() : SIDES).map((right, k) => ({ right, bid: bids[k], ask: asks[k] }));
}

function singleLeg(table: Table, quoted: Quoted): Leg[] | undefined {
  const [bid, ask] = [quoted.bid, quoted.ask].map((fields) => table.column(...fields));
  if (bid === undefined || ask === undefined) return undefined;
  const symbols = NAMES.symbol.flatMap((name) => table.column(name) ?? []);
  const symbol = symbols.find((column) => table.sample.some(({ cells }) => readSymbol(cells[column] ?? "").expiry));
  return [{ symbol: symbol ?? symbols[0], bid, ask }];
}

function findLegs(table: Table, warn: (warning: string) => void): Pick<ChainColumns, "legs" | "volatilities"> {
  const cboe = cboeLegs(table);
  if (cboe !== undefined) return { legs: cboe, volatilities: false };
  for (const quoted of QUOTED_AS) {
    const legs = sidedLegs(table, quoted) ?? straddlingLegs(table, quoted) ?? singleLeg(table, quoted);
    if (legs === undefined) continue;
    if (quoted.bid === NAMES.price)
      warn(`The chain lacks a bid or an ask column, so "${table.header[legs[0].bid]}" is taken as both.`);
    return { legs, volatilities: quoted.volatilities };
  }
  return invalid(
    table.path,
    `it has no ${table.column(...NAMES.bid) === undefined ? "bid" : "ask"} column.`,
    CHAIN_LAYOUTS,
  );
}

/** A ticker or a vendor's number: not an option's own symbol or description, and not the underlying's price. */
function namesUnderlying(cell: string, key: string): boolean {
  if (/^(secid|permno|securityid|underlyingsymbol|underlyingticker|actsymbol)$/.test(key)) return true;
  if (/^[\d.,\s$]+$/.test(cell)) return /^(ticker|symbol)$/.test(key) && /^\d{4,6}$/.test(cell);
  return readSymbol(cell).expiry === undefined && (!/\d/.test(cell) || cell.length <= 8);
}

export function findChainColumns(table: Table, warn: (warning: string) => void): ChainColumns {
  const quoted = findLegs(table, warn);
  const single = Object.fromEntries(SINGLE.map((field) => [field, table.column(...NAMES[field])])) as Record<
    (typeof SINGLE)[number],
    number | undefined
  >;
  // A name that changes from each row to the next is the option's own.
  const repeats = (column: number): boolean =>
    2 * new Set(table.sample.map(({ cells }) => cells[column])).size <= Math.max(table.sample.length, 4);
  const relative = quoted.volatilities && single.strike === undefined ? table.column(...NAMES.moneyness) : undefined;
  const underlying = underlyingColumns(table, namesUnderlying).filter(repeats);
  return { ...single, ...quoted, strike: single.strike ?? relative, moneyness: relative !== undefined, underlying };
}
