import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { occupied, scratchFolder } from "./run.js";

const CHAIN = "grids/market/chain.csv";
const PRICES = "grids/market/prices.csv";

test("measure reads standard input, and its cells are those worked by hand", () => {
  const history = "Date,Close\n2024-01-05,100\n2024-01-03,400\n2024-01-01,100\n";
  const { status, stdout } = occupied(["measure", "-", "--edges", "200", "--json"], history);
  expect(status).toBe(0);
  const cell = { time: expect.closeTo(2 / 365, 12), variance: expect.closeTo(Math.log(4) ** 2, 12) };
  expect(JSON.parse(stdout)).toMatchObject({ from: "2024-01-01", dayCount: "actual/365", cells: [cell, cell] });
});

test("both commands draw their pages", () => {
  const out = join(scratchFolder(), "page.html");
  expect(occupied(["measure", PRICES, "--out", out]).stdout).toMatch(/132 observations, 0.50137 years/);
  expect(readFileSync(out, "utf8")).toMatch(/<svg.*variance clock/s);
  expect(occupied(["forward-occupation", CHAIN, "--out", out]).stdout).toMatch(/4 expiries.*zero-bid/s);
  expect(readFileSync(out, "utf8")).toMatch(/<svg.*instantaneous.*cumulative.*Implied volatility/s);
}, 60_000);

test("a problem names the local volatility beside it, and its swap matches the replication", () => {
  const folder = scratchFolder();
  const swap = ["--maturity", "1", "--lower", "90", "--upper", "110"];
  const fit = JSON.parse(
    occupied(["forward-occupation", CHAIN, ...swap, "--json", "--local-volatility", join(folder, "lv.json")]).stdout,
  );
  expect(fit.expiries[0]).toMatchObject({ date: "2024-02-16", time: 45 / 365, forward: expect.closeTo(100.31, 1) });
  const problem = readFileSync("grids/local-volatility.yaml", "utf8").replace(
    "market/local-volatility.json",
    "lv.json",
  );
  writeFileSync(join(folder, "swap.yaml"), problem);
  const { fairStrike } = JSON.parse(occupied(["solve", join(folder, "swap.yaml"), "--json"]).stdout);
  expect(fairStrike / fit.swaps[0].fairStrike).toBeCloseTo(1, 3);
}, 60_000);

test("solve --history equals the problem seasoned by hand", () => {
  const closes = readFileSync(PRICES, "utf8")
    .split("\n")
    .filter((line) => line >= "2023-10-02" && line < "3");
  const highest = Math.max(...closes.map((line) => Number(line.split(",")[1])));
  const problem = (fields) =>
    JSON.stringify({
      model: { type: "black-scholes", spot: 100, volatility: 0.2 },
      contract: { type: "lookback", right: "put", maturity: 0.5, ...fields },
    });
  const seasoned = occupied(["solve", "-", "--json", "--history", PRICES, "--from", "2 Oct 2023"], problem({}));
  expect(seasoned.stderr).toContain(`contract.extremumSoFar: ${highest}`);
  expect(JSON.parse(seasoned.stdout).value).toBe(
    JSON.parse(occupied(["solve", "-", "--json"], problem({ extremumSoFar: highest })).stdout).value,
  );
}, 60_000);

test.each([
  [["solve", "grids/asian.yaml", "--history", PRICES], /--from/],
  [["forward-occupation", CHAIN, "--min-strikes", "0"], /--min-strikes: 0 is not/],
  [["forward-occupation", PRICES], /expiry/],
  [["measure", PRICES, "--out", "plot.png"], /\.svg/],
])("%j is bad input", (args, message) => {
  const { status, stdout, stderr } = occupied(args);
  expect([status, stdout, existsSync("plot.png")]).toEqual([2, "", false]);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/\n\s+at /);
});
