import type { Conventions, OptionQuote } from "../market/chain.js";
import { dateOf, dayOf } from "../measure/days.js";
import { quote } from "../problem/errors.js";
import { CHAIN_LAYOUTS, type ChainColumns, type Leg } from "./chain-columns.js";
import { A_YEAR, type ExpiryUnit, FIRST_SERIAL, type Term, unitOf } from "./chain-expiries.js";
import { type DateColumns, dayText } from "./dates.js";
import { readSymbol, underlyingOf } from "./option-symbols.js";
import { foldName, isMissing, isTotal, type Row, type Table } from "./table.js";
import { readTenor } from "./tenors.js";
import { Underlyings } from "./underlyings.js";

/** A price or a volatility as its file has it. */
export interface Entry extends Omit<OptionQuote, "expiry" | "right"> {
  readonly term: Term;
  readonly right?: OptionQuote["right"];
  readonly forward?: number;
  /** A volatility written with a percent sign. */
  readonly marked?: boolean;
}

/** The quotes of one day, with what their rows say of the underlying. */
export interface Snapshot {
  readonly entries: Entry[];
  spot?: number;
  underlying?: string;
  exercise?: Conventions["exercise"];
  relativeStrikes?: boolean;
}

export interface RowOptions {
  readonly underlying?: string;
  readonly expiryUnit?: ExpiryUnit;
  /** For a table that has no column of expiries. */
  readonly expiry: () => string | undefined;
  readonly warn: (warning: string) => void;
}

/** Reads a chain that has one option, or one call and one put, a row. */
export class ChainRows {
  private unit?: ExpiryUnit;
  private readonly families = new Map<string, string>();

  constructor(
    private readonly table: Table,
    private readonly columns: ChainColumns,
    private readonly dates: DateColumns,
    private readonly options: RowOptions,
  ) {}

  private numberIn(row: Row, column: number | undefined): number | undefined {
    return column === undefined ? undefined : this.table.tryNumber(row, column);
  }

  private lacks(row: Row, leg: Leg, what: string, remedy = CHAIN_LAYOUTS): never {
    return this.table.fail(row, leg.symbol, `neither a column nor a symbol gives the option's ${what}.`, remedy);
  }

  private right(row: Row, leg: Leg): Entry["right"] {
    const { right: column, volatilities } = this.columns;
    if (column === undefined) return volatilities ? undefined : this.lacks(row, leg, "type (call or put)");
    const cell = row.cells[column];
    if (/^(c|c[ae]|calls?)$/.test(foldName(cell))) return "call";
    if (/^(p|p[ae]|puts?)$/.test(foldName(cell))) return "put";
    return this.table.fail(row, column, `${quote(cell)} is neither a call nor a put.`, "Write call, put, C or P.");
  }

  private term(row: Row, leg: Leg): Term {
    const { table, columns, options } = this;
    const column = columns.expiry ?? columns.daysLeft ?? columns.timeLeft;
    if (column === undefined) {
      return options.expiry() ?? this.lacks(row, leg, "expiry", "Add a column of expiries, or pass --expiry DATE.");
    }
    const cell = row.cells[column];
    const count = /^-?[\d.,]+(e-?\d+)?$/i.test(cell.normalize("NFKC")) ? table.tryNumber(row, column) : undefined;
    if (count === undefined || count >= FIRST_SERIAL) return readTenor(cell) ?? dayText(this.dates.read(row, column));
    const all = (): number[] =>
      [...table.rows()].flatMap((each) => (isTotal(each) ? [] : (table.tryNumber(each, column) ?? [])));
    this.unit ??= options.expiryUnit ?? unitOf(table.header[column], all(), table.path, options.warn);
    return count / A_YEAR[this.unit];
  }

  /** A symbol leaves no doubt about its date or its decimals, so it goes before the columns. */
  private entry(row: Row, leg: Leg, symbol: ReturnType<typeof readSymbol>): Entry {
    const { table, columns } = this;
    const strike = symbol.strike ?? table.number(row, columns.strike ?? this.lacks(row, leg, "strike"));
    if (strike === undefined || strike <= 0) {
      return table.fail(row, columns.strike, "the strike is missing or not above 0.", "Give it, or remove the row.");
    }
    return {
      term: symbol.expiry ?? this.term(row, leg),
      strike,
      right: leg.right ?? symbol.right ?? this.right(row, leg),
      bid: table.number(row, leg.bid),
      ask: table.number(row, leg.ask),
      root: symbol.root ?? (columns.root === undefined ? undefined : row.cells[columns.root]),
      line: row.line,
      ...(columns.volatilities && {
        marked: row.cells[leg.ask].endsWith("%"),
        forward: this.numberIn(row, columns.forward) || undefined,
      }),
    };
  }

  /** The first of the roots in a column that are on this one's underlying. */
  private familyOf(root: string): string {
    if (this.options.underlying !== undefined) return root;
    const family = this.families.get(root) ?? [...this.families].find(([other]) => areKin(root, other))?.[1] ?? root;
    this.families.set(root, family);
    return family;
  }

  private dayQuoted(row: Row, { term }: Entry): string | undefined {
    const { date, daysLeft } = this.columns;
    if (date !== undefined) return dayText(this.dates.read(row, date));
    const left = this.numberIn(row, daysLeft);
    return left === undefined || typeof term !== "string" ? undefined : dateOf(dayOf(term) - Math.round(left));
  }

  /** The snapshot of each day that the rows name. */
  read(): Map<string | undefined, Snapshot> {
    const { table, columns } = this;
    const snapshots = new Map<string | undefined, Snapshot>();
    const underlyings = new Underlyings(table, columns.underlying, this.options.underlying);
    const blank = (row: Row, column?: number): boolean => column === undefined || isMissing(row.cells[column]);
    const nearest = new Map<Snapshot, Term>();
    for (const row of table.rows()) {
      // A note below the table, or the empty half of a row of calls and puts.
      const legs = columns.legs.filter(
        (leg) =>
          !blank(row, leg.bid) || !blank(row, leg.ask) || (leg.right === undefined && !blank(row, columns.strike)),
      );
      if (legs.length === 0 || isTotal(row) || table.isUnits(row, legs[0].ask)) continue;
      const symbols = legs.map((leg) => readSymbol(leg.symbol === undefined ? "" : row.cells[leg.symbol]));
      const named = underlyingOf(symbols[0]);
      const root = symbols[0].root ?? (columns.root === undefined ? "" : row.cells[columns.root].toUpperCase());
      const family = named ?? (symbols[0].expiry === undefined ? this.familyOf(root) : "");
      if (!underlyings.keeps(row, [family, this.options.underlying === undefined ? "" : root])) continue;
      const entries = legs.map((leg, k) => this.entry(row, leg, symbols[k]));
      const date = this.dayQuoted(row, entries[0]);
      const snapshot = snapshots.get(date) ?? { entries: [] };
      snapshots.set(date, snapshot);
      snapshot.entries.push(...entries);
      snapshot.underlying ??= named ?? (root || row.cells[columns.underlying.at(-1) ?? -1]);
      snapshot.exercise ??= columns.exercise === undefined ? undefined : exerciseOf(row.cells[columns.exercise]);
      snapshot.relativeStrikes ??=
        columns.volatilities && (columns.moneyness || row.cells[columns.strike ?? -1]?.endsWith("%"));
      // Some vendors give each expiry's forward as the underlying's price, and the first is nearest the spot.
      const [spot, { term }] = [this.numberIn(row, columns.spot), entries[0]];
      if (spot && (snapshot.spot === undefined || term < (nearest.get(snapshot) ?? term))) {
        snapshot.spot = spot;
        nearest.set(snapshot, term);
      }
    }
    underlyings.requireOne();
    return snapshots;
  }
}

/** Old roots of three letters on one underlying share two, as AAQ and AAZ do. A longer root adds to one, as SPXW does. */
function areKin(root: string, other: string): boolean {
  if (root.length === 3 && other.length === 3) return root.slice(0, 2) === other.slice(0, 2);
  const [short, long] = root.length < other.length ? [root, other] : [other, root];
  return long.startsWith(short) && (short.length >= 3 || /^\d+$/.test(long.slice(short.length)));
}

function exerciseOf(cell: string): Conventions["exercise"] {
  return /^(a|amer\w*)$/i.test(cell) ? "american" : /^(e|eur\w*)$/i.test(cell) ? "european" : undefined;
}
