import * as z from "zod/mini";
import type { OptionChain, OptionQuote, VolatilityQuote, Warn } from "../market/chain.js";
import { median } from "../numerics/grouping.js";
import { invalid } from "../problem/errors.js";
import { check, mapping, oneOf, text } from "../problem/fields.js";
import { CHAIN_LAYOUTS, CHAIN_NAMES, findChainColumns } from "./chain-columns.js";
import { dateStated, guessDate, guessExpiry, spotInTitle } from "./chain-context.js";
import { expiryOf } from "./chain-expiries.js";
import { matrixHeading, readMatrix } from "./chain-matrix.js";
import { ChainRows, type Entry, type Snapshot } from "./chain-rows.js";
import { DateColumns, readLoneDate } from "./dates.js";
import { isCoin, isEuropeanIndex } from "./option-symbols.js";
import { readTable, type Table } from "./table.js";

const optionsSchema = mapping({
  /** The day of the quotes, where the file gives none or several. */
  asOf: z.optional(text),
  /** The one to read, where the file holds several. */
  underlying: z.optional(text),
  /** The expiry of a file that has no column for it. */
  expiry: z.optional(text),
  /** The unit of times to expiry, where their column's name does not give it. */
  expiryUnit: z.optional(oneOf("days", "months", "years")),
  dateOrder: z.optional(oneOf("dmy", "mdy", "ymd")),
  decimal: z.optional(oneOf("point", "comma")),
});
export type ChainFileOptions = z.infer<typeof optionsSchema>;

/** Volatilities or shares of the spot without a percent sign are percents if their median is above this. */
const LARGEST_FRACTION = 3;

interface Contents {
  readonly snapshots: Map<string | undefined, Snapshot>;
  readonly volatilities: boolean;
  readonly lastTrade?: number;
  readonly dates: DateColumns;
}

function readContents(table: Table, options: ChainFileOptions, warn: Warn): Contents {
  const heading = matrixHeading(table);
  if (heading !== undefined) {
    const stray = (["underlying", "expiry"] as const).find((key) => options[key] !== undefined);
    if (stray) invalid(`--${stray}`, "it does not apply to a matrix of volatilities.", "Leave it out.");
    const snapshot = readMatrix(table, heading, options, warn);
    const snapshots = new Map(snapshot.entries.length > 0 ? [[undefined, snapshot]] : []);
    return { snapshots, volatilities: true, dates: new DateColumns(table, []) };
  }
  table.requireHeader();
  const columns = findChainColumns(table, warn);
  const dated = [columns.expiry, columns.date, columns.lastTrade].filter((column) => column !== undefined);
  const dates = new DateColumns(table, dated, options.dateOrder);
  let only: string | undefined;
  const expiry = (): string | undefined => {
    only ??= options.expiry === undefined ? undefined : readLoneDate(options.expiry, "--expiry", options.dateOrder);
    const [date = only, source] = (only === undefined && guessExpiry(table, options.dateOrder)) || [];
    if (source) warn(`The options expire on ${date}, ${source}. Pass --expiry to change that.`);
    only = date;
    return only;
  };
  const snapshots = new ChainRows(table, columns, dates, { ...options, expiry, warn }).read();
  if (options.expiry !== undefined && only === undefined)
    invalid("--expiry", "this chain gives its own expiries.", "Leave it out.");
  return { snapshots, volatilities: columns.volatilities, lastTrade: columns.lastTrade, dates };
}

function chooseDay(table: Table, { snapshots }: Contents, asOf: string | undefined): [Snapshot, string | undefined] {
  if (snapshots.size === 0) invalid(table.path, "it has a header but no quotes.", "Check the export that wrote it.");
  const days = [...snapshots.keys()].sort();
  const snapshot = snapshots.get(days.length === 1 ? days[0] : asOf);
  if (snapshot !== undefined) return [snapshot, asOf ?? days[0]];
  const reason = `it holds the quotes of ${days.length} days, ${days[0]} to ${days.at(-1)}${asOf ? `, but none of ${asOf}` : ""}.`;
  return invalid(table.path, reason, "Choose one with --as-of.");
}

type Placed = Omit<Entry, "term"> & Pick<OptionQuote, "expiry">;

/** Vendors write 0, or next to it, where they could imply no volatility. */
function volatilitiesOf(entries: readonly Placed[], relative: boolean, warn: Warn): VolatilityQuote[] {
  const percents = median(entries.flatMap(({ ask, marked }) => (ask && !marked ? ask : []))) > LARGEST_FRACTION;
  if (percents) warn("The volatilities are read as percents: 20 is 20%.");
  const strikeUnit = relative && median(entries.map(({ strike }) => strike)) > LARGEST_FRACTION ? 100 : 1;
  const quotes = entries.flatMap(({ bid = 0, ask = 0, marked, root: _, ...quote }) => {
    const [low, high] = [bid, ask].map((value) => (percents && !marked ? value / 100 : value));
    return Math.min(low, high) > 1e-4 ? { ...quote, strike: quote.strike / strikeUnit, bid: low, ask: high } : [];
  });
  if (quotes.length < entries.length)
    warn(`${entries.length - quotes.length} of ${entries.length} volatilities are missing or 0, and are skipped.`);
  return quotes;
}

/** What the underlying's name says of its options, where the file does not. */
function conventionsOf({ underlying = "", exercise, entries }: Snapshot): Partial<OptionChain> {
  // A call is never worth more than one unit of its underlying.
  const inKind =
    isCoin(underlying) &&
    entries.every(({ right, ask = 0 }) => right !== "call" || ask < 1.5) &&
    median(entries.map(({ ask = 0 }) => ask)) < 1;
  const style = exercise ?? (inKind || isEuropeanIndex(underlying) ? "european" : undefined);
  return { ...(style && { exercise: style }), ...(inKind && { premiumUnit: "underlying" }) };
}

/** Reads an option chain: prices or implied volatilities in rows, CBOE's layouts, or a matrix of volatilities. */
export async function readChain(path: string, fileOptions: ChainFileOptions = {}): Promise<OptionChain> {
  const options = check(optionsSchema, fileOptions, "options");
  const { dateOrder, decimal } = options;
  const table = await readTable(path, { names: CHAIN_NAMES, expected: CHAIN_LAYOUTS, headerless: true, decimal });
  const warnings: string[] = [];
  const warn = (warning: string): void => void warnings.push(warning);
  const contents = readContents(table, options, warn);
  const asOf = options.asOf === undefined ? undefined : readLoneDate(options.asOf, "--as-of", dateOrder);
  const [snapshot, day] = chooseDay(table, contents, asOf);
  const stated = day ?? dateStated(table, dateOrder);
  const [date, source] = stated
    ? [stated]
    : guessDate(table, contents.lastTrade, contents.dates, dateOrder, snapshot.entries);
  if (source) warn(`The quotes are dated ${date}, ${source}. Pass --as-of to change that.`);

  const entries = snapshot.entries.map(({ term, ...entry }) => ({
    ...expiryOf(term, date, stated !== undefined),
    ...entry,
  }));
  const shared = { date, spot: snapshot.spot ?? spotInTitle(table), warnings };
  if (!contents.volatilities) return { ...shared, quotes: entries as OptionQuote[], ...conventionsOf(snapshot) };
  return {
    ...shared,
    quotes: [],
    volatilities: volatilitiesOf(entries, snapshot.relativeStrikes === true, warn),
    relativeStrikes: snapshot.relativeStrikes,
  };
}
