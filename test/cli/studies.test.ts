import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "npyjs";
import Papa from "papaparse";
import { expect, test } from "vitest";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { occupied, scratchFolder } from "./run.js";

const model = { type: "black-scholes", spot: 100, volatility: 0.2 };
const contract = { type: "vanilla", right: "put", strike: 100, maturity: 1 };
const PROBLEM = JSON.stringify({ model, contract });

test("a surface's CSV, JSON and .npy hold the same values in the same order", () => {
  const folder = scratchFolder();
  const outs = ["csv", "json", "npy"].flatMap((extension) => ["--out", join(folder, `s.${extension}`)]);
  const axes = ["--axis", "model.spot=90:110:3", "--axis", "contract.maturity=0.5,1"];
  expect(occupied(["surface", "-", ...axes, ...outs], PROBLEM)).toEqual({ status: 0, stdout: "", stderr: "" });
  const read = (extension) => readFileSync(join(folder, `s.${extension}`));
  const { data, meta } = Papa.parse(`${read("csv")}`, { header: true, dynamicTyping: true, skipEmptyLines: true });
  expect(meta.fields.slice(0, 4)).toEqual(["model.spot", "contract.maturity", "value", "errorEstimate"]);
  const exact = [90, 100, 110].flatMap((spot) =>
    [0.5, 1].map((maturity) => blackScholes({ ...model, ...contract, spot, maturity }).value),
  );
  const values = data.map(({ value }) => value);
  expect(values).toEqual(exact.map((value) => expect.closeTo(value, 3)));
  expect(JSON.parse(read("json")).value).toEqual([values.slice(0, 2), values.slice(2, 4), values.slice(4)]);
  const array = parse(Uint8Array.from(read("npy")).buffer);
  expect([array.shape, array.fortranOrder, [...array.data]]).toEqual([[3, 2], false, values]);
});

test.each([
  [["--axis", "model.spot=80:120"], "s.csv", /FIELD=FROM:TO:COUNT/],
  [["--axis", "model.spot=80:120:3"], "s.pdf", /picks no format/],
  [["--axis", "model.spot=-80:120:3"], "s.csv", /not above 0/],
])("a bad surface request writes nothing: %s %s", (flags, name, message) => {
  const folder = scratchFolder();
  const { status, stderr } = occupied(["surface", "-", ...flags, "--out", join(folder, name)], PROBLEM);
  expect([status, readdirSync(folder)]).toEqual([2, []]);
  expect(stderr).toMatch(message);
});

test("converge prints its study as JSON, and its warning apart", () => {
  const { status, stdout, stderr } = occupied(
    ["converge", "-", "--refine", "space", "--levels", "2", "--json"],
    PROBLEM,
  );
  expect([status, JSON.parse(stdout)]).toMatchObject([0, { version: 1, refined: ["space"], held: ["time"] }]);
  expect(stderr).toMatch(/^warning: The asymptotic regime has not been reached/);
});
