import type { ProblemInput } from "../../parse.js";
import { quote } from "../../problem/errors.js";
import { type Trade, type TradeLabel, tradeError } from "../../studies/book.js";
import { type Key, withField } from "../../studies/field-path.js";
import type { DateOrder } from "../dates.js";
import { defaultType } from "../market-file.js";
import type { Row, Table } from "../table.js";
import { numberIn, readCell, remembered, scaled } from "./cells.js";
import { type Column, type Columns, isBlank } from "./columns.js";
import { contractOf, LEVELS, type Terms, typeOf } from "./contract-terms.js";
import { LABELS } from "./headers.js";
import type { Draft, MarketFiller } from "./market.js";
import { addFacts, type Facts, readPhrase, WORD_COLUMNS } from "./phrases.js";
import { isSize, noPosition, quantityOf, type Size } from "./position.js";
import { mayStray, whyStray } from "./strays.js";
import { leavesOrderOpen, stubWarnings, Times } from "./times.js";
import { checkPercents, checkTermUnit } from "./units.js";

const TOTAL = /\b(?:(?:sub)?totals?|sum|summe|gesamt)\b|^(?:average|mean):?$/i;
const AMOUNT = /^(.*\d)\s*(k|m|mm|mn|mio|bn)$/i;
const MAGNITUDES: Record<string, number> = { k: 1e3, m: 1e6, mm: 1e6, mn: 1e6, mio: 1e6, bn: 1e9 };
/** Two barriers in one cell: `80/120`, `80% - 120%`. */
const PAIR = /^([\d.,]+ ?%?)\s*[-–/;|]\s*([\d.,]+ ?%?)$/;

/** What the cells of one row have said so far. */
interface Reading {
  readonly row: Row;
  problem: Draft;
  readonly facts: Facts;
  readonly size: Size;
  readonly shares: Set<string>;
  readonly numbers: [Column, number][];
  readonly warnings: string[];
  /** The column that gave each path, and its value. */
  readonly given: Map<string, [index: number, value: unknown]>;
}

/** The row owns its model and its contract, so their fields, which are most of its cells, are set without a copy. */
function setField(reading: Reading, keys: readonly Key[], value: unknown): void {
  const part = keys[0] === "model" || keys[0] === "contract" ? reading.problem[keys[0]] : undefined;
  if (part !== undefined && keys.length === 2) (part as Terms)[keys[1]] = value;
  else reading.problem = withField(reading.problem, keys, value);
}

/** A table's rows as trades. */
export class TradeRows implements Iterable<Trade> {
  private readonly times: Times;
  private readonly phrases = new Map<string, Facts | undefined>();
  private readonly fields: readonly Column[];

  constructor(
    private readonly table: Table,
    private readonly header: Columns,
    private readonly market: MarketFiller,
    dateOrder?: DateOrder,
  ) {
    this.times = new Times(table, header.columns, dateOrder);
    // The valuation date goes first, as tenors need it; and a whole `features` cell before `features.above.lower`.
    const rank = ({ path, keys }: Column): number => (path === "valuationDate" ? 0 : keys.length);
    this.fields = header.columns.filter(({ path }) => !LABELS.has(path)).sort((a, b) => rank(a) - rank(b));
  }

  *[Symbol.iterator](): Iterator<Trade> {
    for (const row of this.table.rows()) {
      if (row.line === this.header.unitRow?.line || row.cells.every(isBlank) || this.isTotal(row)) continue;
      const label = this.labelOf(row);
      let trade: Trade;
      try {
        trade = this.tradeOf(row, label);
      } catch (error) {
        if (leavesOrderOpen(error)) throw error;
        trade = { ...label, error: tradeError(error) };
      }
      yield trade;
    }
  }

  private has(path: string): boolean {
    return this.header.columns.some((column) => column.path === path);
  }

  /** A sum under the trades, with a label or with none. A trade on a company called Total has a product. */
  private isTotal({ cells }: Row): boolean {
    const filled = this.header.columns.filter(({ index }) => !isBlank(cells[index]));
    if (filled.length > 0 && filled.every(({ path }) => isSize(path) && path !== "side")) return true;
    const hasProduct = filled.some(
      ({ path, index }) => /^(?:contract\.(?:type|right)|payoff)$/.test(path) && !TOTAL.test(cells[index]),
    );
    return !hasProduct && cells.some((cell) => TOTAL.test(cell));
  }

  private labelOf({ line, cells }: Row): TradeLabel {
    const label: TradeLabel = { id: undefined, line };
    for (const { path, index } of this.header.columns) {
      if (LABELS.has(path) && (path === "id" ? cells[index] : !isBlank(cells[index])))
        label[path as "id"] = path === "underlying" ? this.market.nameOf(cells[index]) : cells[index];
    }
    return label;
  }

  private refuseUnread(row: Row, columns: readonly number[], what: string): void {
    const unread = columns.filter((index) => !isBlank(row.cells[index]));
    if (unread.length === 0) return;
    const names = quote(unread.map((index) => this.table.header[index]).join(","));
    const remedy = `Rename it to a known column, or pass --ignore ${names} to do without it.`;
    this.table.fail(row, unread[0], `this column looks like ${what} of the trade, but is not known.`, remedy);
  }

  private tradeOf(row: Row, label: TradeLabel): Trade {
    const { table } = this;
    if (row.cells.length > table.header.length) {
      const reason = `this row has ${row.cells.length} cells and the header ${table.header.length}.`;
      table.fail(row, undefined, reason, "Put a cell that holds the separator in quotes.");
    }
    this.refuseUnread(row, this.header.unreadTerms, "a term");
    const reading: Reading = {
      row,
      problem: {},
      facts: {},
      size: {},
      shares: new Set(),
      numbers: [],
      warnings: [],
      given: new Map(),
    };
    const [sizes, doubtful]: Column[][] = [[], []];
    for (const column of this.fields) {
      if (isBlank(row.cells[column.index]) || this.takeWords(reading, column)) continue;
      if (isSize(column.path)) sizes.push(column);
      else if (mayStray(column.path)) doubtful.push(column);
      else this.takeValue(reading, column);
    }
    if (doubtful.length > 0) this.takeDoubtful(reading, doubtful, label.underlying);
    const problem = this.problemOf(reading, label.underlying);
    const quantity = this.quantityOf(reading, sizes, problem);
    const { warnings } = reading;
    return { ...label, problem, ...(quantity !== undefined && { quantity }), ...(warnings.length > 0 && { warnings }) };
  }

  /** Takes the cells that are fields only on some trades, once the others have said which trade this is. */
  private takeDoubtful(reading: Reading, columns: readonly Column[], underlying: string | undefined): void {
    const { model = {}, contract, valuationDate } = this.market.fill(reading.problem, underlying);
    const kind = {
      contract: typeOf({ ...contract, ...reading.facts }),
      model: model.type ?? defaultType(model),
      spot: model.spot,
      dated: valuationDate !== undefined,
    };
    for (const column of columns) {
      const why = whyStray(column.path, reading.row.cells[column.index], kind);
      if (why === undefined) this.takeValue(reading, column);
      else reading.warnings.push(`The cell under ${quote(this.table.header[column.index])} is left out, as ${why}.`);
    }
  }

  /** Takes a cell such as `Up-and-Out Call`, and says whether it was one. */
  private takeWords({ row, facts }: Reading, { index, path }: Column): boolean {
    if (!Object.hasOwn(WORD_COLUMNS, path)) return false;
    const cell = row.cells[index];
    const said = remembered(this.phrases, `${path} ${cell}`, () => readPhrase(cell, path));
    if (said === undefined && path === "barrierType") {
      const remedy = "Write one such as Up-and-Out or Down-and-In, and give the days that it is watched as monitoring.";
      this.table.fail(row, index, `${quote(cell)} is not a type of barrier.`, remedy);
    }
    const disputed = said && addFacts(facts, said);
    if (disputed) {
      const reason = `${quote(cell)} contradicts ${quote(facts[disputed])} in another column.`;
      this.table.fail(row, index, reason, "Correct one of the two.");
    }
    return said !== undefined;
  }

  private takeValue(reading: Reading, column: Column): void {
    const { row, given } = reading;
    const { index, path, keys } = column;
    const term = path.replace("contract.", "");
    const value = LEVELS.includes(term) ? this.levelOf(reading, column, term) : this.valueOf(reading, column);
    const [rival, other] = given.get(path) ?? [index, value];
    if (rival !== index && JSON.stringify(other) !== JSON.stringify(value)) {
      this.table.fail(
        row,
        index,
        `the column ${quote(this.table.header[rival])} gives another ${path}.`,
        "Keep one of the two.",
      );
    }
    given.set(path, [index, value]);
    reading.warnings.push(...checkTermUnit(this.table, row, column, value));
    if (typeof value === "number") reading.numbers.push([column, value]);
    if (isSize(path)) reading.size[path] = value;
    else setField(reading, path === "secondBarrier" ? ["contract", path] : keys, value);
  }

  private valueOf({ row, problem }: Reading, column: Column): unknown {
    const { index, path, takes } = column;
    const cell = row.cells[index];
    if (path === "valuationDate") return this.times.date(row, column);
    const [, amount, magnitude] = (isSize(path) && AMOUNT.exec(cell)) || [];
    const count = amount ? numberIn(this.table, row, index, amount) : undefined;
    if (count !== undefined) return scaled(count, MAGNITUDES[magnitude.toLowerCase()]);
    if (!(takes.time || takes.schedule) || /^[[{]/.test(cell)) return readCell(this.table, row, column);
    const dated = (problem.valuationDate ?? this.market.valuationDate) !== undefined;
    return this.times.read(row, column, dated) ?? readCell(this.table, row, column);
  }

  /** A price, a share of the spot, `ATM`, two barriers, or an expression in t. */
  private levelOf(reading: Reading, column: Column, term: string): unknown {
    const { row, shares } = reading;
    const cell = row.cells[column.index];
    const atTheMoney = /^atms?$/i.test(cell);
    const inPercent = (text: string): boolean => text.includes("%") || column.unit === "percent";
    const read = (text: string): unknown =>
      readCell(this.table, { ...row, cells: row.cells.with(column.index, text) }, column);
    const [, first = cell, second] = (term === "barrier" && PAIR.exec(cell)) || [];
    if (atTheMoney || inPercent(cell)) shares.add(term);
    if (second !== undefined) {
      if (inPercent(first) !== inPercent(second))
        this.table.fail(row, column.index, "only one of the two has a % sign.", "Write both alike.");
      if (inPercent(second)) shares.add("secondBarrier");
      setField(reading, ["contract", "secondBarrier"], read(second));
    }
    const level = atTheMoney ? 1 : read(first);
    // An expression would take 80/120 for a quotient, and a date for a difference.
    if (typeof level === "string" && (!/\bt\b/.test(level) || shares.has(term))) {
      this.table.fail(
        row,
        column.index,
        `${quote(cell)} is not a level.`,
        "Write a price, or a share of the spot such as 105%.",
      );
    }
    return level;
  }

  private problemOf(reading: Reading, underlying: string | undefined): ProblemInput {
    const { facts, shares, warnings } = reading;
    const { contract: written = {}, ...draft } = this.market.fill(reading.problem, underlying);
    const model: Terms = { type: defaultType(draft.model), ...draft.model };
    if ("spot" in model) warnings.push(...checkPercents(this.table, reading.row, reading.numbers));
    const contract = contractOf(written, { facts, shares, spot: model.spot, warn: (text) => warnings.push(text) });
    warnings.push(...stubWarnings(contract, draft.valuationDate));
    // One `exercise` column serves contracts and problems that are written out.
    const { exercise, ...terms } = contract;
    const writtenOut = "payoff" in draft && Object.keys(terms).length === 0;
    return { ...draft, model, ...(writtenOut ? { exercise } : { contract }) } as ProblemInput;
  }

  private quantityOf(reading: Reading, sizes: readonly Column[], problem: ProblemInput): number | undefined {
    try {
      this.refuseUnread(reading.row, this.header.unreadSizes, "the size or the side");
      for (const column of sizes) this.takeValue(reading, column);
      return this.unitsHeld(reading, problem);
    } catch (error) {
      reading.warnings.push(noPosition(error));
      return undefined;
    }
  }

  private unitsHeld({ size, facts, shares, warnings }: Reading, problem: ProblemInput): number | undefined {
    if (size.quantity === undefined && size.notional === undefined && (this.has("quantity") || this.has("notional"))) {
      warnings.push("quantity: this row has none, so it has no position.");
      return undefined;
    }
    if (size.quantity === undefined && size.notional !== undefined && shares.has("strike")) {
      warnings.push("notional: it counts units of the underlying. Divide an amount of money by the spot.");
    }
    const quantity = quantityOf({ side: facts.side, ...size }, problem);
    if ((facts.side ?? size.side) === undefined && this.has("side") && (quantity ?? 0) > 0) {
      warnings.push("side: this row has none, so it is taken as a purchase.");
    }
    return quantity;
  }
}
