import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { readBook } from "../../src/io/book/read.js";
import { parseProblem } from "../../src/parse.js";
import { solve } from "../../src/solve.js";
import { scratchFolder } from "../cli/run.js";

/** Writes files into one folder, and reads the first as a book. */
async function readFiles(files, { market, ...options } = {}) {
  const folder = scratchFolder();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const book = await readBook(join(folder, Object.keys(files)[0]), {
    ...options,
    market: market && join(folder, market),
  });
  return Object.assign([...book], { warnings: book.warnings });
}
const read = (text, options) => readFiles({ "book.csv": text }, options);

const CALL = { Product: "Vanilla", "C/P": "C", Strike: 100, Expiry: 1, Spot: 100, Vol: "20%" };
/** A call with some cells changed; `undefined` removes a column. */
async function row(cells, options) {
  const entries = Object.entries({ ...CALL, ...cells }).filter(([, cell]) => cell !== undefined);
  const lines = [0, 1].map((k) => entries.map((entry) => `"${entry[k]}"`).join(","));
  const book = await read(lines.join("\n"), options);
  return { ...book[0], bookWarnings: book.warnings };
}
const messageOf = async (trade) =>
  trade.error?.message ??
  solve(trade.problem).then(
    () => "priced",
    ({ message }) => message,
  );
const values = (book) =>
  Promise.all([...book].map(async ({ problem }) => problem && (await solve(problem, { greeks: false })).value));
const near = (...numbers) => numbers.map((number) => number && expect.closeTo(number, 3));

test("a desk's book, a workbook, and one with two rates", async () => {
  const desk = [...(await readBook("test/io/files/book-desk.csv"))];
  expect(await values(desk)).toEqual(near(10.4506, 10.4506, 10.4506, 1.1761, 10.4506));
  expect(desk.map(({ quantity }) => quantity)).toEqual([1000, 1000, 1000, 1000, -1000]);
  expect(await values([...(await readBook("test/io/files/book.xlsx"))].slice(0, 1))).toEqual(near(10.4506));
  const fx = await readBook("test/io/files/book-dropped-terms.csv");
  expect([await values(fx), fx.warnings]).toEqual([near(9.227), [expect.stringMatching(/left out: "Desk"\.$/)]]);
});

test("percents written as numbers are errors, and the flags that they name mend them", async () => {
  const path = "test/io/files/book-percent-as-number.csv";
  const [both, vol, rate, days, share] = await readBook(path);
  expect(both.error.message).toMatch(
    /line 2, column Vol: a volatility of 20 is 2000%.*--percent Vol,Rate .*--as-is Vol,Rate /,
  );
  expect([vol.error.message, rate.error.message]).toEqual([
    expect.stringContaining("--percent Vol "),
    expect.stringContaining("--percent Rate "),
  ]);
  expect(parseProblem(days.problem).warnings).toEqual([expect.stringContaining("30 days")]);
  expect((await solve(share.problem)).value).toBeCloseTo(360.96, 2);
  const models = async (options) =>
    [...(await readBook(path, options))].map(({ problem }) => [problem?.model.volatility, problem?.model.rate]);
  expect((await models({ percent: true }))[0]).toEqual([0.2, 0.05]);
  expect((await models({ percent: ["volatility"] }))[1]).toEqual([0.2, 0.05]);
  expect((await models({ percent: true, asIs: ["Rate"] }))[1]).toEqual([0.2, 0.05]);
  expect((await models({ asIs: true }))[0]).toEqual([20, 5]);
  expect([...(await readBook(path, { percent: true }))][2].warnings).toEqual([expect.stringContaining("read as 0.2%")]);
  await expect(readBook(path, { percent: ["Vool"] })).rejects.toThrow(/Did you mean "Vol"/);
  expect((await row({ Model: "brownian", Spot: undefined, Vol: 20 })).problem.model.volatility).toBe(20);
});

const DATED = { "As Of": "20/12/2026" };
const NOTE = { Product: "Autocall", "C/P": "", Strike: "", Observations: 4, "Autocall Barrier": "100%" };
const OUT = { type: "barrier", right: "call", strike: 100, maturity: 1, knock: "out" };
test.each([
  [
    { Product: "Up-and-Out Call", "C/P": undefined, Barrier: "120%" },
    { ...OUT, upper: 120 },
  ],
  [
    { Product: "Barrier Option", "Barrier Type": "DownOut", "Barrier Level (%)": 80 },
    { ...OUT, lower: 80 },
  ],
  [
    { Product: "Double Knock-Out", Barrier: "80/120" },
    { ...OUT, lower: 80, upper: 120 },
  ],
  [
    { Product: undefined, "KI Level": 80, "KO Level": "" },
    { ...OUT, knock: "in", lower: 80 },
  ],
  [
    { Product: "Cumulative Parisian", Type: "Up & Out", Barrier: 120, "Window (days)": 73 },
    { barrier: 120, direction: "up", window: 0.2 },
  ],
  [
    { Product: "One Touch", "C/P": "", Strike: 0, Barrier: 110, Direction: "Up", Payout: 5 },
    { type: "touch", knock: "in", upper: 110, cash: 5 },
  ],
  [
    { Product: "American Put", "C/P": "P", Strike: "ATM", Spot: 4500 },
    { type: "vanilla", exercise: "american", strike: 4500 },
  ],
  [{ Product: undefined, Structure: "Asian" }, { type: "asian" }],
  [{ Strike: undefined, "Strike (% of spot)": 105, Spot: 4500 }, { strike: 4725 }],
  [{ Product: "Variance Swap", "C/P": "", Strike: "4%" }, { strike: 0.04 }],
  [
    { Product: "Autocallable", "C/P": "", Strike: "", Observations: 4, "Autocall Barrier": "100%", "KI Level": "60%" },
    { knockInBarrier: 0.6 },
  ],
  [{ "Expiry Date": "2027-06-20", "Days to Expiry": 182 }, { maturity: 1 }],
  [{ ...DATED, Expiry: "2027-06-20", Tenor: "2Y" }, { maturity: "2027-06-20" }],
  [
    { Expiry: undefined, "Expiry (M)": 6, Strike: undefined, "Strike (K)": 90 },
    { maturity: 0.5, strike: 90 },
  ],
  [{ Expiry: "18 months" }, { maturity: 1.5 }],
  [{ Expiry: undefined, DTE: 73 }, { maturity: 0.2 }],
  [{ ...DATED, Expiry: "1y6m" }, { maturity: "18M" }],
  [{ ...DATED, Expiry: "01/02/2027" }, { maturity: "2027-02-01" }],
  [{ ...DATED, Expiry: "20-Dec-27" }, { maturity: "2027-12-20" }],
  [{ ...DATED, Expiry: 20271220 }, { maturity: "2027-12-20" }],
  [{ ...DATED, Expiry: "46741.0" }, { maturity: "2027-12-20" }],
  [{ ...DATED, Product: "Asian", Fixings: "Mar 20, 2027; 6M; 46741" }, { fixings: ["2027-03-20", "6M", "2027-12-20"] }],
  [{ ...DATED, Product: "Asian", Fixings: "46700 46741" }, { fixings: ["2027-11-09", "2027-12-20"] }],
  [{ ...DATED, Product: "Asian", Fixings: "Monthly" }, { fixings: { every: "1M" } }],
  [
    { ...DATED, Style: "Bermudan", "Exercise Dates": "2027-03-20, 2027-06-20" },
    { exercise: ["2027-03-20", "2027-06-20"] },
  ],
])("%j", async (cells, contract) => {
  const { problem, error } = await row(cells);
  expect(error ?? problem.contract).toMatchObject(contract);
  parseProblem(problem);
});

test.each([
  [{ Side: "S", Qty: "1,000.0" }, -1000],
  [{ Direction: "Short", Notional: "1.5m" }, -1.5e6],
  [{ "B/S": "Sell", Quantity: "(20)", Multiplier: 100 }, -2000],
  [{ Position: "Long", Lots: 3 }, 3],
  [{ Position: -3, "Notional (USD)": 300 }, -3],
  [{ Side: "Sold" }, -1],
  [{ ...NOTE, Notional: "1m" }, 1e4],
  [{ ...NOTE, Notional: "1m", Principal: 1000 }, 1000],
])("%j holds %d", async (cells, quantity) => {
  expect(await row(cells)).toMatchObject({ quantity, bookWarnings: [] });
});

test.each([
  [{ Cap: 120 }, /^contract.cap/],
  [{ Product: "Asian", From: 0.5 }, /^contract.from/],
  [{ Product: "Up-and-Out", Barrier: 120, Observations: 12 }, /^contract.observations/],
  [{ ...NOTE, "Coupon p.a.": "8%" }, /a rate a year/],
  [{ "Dividend (USD)": 0.2 }, /an amount of cash, not a yield/],
  [{ Dividend: "$0.20" }, /an amount of cash, not a yield/],
  [{ Product: "Put" }, /"C" contradicts "put"/],
  [{ "KO Level": 120 }, /^contract.knockOutBarrier/],
  [{ Product: "Down-and-Out", Upper: 120 }, /is "down", but this row has only an upper level/],
  [{ Product: "Barrier", Knock: "out", Upper: "80/120" }, /"80\/120" is not a level/],
  [{ Product: "Up-and-Out", Barrier: 120, "Barrier Type": "European" }, /not a type of barrier/],
  [{ Product: "American Digital", Cash: 1 }, /^contract.type/],
  [{ Expiry: "2027-12-20" }, /no valuationDate/],
  [{ "Repo Rate": "1%", Desk: "EQ" }, /column Repo Rate: .*--ignore "Repo Rate"/],
  [{ "Barrier Shift": 2 }, /looks like a term/],
])("%j is refused", async (cells, message) => {
  expect(await messageOf(await row(cells))).toMatch(message);
});

// The first release priced each of these rows as the plain call.
test.each([
  [{ Side: "Buy", Quantity: -5 }, /a purchase cannot be of -5.*no position/],
  [{ "Counterparty Side": "Buy", Qty: 5 }, /looks like the size or the side.*no position/],
  [{ Side: "Hold", Qty: 5 }, /"Hold" is not a side.*no position/],
  [{ Notional: "1,000" }, /--decimal.*no position/],
  [{ "Notional (USD)": 110, "Notional (EUR)": 100 }, /another notional.*no position/],
  [{ IV: "31%" }, /"IV" is left out, as another gives the volatility/],
  ...Object.entries({
    From: "01/02/2026",
    To: "Paris",
    Cap: "Large",
    cap: 2.5e9,
    Target: 120,
    Principal: 1e6,
    Moneyness: "ITM",
    Leverage: 9.5,
    Correlation: 0.4,
    Variance: 0.3,
    Calendar: "NYC",
    "Day Count": "30E/360",
    "Payment Date": "2026-01-05",
  }).map(([name, cell]) => [{ [name]: cell }, new RegExp(`under "${name}" is left out`)]),
])("%j leaves the value as it is, with a warning", async (cells, warning) => {
  const trade = await row(cells);
  expect([trade.problem, trade.quantity]).toEqual([(await row({})).problem, undefined]);
  expect([...trade.bookWarnings, ...(trade.warnings ?? [])]).toEqual([expect.stringMatching(warning)]);
});

test("such names are read where they are fields", async () => {
  const barrier = await row({ Product: "Up-and-Out", Barrier: 120, From: 0.5, "Payment Date": 1.1 });
  expect(barrier.problem.contract).toMatchObject({ from: 0.5, paymentDate: 1.1 });
  const { problem } = await row({ Product: "Accumulator", Fixings: 4, Leverage: 2, Model: "occupied-volatility" });
  expect([problem.contract.gearing, problem.model.leverage]).toEqual([2, undefined]);
});

test("a frequency off the maturity's cycle, and a price in percent, are not passed over", async () => {
  const warningsOf = async (cells) => (await row({ ...NOTE, ...DATED, Observations: "Quarterly", ...cells })).warnings;
  expect(await warningsOf({ Expiry: "2027-12-22" })).toBeUndefined();
  expect(await warningsOf({ Expiry: "2027-11-05" })).toEqual([expect.stringContaining("the last period is short")]);
  expect(await warningsOf({ "Initial Level": "100%" })).toEqual([expect.stringContaining("100% is read as 1 ")]);
});

test("doubts are warnings of their own", async () => {
  const bookkeeping = { Sector: "Oil", "Trade Date": "2026-01-05", Notes: "call", Premium: 3, "Vol Source": "mid" };
  const { warnings, bookWarnings } = await row({ ...bookkeeping, "Start Date": "2027-01-05", Spot: 4500, Rate: 0.75 });
  expect(bookWarnings).toEqual([
    expect.not.stringContaining("Start"),
    expect.stringMatching(/^The column "Start Date" may be a term/),
  ]);
  expect(warnings).toEqual([
    expect.stringContaining("0.75 is read as 75%"),
    expect.stringContaining("far from the spot"),
  ]);
});

test("a blank side or quantity is not passed over", async () => {
  expect(await row({ Side: "", Qty: 5 })).toMatchObject({
    quantity: 5,
    warnings: [expect.stringContaining("purchase")],
  });
  expect((await row({ Side: "Buy", Qty: "" })).warnings).toEqual([expect.stringContaining("no position")]);
});

test("a title gives the date, a row of units the units, and totals are no trades", async () => {
  const book = await read(`Positions as of 20 Dec 2026
Name,Product,C/P,Strike,Expiry,Spot,Vol,Rate,Div Yield,Foreign Rate,Qty
,,,USD,days,USD,%,bp,(% p.a.),%,units
Total,Vanilla,C,100,30,100,20,500,2,,10
FX,Vanilla,C,100,30,100,20,500,,2,10
-,-,-,-,-,-,-,-,-,-,-
Equity subtotal,,,,,,,,,,20
,,,,,,,,,,20`);
  const model = { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05, dividendYield: 0.02 };
  const problem = {
    valuationDate: "2026-12-20",
    model,
    contract: { type: "vanilla", right: "call", strike: 100, maturity: "30D" },
  };
  expect(book.map((trade) => [trade.id, trade.problem])).toEqual([
    ["Total", problem],
    ["FX", problem],
  ]);
});

test("dates that can be read in two orders stop the book", async () => {
  const cells = { "Valuation Date": "01/02/2026", Expiry: "03/04/2027" };
  await expect(row(cells)).rejects.toThrow(/--date-order dmy or --date-order mdy/);
  expect((await row(cells, { dateOrder: "mdy" })).problem.contract.maturity).toBe("2027-03-04");
});

const MARKET = `version: 1
valuationDate: 2026-12-20
rate: rates.csv
underlyings:
  EUR/USD: { spot: 1.1, volatility: { times: [6M, 1Y], implied: [0.12, 0.1] }, dividendYield: 0.02 }
  ACME: { localVolatility: fit.json }
`;
const slices = [{ time: 1, forward: 50, discount: 1, logMoneyness: [0], volatility: [0.3] }];
const FILES = {
  "market.yaml": MARKET,
  "rates.csv": "tenor,zero rate\n6M,3%\n1Y,5%\n",
  "fit.json": JSON.stringify({ format: "occupied-local-volatility", version: 1, date: "2026-12-20", spot: 50, slices }),
};
const TRADES =
  "Ticker,Type,Strike,Expiry,Vol\neurusd,Call,100%,1Y,\nEUR/USD,Call,1.1,2027-12-20,15%\nACME,Call,50,1Y,\nACNE,Call,50,1Y,\n";

test("a market file completes each row, and a row's own cell goes first", async () => {
  const book = await readFiles({ "book.csv": TRADES, ...FILES }, { market: "market.yaml" });
  const fx = { right: "call", spot: 1.1, strike: 1.1, maturity: 1, rate: 0.05, dividendYield: 0.02 };
  const exact = [
    { ...fx, volatility: 0.1 },
    { ...fx, volatility: 0.15 },
    { right: "call", spot: 50, strike: 50, maturity: 1, volatility: 0.3 },
  ];
  expect(await values(book)).toEqual([...near(...exact.map((terms) => blackScholes(terms).value)), undefined]);
  expect(book[3].error.message).toMatch(/"ACNE" is not in .*Did you mean "ACME"/);
  const record = { underlying: "ACME", side: "sell", quantity: 2, contract: book[2].problem.contract };
  const [line] = await readFiles({ "book.jsonl": JSON.stringify(record), ...FILES }, { market: "market.yaml" });
  expect([line.problem, line.quantity]).toEqual([book[2].problem, -2]);
  const [level] = await readFiles(
    { "book.csv": "model,horizon.time,payoff\nbrownian,1Y,x^2", ...FILES },
    { market: "market.yaml" },
  );
  expect(await values([level])).toEqual(near(1));
});

test("a row's own surface or Heston model takes the place of the market's volatility", async () => {
  const market = "version: 1\nrate: 0.05\nunderlyings: { ACME: { spot: 50, volatility: 0.1 } }";
  const trades = `Ticker,Type,Strike,Expiry,Local Volatility,Model,Variance,Mean Reversion,Long Run Variance,Volatility of Variance,Correlation
acme,Call,50,1,fit.json,,,,,,
ACME,Call,50,1,,Heston,0.04,1,0.04,0.3,-0.5`;
  const files = { "book.csv": trades, ...FILES, "market.yaml": market };
  const [local, heston] = await readFiles(files, { market: "market.yaml" });
  const exact = blackScholes({ right: "call", spot: 50, strike: 50, maturity: 1, volatility: 0.3 }).value;
  expect([await values([local]), local.underlying]).toEqual([near(exact), "ACME"]);
  expect(heston.problem.model).toMatchObject({ type: "heston", spot: 50, rate: 0.05, correlation: -0.5 });
  parseProblem(heston.problem);
});

test("a market is one day's, and one surface serves one underlying", async () => {
  const files = { "book.csv": TRADES, ...FILES };
  for (const { error } of await readFiles(files, { market: "fit.json" }))
    expect(error.message).toMatch(/the book has several/);
  await expect(readFiles(files, { market: "market.yaml", valuationDate: "2026-12-21" })).rejects.toThrow(
    /valued on 2026-12-21/,
  );
  expect((await row({ "As Of": "2026-12-21" }, { valuationDate: "2026-12-20" })).error.message).toMatch(
    /valued on 2026-12-20/,
  );
  const edited = (from, to) =>
    readFiles({ ...files, "market.yaml": MARKET.replace(from, to) }, { market: "market.yaml" });
  expect((await edited("12-20", "12-21")).warnings).toEqual([expect.stringContaining("fitted on 2026-12-20")]);
  await expect(edited("version: 1", "version: 2\nnew: 1")).rejects.toThrow(
    /market.yaml, version: this release reads version 1/,
  );
  await expect(edited("spot: 1.1", "spot: -1")).rejects.toThrow(
    /market.yaml, underlyings.EUR\/USD.spot: -1 is not above 0/,
  );
  await expect(edited("dividendYield", "dividendYeild")).rejects.toThrow(/Did you mean "dividendYield"/);
});
