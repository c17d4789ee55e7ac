import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { readChain, readHistory } from "../../src/node.js";
import { scratchFolder } from "../cli/run.js";

function file(contents, name = "data.csv") {
  const path = join(scratchFolder(), name);
  writeFileSync(path, contents);
  return path;
}

describe("histories", () => {
  async function read(contents, options) {
    const { dates, prices } = await readHistory(file(contents), options);
    return [...dates].map((date, i) => `${new Date(date).toISOString().replace(/(T00:00)?:00.000Z/, "")} ${prices[i]}`);
  }
  const EXPECTED = ["2024-03-08 5123.5", "2024-03-13 5165.25"];

  test.each([
    ["yfinance", "Price,Close\nTicker,^GSPC\nDate,\n2024-03-08,5123.5\n2024-03-13,5165.25\n"],
    [
      "yfinance, in full",
      "Price,Close,High,Low,Open,Volume\nTicker,X,X,X,X,X\nDate,,,,,\n2024-03-08,5123.5,6000,5000,1,2\n2024-03-13,5165.25,6000,5000,1,2",
    ],
    ["yfinance across summer time", "Date,Close\n2024-03-08 00:00:00-05:00,5123.5\n2024-03-13 00:00:00-04:00,5165.25"],
    [
      "Yahoo, with a null row",
      "Date,Open,High,Low,Close,Adj Close,Volume\n2024-03-08,1,2,3,5123.5,9,0\n2024-03-11,null,null,null,null,null,null\n2024-03-13,1,2,3,5165.25,9,0",
    ],
    [
      "Yahoo's page, newest first",
      'Date,Open,Close*,Adj Close**\n"Mar 13, 2024",1,"5,165.25",2\n"Mar 12, 2024",0.5 Dividend\n"Mar 8, 2024",1,"5,123.50",2\n*Close price adjusted for splits.',
    ],
    ["Nasdaq", "Date,Close/Last,Volume\n03/13/2024,$5165.25,1\n03/08/2024,$5123.5,1"],
    [
      "a German spreadsheet",
      Buffer.from(
        "Kurse für März\n\nDatum;Schlusskurs\n08.03.2024;5.123,50\n13. März 2024;5.165,25\nSumme;10.288,75",
        "latin1",
      ),
    ],
    ["no header", "2024-03-08;5123,5\n2024-03-13;5165,25"],
    ["unknown names, and rows repeated", "SPX,When\n5123.5,8-Mar-24\n5123.5,8-Mar-24\n5165.25,13-Mar-24"],
    ["serial numbers", "Date\tClose\n45359\t5123.5\n45364\t5165.25"],
    ["compact dates", "date,price\n20240308,5123.5\n20240313,5165.25"],
    ["Unix time", "timestamp,close\n1709856000,5123.5\n1710288000,5165.25"],
    ["two-digit years", "Date,Close\n08/03/24,5123.5\n13/03/24,5165.25"],
  ])("%s", async (_, contents) => expect(await read(contents)).toEqual(EXPECTED));

  test("times of day, in their own column or across a change of zone", async () => {
    expect(await read("Date,Time,Last\n3/13/2024,12:30 AM,1\n3/13/2024,1:05 PM,2")).toEqual([
      "2024-03-13T00:30 1",
      "2024-03-13T13:05 2",
    ]);
    expect(await read("Datetime,Close\n2024-11-03 01:30:00-04:00,1\n2024-11-03 01:00:00-05:00,2")).toEqual([
      "2024-11-03T00:30 1",
      "2024-11-03T01:00 2",
    ]);
  });

  test("a flag settles the order of dates, and the choice of ticker", async () => {
    const unclear = "Date,Close\n01/02/2024,1\n01/03/2024,2";
    await expect(read(unclear)).rejects.toThrow(/line 2, column Date: "01\/02\/2024".*--date-order dmy/);
    expect(await read(unclear, { dateOrder: "dmy" })).toEqual(["2024-02-01 1", "2024-03-01 2"]);
    const two = "Price,Close,Close,High,High\nTicker,A,B,A,B\nDate,,,,\n2024-03-08,1,2,3,4";
    await expect(read(two)).rejects.toThrow(/2 \(Close A\), 3 \(Close B\).*--column/);
    expect(await read(two, { column: "b" })).toEqual(["2024-03-08 2"]);
    expect(await read(two, { column: "4" })).toEqual(["2024-03-08 3"]);
  });

  test.each([
    ["Date,Close\n2024-03-08,1\n2024-03-08,2", /line 3: 2024-03-08 has the price 2 here and 1 on line 2/],
    ["Date,Close\n2024-02-27,1\n2024-02-28,1\n2024-02-30,2", /line 4, column Date: "2024-02-30" is not a date/],
    ["Date,Close\n13/01/2024,1\n01/14/2024,2", /line 3.*order dmy/],
    ["Date,Close\n2024-03-07,1\n2024-03-08,1x2", /line 3, column Close: "1x2" is not a number/],
    ["Close\n45000.5\n45001.5", /no column holds dates/],
    ["Date,Close\n24/03/08,1\n24/03/13,2", /--date-order dmy or --date-order ymd/],
    ["Date,Close\n", /holds no prices/],
  ])("refuses %j", (contents, message) => expect(read(contents)).rejects.toThrow(message));
});

describe("chains", () => {
  const CURRENT = [
    "",
    "S&P 500 INDEX,Last: 5123.5,Change:  -40.4",
    "Date: 8 March 2024 at 07:34 GMT-5,Bid: 5100,Ask: 5140,Size: 1*1,Volume: 0",
    "Expiration Date,Calls,Last Sale,Net,Bid,Ask,Volume,Strike,Puts,Last Sale,Net,Bid,Ask,Volume",
    "Fri Apr 19 2024,SPX240419C05100000,9,0,101.5,102,0,5100.00,SPX240419P05100000,9,0,60,61.25,0",
  ].join("\n");
  const OLD = [
    "SPX (S&P 500 INDEX),5123.5,+7.24,",
    "Mar 08 2024 @ 14:03 ET,",
    "Calls,Last Sale,Net,Bid,Ask,Vol,Open Int,Puts,Last Sale,Net,Bid,Ask,Vol,Open Int,",
    "24 Apr 5100.00 (SPX2419D5100-E),0.0,0.0,101.5,102,0,0,24 Apr 5100.00 (SPX2419P5100-E),0.05,-0.10,60,61.25,10,15,",
  ].join("\r\n");
  /** As a European spreadsheet saves it: padded rows, semicolons and decimal commas. */
  const resaved = (text) =>
    text
      .split(/\r?\n/)
      .map((line) =>
        Array.from({ length: 15 }, (_, k) => (line.split(",")[k] ?? "").replace(/^([-+]?\d+)\.(\d+)$/, "$1,$2")).join(
          ";",
        ),
      )
      .join("\r\n");
  const LONG =
    "Quote Date;Underlying Price;Expiration;Strike;Type;Bid;Ask\n08/03/2024;5123,5;19/04/2024;5.100;C;101,5;102\n08/03/2024;5123,5;19/04/2024;5.100;Put;60;61,25";
  const YFINANCE =
    ",contractSymbol,lastTradeDate,strike,lastPrice,bid,ask\n0,SPX240419C05100000,2024-03-08 19:59:01+00:00,5100.0,9,101.5,102\n1,SPX240419P05100000,2024-03-01 15:00:00+00:00,5100.0,9,60,61.25";
  const QUOTES = [
    { expiry: "2024-04-19", strike: 5100, right: "call", bid: 101.5, ask: 102 },
    { expiry: "2024-04-19", strike: 5100, right: "put", bid: 60, ask: 61.25 },
  ];

  test.each([
    ["CBOE's current layout", CURRENT],
    [
      "the same, dated in American",
      CURRENT.replace(/Date: 8 March 2024 at 07:34 GMT-5/, '"Date: March 8, 2024 at 7:34 AM EST"'),
    ],
    ["the same, saved again", resaved(CURRENT.replace("Fri Apr 19 2024", "45401"))],
    ["CBOE's old layout", OLD],
    ["the same, saved again as Unicode", Buffer.from(`\ufeff${resaved(OLD).replaceAll(";", "\t")}`, "utf16le")],
    ["one option a row", LONG],
    [
      "a call and a put a row",
      "[QUOTE_DATE], [UNDERLYING_LAST], [EXPIRE_DATE], [C_BID], [C_ASK], [STRIKE], [P_BID], [P_ASK]\n2024-03-08, 5123.5, 2024-04-19, 101.5, 102, 5100, 60, 61.25",
    ],
  ])("%s", async (_, contents) => {
    expect(await readChain(file(contents))).toMatchObject({
      date: "2024-03-08",
      spot: 5123.5,
      quotes: QUOTES,
      warnings: [],
    });
  });

  test("yfinance is dated by its last trade, not by the export above it", async () => {
    const chain = await readChain(file(`Exported on,2025-01-01\n${YFINANCE}`));
    expect(chain).toMatchObject({
      date: "2024-03-08",
      spot: undefined,
      quotes: QUOTES,
      warnings: [expect.stringMatching(/--as-of/)],
    });
  });

  test("a symbol from before 2010 expires on the Saturday after the third Friday", async () => {
    const { quotes } = await readChain(file(OLD.replace(/24 Apr 5100.00 \(.*?\)/g, "09 Aug 900.00 (SXB HT-E)")));
    expect(quotes[0]).toMatchObject({ expiry: "2009-08-22", strike: 900 });
  });

  test("a chain without a date takes its file's name, or today if nothing has expired", async () => {
    const header = "expiry,strike,type,bid,ask\n";
    const named = await readChain(file(`${header}2024-04-19,5100,call,1,2`, "spx_2024-03-08.csv"));
    expect([named.date, named.warnings.length]).toEqual(["2024-03-08", 1]);
    expect((await readChain(file(`${header}2999-04-19,5100,call,1,2`))).warnings.join()).toMatch(/today.*--as-of/);
  });

  test("--as-of dates a chain that has no date, and picks one of several", async () => {
    const undated = file("expiry,strike,type,bid,ask\n2024-04-19,5100,call,101.5,102");
    await expect(readChain(undated)).rejects.toThrow(/--as-of/);
    expect((await readChain(undated, { asOf: "8 Mar 2024" })).date).toBe("2024-03-08");
    const twoDays = file(LONG.replace("08/03", "07/03"));
    await expect(readChain(twoDays)).rejects.toThrow(/2 days, 2024-03-07 to 2024-03-08.*--as-of/);
    expect((await readChain(twoDays, { asOf: "2024-03-08" })).quotes).toMatchObject([QUOTES[1]]);
  });

  test.each([
    [LONG.replaceAll("19/04", "05/04"), /--date-order/],
    [LONG.replace("Put", "straddle"), /line 3, column Type: "straddle"/],
    ["expiry,strike,type,volume\n2024-04-19,5100,call,1", /no bid column/],
  ])("refuses %j", (contents, message) => expect(readChain(file(contents))).rejects.toThrow(message));
});
