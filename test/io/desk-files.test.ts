import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { fitChain } from "../../src/index.js";
import { readChain, readEngineResults, readHistory } from "../../src/node.js";
import { scratchFolder } from "../cli/run.js";

// Unless a test says otherwise, a chain holds Black–Scholes quotes of 2024-01-02 at spot 100, 20% and a rate of 4%.
const sample = (name) => `test/io/files/${name}.csv`;
const textOf = (name) => readFileSync(sample(name), "utf8");
const asOf = "2024-01-02";
const FORWARDS = [100.494, 101.191];

function file(contents, name = "data.csv") {
  const path = join(scratchFolder(), name);
  writeFileSync(path, contents);
  return path;
}
const fitFile = async (path, reading = {}, options = {}) => fitChain(await readChain(path, reading), options);

describe("chains", () => {
  test.each([
    ["chain-two-tickers", { underlying: "aaa" }, {}, 0.2],
    ["chain-two-tickers", { underlying: "BBB" }, {}, 0.35],
    ["chain-deribit-coin-prices", { asOf }, {}, 0.6, [2000, 2000]],
    ["chain-deribit-best-bid-price", { asOf }, {}, 0.6, [2000, 2000]],
    ["chain-optionmetrics", {}, {}, 0.2, FORWARDS],
    ["chain-calls-only", {}, { spot: 100, rate: 0.04 }, 0.2, [100.777, 101.198, 101.899]],
    ["chain-roots-by-strike", {}, {}, 0.2, FORWARDS],
    ["chain-effective-date", {}, {}, 0.2, FORWARDS],
    ["option-chain-ED-INDEX-16-Feb-2024", { asOf }, {}, 0.2, [100.494]],
    ["chain-implied-vols", {}, { rate: 0.04 }, 0.2, FORWARDS],
    ["chain-vol-matrix", {}, {}, 0.2, [100, 100, 100, 100]],
    ["chain-years-to-expiry", {}, {}, 0.2, FORWARDS],
  ])("%s %j", async (name, reading, options, volatility, forwards = undefined) => {
    const { expiries, exercise } = await fitFile(sample(name), reading, options);
    expect(exercise).toBe("european");
    for (const { totalVariance, time } of expiries) {
      expect(Math.abs(Math.sqrt(totalVariance / time) / volatility - 1)).toBeLessThan(0.01);
    }
    if (forwards)
      expect(expiries.map(({ forward }, i) => forward / forwards[i])).toEqual(forwards.map(() => expect.closeTo(1, 3)));
  });

  test("underlyings are listed, whether a column or the symbols name them", async () => {
    await expect(readChain(sample("chain-two-tickers"))).rejects.toThrow(/AAA, BBB.*--underlying/);
    await expect(readChain(sample("chain-two-tickers"), { underlying: "C" })).rejects.toThrow(/AAA, BBB/);
    const symbols = (...roots) =>
      file(`contractSymbol,bid,ask\n${roots.map((root) => `${root}240419C05100000,1,2\n`).join("")}`);
    await expect(readChain(symbols("GOOG", "GOOGL"), { asOf })).rejects.toThrow(/GOOG, GOOGL/);
    expect(await readChain(symbols("SPX", "SPXW"), { asOf })).toMatchObject({ exercise: "european", quotes: [{}, {}] });
    await expect(fitFile(file(textOf("chain-two-tickers").replace("ticker", "what")))).rejects.toThrow(
      /mix underlyings/,
    );
    await expect(fitFile(file(textOf("chain-two-tickers").replace("ticker", "root")))).rejects.toThrow(/AAA, BBB/);
    const roots = (...names) =>
      file(`root,expiry,strike,type,bid,ask\n${names.map((name) => `${name},2024-04-19,100,C,1,2\n`).join("")}`);
    await expect(readChain(roots("AMZN", "AMD", "MS", "MSFT"), { asOf })).rejects.toThrow(/AMZN, AMD, MS, MSFT/);
    expect((await readChain(roots("SPXW", "SPX", "SPQ"), { asOf })).quotes).toHaveLength(3);
  });

  test("px is a price", async () => {
    const { quotes } = await readChain(file("Exp,Strike Px,PC,PX_BID,Ask Px\n2024-04-19,100,C,1,2\n"), { asOf });
    expect(quotes).toMatchObject([{ strike: 100, bid: 1, ask: 2 }]);
  });

  test("premiums in kind are told by parity alone", async () => {
    const path = file(textOf("chain-deribit-coin-prices").replace(/^[^,]*,|,[^,]*,[^,\n]*$/gm, ""));
    const { expiries, warnings } = await fitFile(path, { asOf });
    expect(Math.sqrt(expiries[0].totalVariance / expiries[0].time)).toBeCloseTo(0.6, 2);
    expect(warnings.join()).toMatch(/units of the underlying/);
  });

  test.each([
    ["dte", "45", { expiry: "2024-02-16" }],
    ["Maturity", "45", { expiry: "2024-02-16" }],
    ["Maturity", "0.25", { expiry: "2024-04-02", time: 0.25 }],
    ["Expiry (months)", "6", { time: 0.5 }],
    ["Tenor", "3M", { expiry: "2024-04-02" }],
  ])("an expiry under %s of %s", async (name, cell, expected) => {
    const { quotes } = await readChain(file(`${name},strike,type,bid,ask\n${cell},100,C,1,2`), { asOf });
    expect(quotes[0]).toMatchObject(expected);
  });

  test("puts may stand left of the strike", async () => {
    const { quotes } = await readChain(file("Bid,Ask,Strike,Bid,Ask\n1,2,90,11,12\n4,5,100,4,5"), {
      asOf,
      expiry: "2024-06-21",
    });
    expect(quotes.slice(0, 2)).toMatchObject([
      { right: "put", bid: 1 },
      { right: "call", bid: 11 },
    ]);
  });

  test.each([
    ["Expiry,90,100\n2024-07-02,25,20\n2025-01-02,24%,21%"],
    [",6M,1Y\n90,0.25,0.24\n100,0.2,0.21"],
    ["Strike \\ Expiry;02.07.2024;02.01.2025\n90;25,0;24,0\n100;20,0;21,0"],
    ["days,strike,IV (%)\n182,90,25\n182,100,20\n366,90,24\n366,100,21"],
  ])("volatilities in %j", async (contents) => {
    const { volatilities } = await readChain(file(contents), { asOf });
    expect(volatilities.map(({ expiry, strike, bid }) => `${expiry} ${strike} ${bid}`).sort()).toEqual([
      ...["2024-07-02 100 0.2", "2024-07-02 90 0.25", "2025-01-02 100 0.21", "2025-01-02 90 0.24"],
    ]);
  });

  test("moneyness is relative to the spot, even where it could be a price", async () => {
    const chain = await readChain(file("expiry,spot,moneyness,iv\n,USD,%,%\n20240702.0,110,90,0.2"), { asOf });
    expect(chain).toMatchObject({ relativeStrikes: true, volatilities: [{ expiry: "2024-07-02", strike: 0.9 }] });
  });

  const dated = textOf("chain-effective-date");
  test.each([
    ["premiums in cents", dated.replace(/(\d)\.(\d\d)/g, "$1$2"), /different units/],
    ["swapped rights", dated.replace(/Call|Put/g, (right) => (right === "Put" ? "Call" : "Put")), /swapped/],
    ["times without a unit", "Maturity,strike,type,bid,ask\n3,100,C,1,2", /--expiry-unit/],
    ["a matrix by delta", "Tenor,25DP,ATM,25DC\n1M,9,8,9", /by delta/],
    ["a matrix of prices", "Expiry,80,100,120\n1M,20.1,2.5,0.02", /prices/],
  ])("refuses %s", (_, contents, message) => expect(fitFile(file(contents))).rejects.toThrow(message));

  test("a fit that is absurd beside its quotes names the cause", async () => {
    // The quotes were made at 100.7, and those that are deep enough to say so are left out.
    const chain = await readChain(sample("chain-calls-only"));
    const quotes = chain.quotes.filter(({ expiry, strike }) => expiry === "2024-01-09" && strike >= 94);
    await expect(fitChain({ ...chain, quotes }, { spot: 100, rate: 0.04 })).rejects.toThrow(
      /forward of 100.077.*--spot/,
    );
  });
});

test("a total under an engine's results is no run", async () => {
  const runs = await readEngineResults(file("label,estimate,se\n,USD,USD\na,1,0.1\nb,2,0.1\nTotal,3,0.2"));
  expect(runs.map(({ estimate }) => estimate)).toEqual([1, 2]);
});

describe("histories", () => {
  const CLOSES = [50.65, 51.39, 51.42, 51.03, 50.48, 50.49, 49.98, 49.27];

  test.each(["alpha-vantage", "stooq-polish", "metatrader4"])("%s", async (name) => {
    const { prices, highs } = await readHistory(sample(`history-${name}`));
    expect([[...prices], highs[0]]).toEqual([CLOSES, 50.85]);
  });

  test("without names, the close is found whichever way the rows and the columns run", async () => {
    const rows = textOf("history-metatrader4")
      .trim()
      .split("\n")
      .map((line) => line.split(","));
    const closeFirst = rows.map(([date, , open, high, low, close]) => [date, close, high, low, open]);
    for (const layout of [rows.toReversed(), closeFirst, closeFirst.toReversed()]) {
      expect([...(await readHistory(file(layout.join("\n")))).prices]).toEqual(CLOSES);
    }
  });

  test("tickers are never merged, even on different days", async () => {
    const long = file("date,ticker,close\n2024-01-02,A,1\n2024-01-03,A,2\n2024-01-04,B,30");
    await expect(readHistory(long)).rejects.toThrow(/A, B.*--underlying/);
    expect([...(await readHistory(long, { underlying: "b" })).prices]).toEqual([30]);
    const wide = file("Price,Close,Close\nTicker,A,B\nDate,,\n2024-03-08,1,2");
    expect([...(await readHistory(wide, { underlying: "B" })).prices]).toEqual([2]);
  });
});
