import { distance } from "fastest-levenshtein";
import { contractSchema } from "../../contracts/index.js";
import { problemSchema } from "../../parse.js";
import { modelSchema } from "../../problem/models.js";
import { gridSchema } from "../../problem/options.js";
import { foldName } from "../table.js";
import { KEYS } from "./schema.js";

/** The unit of a column's plain numbers. `D`, `W`, `M` and `Y` are those of a tenor. */
export type Unit = "percent" | "basis points" | "as is" | "D" | "W" | "M" | "Y";

/** Columns that only name a trade. Of several for one label, the first serves. */
export const LABELS = new Set(["id", "underlying", "currency"]);

/** A desk's names for each field. Paths with no dot, but for the problem's own, belong to the book. */
const ALIASES: Record<string, string> = {
  id: "id, trade, trade id, trade name, trade ref, trade reference, trade number, trade no, name, ref, reference, deal, deal id, deal no, deal number, position id",
  underlying:
    "underlying, underlier, underlying name, underlying ticker, underlying symbol, ticker, symbol, asset, currency pair, ccy pair, pair",
  currency: "currency, ccy",
  side: "side, buy sell, buy or sell, bs, long short, ls, bought sold",
  quantity:
    "quantity, qty, units, position, position size, size, lots, contracts, shares, number of contracts, no of contracts, number of options, no of options",
  notional: "notional, notional amount, nominal, nominal amount",
  multiplier: "multiplier, contract multiplier, contract size, lot size",
  barrierType:
    "barrier type, barrier kind, barrier style, knock type, ko type, ki type, barrier direction, up down, in out, ki ko, knock in out",
  secondBarrier: "barrier 2, barrier level 2, second barrier",
  valuationDate:
    "as of, as of date, val date, pricing date, valuation, market date, cob, cob date, eval date, evaluation date",
  dayCount: "day count convention, day count basis, dcc",
  "model.type": "model",
  "model.spot":
    "spot price, spot rate, spot level, spot ref, fx spot, underlying price, underlying level, underlying spot, stock price, s, s0",
  "model.volatility": "vol, sigma, implied vol, implied volatility, iv",
  "model.rate":
    "r, interest, interest rate, risk free rate, risk free, discount rate, domestic rate, domestic interest rate, dom rate, rate dom, rate domestic, r dom, rd",
  "model.dividendYield":
    "q, div, dividend, div yield, div yld, dividend rate, yield, foreign rate, foreign interest rate, for rate, fgn rate, rate for, rate foreign, r for",
  "contract.type": "type, contract, product, product type",
  "contract.right": "call put, put call, cp, pc, call or put, put or call, option type, opt type, cp flag",
  "contract.strike": "k, strike price, strike level, strike rate, exercise price",
  "contract.maturity":
    "t, expiry, expiration, exp date, tenor, time to maturity, time to expiry, time to expiration, ttm, years to expiry, years to maturity",
  "contract.exercise": "exercise style, exercise type, option style, style, exercise dates",
  "contract.barrier": "barrier level, barrier price, barrier 1, barrier level 1",
  "contract.lower": "lower barrier, low barrier, down barrier, barrier lower, barrier low, barrier down, lower bound",
  "contract.upper": "upper barrier, high barrier, up barrier, barrier upper, barrier high, barrier up, upper bound",
  "contract.knockOutBarrier": "ko, ko level, ko barrier, ko price, knock out, knock out level, knock out barrier",
  "contract.knockInBarrier": "ki, ki level, ki barrier, ki price, knock in, knock in level, knock in barrier",
  "contract.monitoring": "monitoring dates, monitoring frequency, barrier monitoring",
  "contract.fixings": "fixing dates, fixing frequency, averaging dates, number of fixings, num fixings",
  "contract.average": "average type, averaging type",
  "contract.cash": "payout, cash payout, cash amount",
  // The model's `leverage` scales the volatility, and goes by its path alone.
  "contract.gearing": "leverage",
};

/** Names that stand for something else beside another column for their field, as `IV` does beside `Vol`. */
export const LOOSE_NAMES: ReadonlySet<string> = new Set(
  [
    ...["iv", "spot ref", "spot rate", "underlying level", "stock price", "discount rate", "dividend rate"],
    ...["units", "position", "position size", "size", "lots", "contracts", "shares", "nominal"],
  ].map(foldName),
);

/** Names of the maturity that hold their own unit. */
const COUNTDOWN = /^(?:(day|week|month)sto(?:expiry|expiration|maturity)|dte|days)$/;

/** How a unit is written, once folded. A currency or `date` says nothing of the scale. */
const UNITS: [written: RegExp, unit?: Unit][] = [
  [/(?:in)?(?:pct|percent|percentage)(?:(?:of)?spot)?$/, "percent"],
  [/(?:in)?(?:bps?|basispoints)$/, "basis points"],
  [/(?:in)?(?:years?|yrs?)$/, "Y"],
  [/(?:in)?(?:months|mths)$/, "M"],
  [/(?:in)?weeks$/, "W"],
  [/(?:in)?(?:calendar)?days$/, "D"],
  [/(?:decimal|abs|absolute)$/, "as is"],
  [/(?:in)?(?:usd|eur|gbp|chf|jpy|cad|aud|hkd)$|(?:pa|cc|flag|indicator|annual|annuali[sz]ed|date|(?:yy|mm|dd){3,4})$/],
];

function fieldsOf(root: string, variants: readonly { shape: object }[]): [name: string, path: string][] {
  const names = variants.flatMap(({ shape }) => Object.keys(shape));
  return names.flatMap((name) =>
    [name, root + name].map((spelling): [string, string] => [spelling, `${root}.${name}`]),
  );
}

/** Each field's path by its folded names. Later entries win, so `exercise` is the contract's and `steps` the model's. */
const PATHS = new Map(
  [
    ...Object.keys(problemSchema.shape).map((name) => [name, name]),
    ...fieldsOf("grid", [gridSchema]).filter(([name]) => name.startsWith("grid")),
    ...["horizon.time", "horizon.variance", "exit.lower", "exit.upper", "exit.payoff", "exit.dates"].map((p) => [p, p]),
    // In a blotter a factor may be anything, so its cells decide.
    ...fieldsOf("model", modelSchema.def.options).filter(([name]) => name !== "factor"),
    ...fieldsOf("contract", contractSchema.def.options),
    ...Object.entries(ALIASES).flatMap(([path, names]) => names.split(", ").map((name) => [name, path])),
  ].map(([name, path]) => [foldName(name), path]),
);

const foldUnits = (text: string): string => foldName(text.replaceAll("%", "pct"));

/** Takes units off the end of a folded name until `done` accepts what is left. */
function stripUnits(
  key: string,
  done: (key: string) => boolean,
  unit?: Unit,
): { key: string; unit?: Unit } | undefined {
  if (done(key)) return { key, unit };
  const [written, found] = UNITS.find(([written]) => written.test(key)) ?? [];
  // "% per year" is a percentage, so the unit nearest to the name counts.
  return (
    written &&
    stripUnits(
      key.replace(written, "").replace(/per$/, (per) => (found === "Y" ? "" : per)),
      done,
      found ?? unit,
    )
  );
}

/** The unit that a cell names, if that is all that it holds: `%`, `(years)`, `USD`. */
export function unitIn(cell: string): { unit?: Unit } | undefined {
  return cell === "" || cell.length > 40 ? undefined : stripUnits(foldUnits(cell), (key) => key === "");
}

/** A field, and the unit that its header states. */
export interface Heading {
  readonly path: string;
  readonly unit?: Unit;
}

/** A letter in brackets is a tenor's unit in `Expiry (D)`, and the field's own symbol in `Spot (S)`. */
function withSymbol(heading: Heading | undefined, symbol: string): Heading | undefined {
  if (heading?.path === "contract.maturity" && /^[dwmy]$/i.test(symbol)) {
    return { ...heading, unit: symbol.toUpperCase() as Unit };
  }
  const own = symbol === "σ" ? "model.volatility" : PATHS.get(foldName(symbol));
  return heading?.path === own ? heading : undefined;
}

export function readHeader(header: string): Heading | undefined {
  const [root, name, ...rest] = header.split(".").map((part) => part.trim());
  if (foldName(root) === "features" && name) {
    const path = ["features", name, ...rest.map((key) => KEYS.get(foldName(key)) ?? key)].join(".");
    return { path, unit: header.includes("%") ? "percent" : undefined };
  }
  if (header.length > 100) return undefined;
  const [, bare, symbol] = /^(.+)\((\p{L}0?)\)$/u.exec(header) ?? [];
  if (bare !== undefined) return withSymbol(readHeader(bare), symbol);
  const countdown = COUNTDOWN.exec(foldName(header));
  if (countdown) return { path: "contract.maturity", unit: (countdown[1] ?? "d")[0].toUpperCase() as Unit };
  const leading = /^\W*%/.test(header);
  const found = stripUnits(foldUnits(leading ? header.replace("%", "") : header), (key) => PATHS.has(key));
  const path = found && PATHS.get(found.key);
  // "Trade date" and "Spot date" are dates, and neither a trade's name nor its spot.
  const dated = /date$/.test(foldName(header)) && !PATHS.has(foldName(header));
  if (path === undefined || (dated && !/^(?:contract\.(?:maturity|from|to|firstCall)|valuationDate)$/.test(path)))
    return undefined;
  return { path, unit: leading ? "percent" : found?.unit };
}

export function isBookColumn(key: string): boolean {
  return readHeader(key) !== undefined || key.startsWith("features");
}

/** The field, not yet in the book, that an unknown header is a slip of the hand away from. */
export function misspelt(header: string, taken: ReadonlySet<string>): string | undefined {
  const key = foldName(header);
  for (const [known, path] of PATHS) {
    if (LABELS.has(path) || path === "description" || taken.has(path) || known.length <= 3) continue;
    // "Unit" and "Lot" are words of their own.
    if ((path === "quantity" || path === "side") && known !== "quantity") continue;
    if (distance(key, known) <= (known.length > 6 && known[0] === key[0] ? 2 : 1)) return path;
    if (known.length === key.length && [...known].sort().join() === [...key].sort().join()) return path;
  }
  return undefined;
}

/** Words that mark a column as bookkeeping, whatever else its name holds. */
const BOOKKEEPING =
  / (?:id|name|code|source|comments?|notes?|remarks?|desk|book|portfolio|trader|counterparty|status|sector|region|country|rating|prev|previous|change|premium|margin|hedge|approval|risk level|fee|commission|market cap|trade date|deal date) |^ (?:date|time|site|line|state|account|owner|broker|venue|price|value) $/;
/** Words of a column that changes the price. */
const TERM =
  / (?:barr\w*|knock\w*|ko|ki|trigger|touch\w*|strike|moneyness|expir\w*|maturity|tenor|rates?|rf|vol|vols|volatility|div|divs|dividends?|yield|carry|borrow|repo|quanto|correl\w*|cap|floor|coupons?|rebate|payout|payoff|fixings?|averag\w*|avg|asian|lookback|monitor\w*|observ\w*|window|exercise|autocall\w*|callable|participation|gearing|leverage|ratio|digital|binary|initial|level|spot|direction|call|put) /;
/** Words of a column that changes only the position. */
const SIZE = / (?:notional|nominal|quantity|qty|multiplier|buy|sell|long|short|sign) /;
/** Words of a column that may or may not. */
const DOUBTFUL =
  / (?:start|effective|end|expiry|settle\w*|delivery|pay\w*|value date|spot date|fx|exchange rate|forward|fwd|ccy|currency|amount|structure|spread|frequency|freq|basis) /;

/** How much an unknown column may matter, by its name alone. */
export function concernOf(header: string): "none" | "doubtful" | "size" | "term" | undefined {
  const words = ` ${header
    .replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2")
    .toLowerCase()
    .match(/\p{L}+/gu)
    ?.join(" ")} `;
  if (words.endsWith(" side ") && !TERM.test(words)) return "size";
  if (BOOKKEEPING.test(words)) return "none";
  const besideTheTrade = / (?:(?:fx|exchange) rate|spot date|ccy|currency|expiry (?:time|cut)) $/.test(words);
  if (TERM.test(words) && !besideTheTrade) return "term";
  if (SIZE.test(words) && !besideTheTrade) return "size";
  return DOUBTFUL.test(words) ? "doubtful" : undefined;
}
