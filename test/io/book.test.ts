import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { linesOf } from "../../src/io/book/lines.js";
import { readBook } from "../../src/io/book/read.js";
import { parseProblem } from "../../src/parse.js";
import { scratchFolder } from "../cli/run.js";

async function read(contents, options) {
  const path = join(scratchFolder(), "book.csv");
  writeFileSync(path, contents);
  const book = await readBook(path, options);
  return Object.assign([...book], { warnings: book.warnings });
}

const ASIAN = {
  model: { type: "black-scholes", spot: 1250.5, volatility: 0.2, dividendYield: 0.015 },
  contract: { type: "asian", right: "call", strike: 1200, maturity: 1, fixings: [0.5, 1] },
};
const PLAIN =
  "id,type,right,strike,maturity,spot,volatility,dividendYield,fixings\nZürich,asian,call,1200,1,1250.5,0.2,0.015,0.5 1\n";
const GERMAN = `Book of 31 March;;;;;;;;\r\n\r\nTrade ID;TYPE;Call/Put;Strike;Maturity (years);SPOT;Vol;Dividend Yield (%);Fixings\r\n;;;;;;;;\r\nZürich;Asian;C;1.200,00;1;1.250,5;20%;1,5;"0,5; 1"\r\n`;

test.each([
  ["plain", PLAIN],
  ["dotted", PLAIN.replace("type,right", "Contract.Type,contract.right").replace("0.5 1", '"[0.5, 1]"')],
  ["Windows-1252 with semicolons", iconv.encode(GERMAN, "windows-1252")],
  ["UTF-16 with tabs", iconv.encode(PLAIN.replaceAll(",", "\t"), "utf-16")],
  ["JSON Lines", `\ufeff${JSON.stringify({ id: "Zürich", ...ASIAN })}\r\n\r\n`],
  ["JSON Lines with a nested problem", JSON.stringify({ id: "Zürich", desk: 1, problem: ASIAN })],
  ["a JSON list", JSON.stringify([{ id: "Zürich", ...ASIAN }], null, 2)],
])("%s", async (_, contents) => {
  const [trade, ...rest] = await read(contents);
  expect([trade.id, trade.problem, rest]).toEqual(["Zürich", ASIAN, []]);
});

test("a guessed code page is reported", async () => {
  expect((await read(iconv.encode(PLAIN, "windows-1252"))).warnings).toEqual([
    expect.stringMatching(/guess.*"Zürich"/),
  ]);
  for (const encoding of ["utf-8", "utf-16"]) expect((await read(iconv.encode(PLAIN, encoding))).warnings).toEqual([]);
});

test("a row can write a problem out, beside a contract", async () => {
  const trades =
    await read(`model,horizon.time,features.above.Type,features.above.lower,payoff,exercise,type,right,strike,maturity,spot,vol
Brownian,1,time,0,"max(above - 0.5, 0)",American,,,,,,
,,,,,,Vanilla,put,100,1,100,0.2`);
  expect(trades[0].problem).toEqual({
    model: { type: "brownian" },
    horizon: { time: 1 },
    features: { above: { type: "time", lower: 0 } },
    payoff: "max(above - 0.5, 0)",
    exercise: "american",
  });
  for (const { problem } of trades) parseProblem(problem);
});

test("a column of the user's own is left out, but a misspelt field stops the book", async () => {
  expect((await read(PLAIN.replace("fixings", "Desk"))).warnings).toEqual([expect.stringContaining('"Desk"')]);
  const misspelt = PLAIN.replace("dividendYield", "divident yield");
  await expect(read(misspelt)).rejects.toThrow(/Did you mean "model.dividendYield"/);
  expect((await read(misspelt, { ignore: ["Divident Yield"] }))[0].problem.model.dividendYield).toBeUndefined();
  await expect(read(PLAIN.replace("fixings", "vol"))).rejects.toThrow(/both give model.volatility/);
});

test("an ambiguous number and a failed formula are errors, never guesses", async () => {
  const book = "type;right;strike;maturity;spot;vol;rate\nvanilla;call;1,200;1;1000;20%;#N/A\n";
  expect((await read(book))[0].error.message).toMatch(/line 2, column strike.*--decimal/);
  const [{ problem }] = await read(book, { decimal: "point" });
  expect(problem.contract.strike).toBe(1200);
  expect(() => parseProblem(problem)).toThrow(/^model.rate/);
});

test("a broken line of JSON keeps its place", async () => {
  const trades = await read(`${JSON.stringify(ASIAN)}\n{"model":\n3\n${JSON.stringify(ASIAN)}`);
  expect(trades.map(({ line, error }) => [line, error?.code])).toEqual([
    [1, undefined],
    [2, "invalid-input"],
    [3, "invalid-input"],
    [4, undefined],
  ]);
});

test("lines do not depend on where the pieces end", () => {
  const piece = fc.string({ unit: fc.constantFrom("a", "\r", "\n") });
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      expect([...linesOf([...pieces, "z"])]).toEqual(`${pieces.join("")}z`.split(/\r\n|\r|\n/));
    }),
    { seed: 1 },
  );
});

test("a local volatility is read from beside the book, and a missing one fails only its own trades", async () => {
  const folder = scratchFolder();
  const slices = [{ time: 1, forward: 100, discount: 1, logMoneyness: [0], volatility: [0.2] }];
  const surface = { format: "occupied-local-volatility", version: 1, spot: 100, slices };
  writeFileSync(join(folder, "fit.json"), JSON.stringify(surface));
  const rows = ["fit.json", "gone.json"].map((file) => `vanilla,call,100,1,100,${file}\n`);
  writeFileSync(join(folder, "book.csv"), `type,right,strike,maturity,spot,Local Volatility\n${rows.join("")}`);
  const [found, missing] = await readBook(join(folder, "book.csv"));
  expect(found.problem.model).toEqual({ type: "occupied-volatility", spot: 100, localVolatility: surface });
  expect(missing.error.message).toMatch(/gone.json: there is no such file/);
});
