import type { OptionQuote } from "../market/chain.js";
import { DAY_MS, dateOf } from "../measure/days.js";
import { midnight, monthOf } from "./dates.js";

export type OptionTerms = Partial<Pick<OptionQuote, "expiry" | "strike" | "right" | "root">>;

/** SPXW260313C06590000: the root, the date, the right, and the strike in thousandths. */
const OCC = /^(?:O:|\.)?([A-Z^_][A-Z0-9.]{0,6}?)\s*(\d\d)(\d\d)(\d\d)([CP])(\d{8})$/i;
/** 11 Jan 1075.00 (SPXW1128A1075-E): the year, the month and the strike, then the root, the year again and the day. */
const OLD_CBOE = /^(\d\d|\d{4}) (\p{L}{3}) (?:\d\d? )?(\d+(?:[.,]\d+)?) \((?:([A-Z]+\d??)\d\d(\d\d)[A-X]\d)?/iu;

/** ETH-16FEB24-1400-C, as Deribit writes it; `d` may stand for the decimal point. */
const DERIBIT = /^([A-Z][A-Z_]*)-(\d\d?)([A-Z]{3})(\d\d)-(\d+(?:[d.]\d+)?)-([CP])$/i;
/** The indices whose options are European, and the endings of their weekly and quarterly roots. */
const INDEX = /^[\^$_.]?(SPX|XSP|NDX|XND|RUT|MRUT|VIX|DJX|XEO)(?:W|P|PM|Q)?$/i;

export const isEuropeanIndex = (name: string): boolean => INDEX.test(name);
/** The coins in which options on them are quoted. */
export const isCoin = (name: string): boolean => /^(BTC|ETH)$/i.test(name);

/** The underlying that a symbol names. Until mid-2010 a root was any three letters, and one underlying had many. */
export function underlyingOf({ root, expiry = "" }: OptionTerms): string | undefined {
  if (root === undefined || expiry < "2010-07") return undefined;
  return INDEX.exec(root)?.[1] ?? root.replace(/\d$/, "");
}

function expiryOn(time: number): string | undefined {
  return Number.isNaN(time) ? undefined : dateOf(time / DAY_MS);
}

/** What a symbol says of its option; nothing if it is in no known form. */
export function readSymbol(symbol: string): OptionTerms {
  const occ = OCC.exec(symbol);
  if (occ !== null) {
    const [, root, year, month, day, right, strike] = occ;
    const expiry = expiryOn(midnight(2000 + +year, +month, +day));
    return { root: root.toUpperCase(), expiry, strike: +strike / 1000, right: /c/i.test(right) ? "call" : "put" };
  }
  const coin = DERIBIT.exec(symbol);
  if (coin !== null) {
    const [, root, day, month, year, strike, right] = coin;
    const expiry = expiryOn(midnight(2000 + +year, monthOf(month), +day));
    return {
      root: root.toUpperCase(),
      expiry,
      strike: +strike.replace(/d/i, "."),
      right: /c/i.test(right) ? "call" : "put",
    };
  }
  const old = OLD_CBOE.exec(symbol.replace(/\s+/g, " "));
  if (old === null) return {};
  const [, year, monthName, strike, root, day] = old;
  const month = monthOf(monthName);
  // Before 2010 a symbol held no day, and monthly options expired on the Saturday after the third Friday.
  const saturday = 16 + ((12 - new Date(midnight(+year, month, 1)).getUTCDay()) % 7);
  const expiry = expiryOn(midnight(+year, month, day === undefined ? saturday : +day));
  return { root: root?.toUpperCase(), expiry, strike: Number(strike.replace(",", ".")) };
}
