/**
 * Runs real market files, which cannot be shipped: `--data FOLDER`, or OCCUPIED_DATA. The folder holds CBOE's SPX
 * chains of 2011-01-24 and 2026-03-14 and a yfinance history. `--every N` reprices every Nth quote only.
 */
import { join } from "node:path";
import { parseArgs } from "node:util";
import { fitChain, historyPath, occupationMeasure, solve } from "../../src/index.js";
import { readChain, readHistory } from "../../src/node.js";
import { formatTable } from "../../src/report/table.js";

const { values } = parseArgs({ options: { data: { type: "string" }, every: { type: "string" } }, strict: false });
const folder = (values.data as string | undefined) ?? process.env.OCCUPIED_DATA;
if (folder === undefined) {
  console.log("Skipped: pass --data FOLDER or set OCCUPIED_DATA to check the real market files.");
  process.exit();
}

const rows: (string | number)[][] = [["check", "measured", "limit", ""]];
function report(name: string, measured: string, limit: string, passed: boolean): void {
  rows.push([name, measured, limit, passed ? "ok" : "FAILED"]);
  if (!passed) process.exitCode = 1;
}
const percent = (share: number, digits = 2): string => `${(100 * share).toFixed(digits)}%`;

const path = historyPath(await readHistory(join(folder, "yfinance_spx_daily.csv")));
const years = occupationMeasure(path, { scale: "price" }).mass;
const span = (Date.parse(path.to) - Date.parse(path.from)) / 86_400_000 / 365;
report("history: years occupied", years.toFixed(6), span.toFixed(6), Math.abs(years - span) < 1e-9);

const recent = await fitChain(await readChain(join(folder, "cboe_spx_2026-03-14.csv")));
const warned = recent.warnings.some((warning) => warning.includes("wings"));
report("2026: warns of missing wings", String(warned), "true", warned);

const chain = await readChain(join(folder, "cboe_spx_2011-01-24_legacy.csv"));
const fit = await fitChain(chain);
const rises = fit.expiries.every((expiry, i) => i === 0 || expiry.totalVariance > fit.expiries[i - 1].totalVariance);
report("2011: total variance rises", String(rises), "true", rises);

// Trapezoid sums of 2·OTM(K)/K² over the mids of quotes with a bid.
const PLAIN_SUMS = { "2011-02-19": 0.00211, "2011-03-19": 0.00476, "2011-06-18": 0.0173, "2011-12-17": 0.053 };
const expiries = new Map(fit.expiries.map((expiry) => [expiry.date, expiry]));
for (const [date, sum] of Object.entries(PLAIN_SUMS)) {
  const gap = (expiries.get(date)?.totalVariance ?? 0) / sum - 1;
  report(`2011: ${date} against the plain sum`, percent(gap), "10%", Math.abs(gap) < 0.1);
}

const model = { type: "occupied-volatility", spot: fit.spot, localVolatility: fit.localVolatility } as const;
const tally = { quotes: 0, inside: 0, converged: 0, gap: 0 };
for (const [k, { expiry, strike, right, bid = 0, ask = 0 }] of chain.quotes.entries()) {
  const { time: maturity = 0, forward = 0 } = expiries.get(expiry) ?? {};
  if (maturity === 0 || ask === 0 || (right === "put") !== strike < forward) continue;
  if ((k >> 1) % Number(values.every ?? 1) !== 0) continue;
  const contract = { type: "vanilla", right, strike, maturity } as const;
  const { value, converged } = await solve({ model, contract }, { tolerance: 0.005, greeks: false });
  tally.quotes++;
  tally.inside += Number(value >= bid && value <= ask);
  tally.converged += Number(converged);
  tally.gap = Math.max(tally.gap, Math.abs(value - fit.price({ right, strike, maturity })));
}
const share = tally.inside / tally.quotes;
report("2011: grid inside the spread", `${tally.inside} of ${tally.quotes}, ${percent(share, 1)}`, "90%", share >= 0.9);
report("2011: grid converged", `${tally.converged} of ${tally.quotes}`, "all", tally.converged === tally.quotes);
report("2011: grid against the fit, in points", tally.gap.toFixed(4), "0.05", tally.gap < 0.05);

const CORRIDORS = [{ lower: 1100, upper: 1400 }, { lower: 1250, upper: 1300 }, { upper: 1200 }, { lower: 1350 }, {}];
for (const corridor of CORRIDORS) {
  let worst = 0;
  for (const date of [...Object.keys(PLAIN_SUMS), "2013-12-21"]) {
    const { maturity, fairStrike } = fit.varianceSwap({ maturity: date, ...corridor });
    const contract = { type: "variance-swap", strike: 0, maturity, ...corridor } as const;
    const solution = await solve({ model, contract }, { tolerance: 2e-4 * fairStrike, greeks: false });
    worst = Math.max(worst, Math.abs((solution.fairStrike ?? 0) / fairStrike - 1));
  }
  const name = `2011: corridor ${corridor.lower ?? 0} to ${corridor.upper ?? "∞"}, grid against replication`;
  report(name, percent(worst, 3), "0.5%", worst < 0.005);
}
console.log(formatTable(rows));

// No limit applies here: it shows what extrapolated wings are worth.
const narrow = await fitChain({
  ...chain,
  quotes: chain.quotes.filter(({ strike }) => Math.abs(strike / fit.spot - 1) < 0.1),
});
const cuts = narrow.expiries
  .filter(({ date }) => date in PLAIN_SUMS)
  .map(({ date, totalVariance, wingShare }) => [
    date,
    percent(wingShare, 0),
    percent(totalVariance / (expiries.get(date)?.totalVariance ?? 0) - 1, 1),
  ]);
console.log(`\n${formatTable([["2011, strikes within 10% only", "from wings", "against the whole chain"], ...cuts])}`);
