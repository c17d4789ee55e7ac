// 41 strikes × 20 maturities from one forward pass, against backward solves at the money, on one thread.
import { formatTable } from "../../src/report/table.js";
import { bestOf, built } from "../support/built.js";

const model = { type: "occupied-volatility", spot: 100, rate: 0.03, volatility: "0.2*(x/100)^-0.5" } as const;
const maturities = Array.from({ length: 20 }, (_, k) => (k + 1) / 10);
const axes = { "contract.strike": { from: 80, to: 120, count: 41 }, "contract.maturity": maturities };

const rows = [];
for (const [type, tolerance] of [
  ["asian", 1e-4],
  ["vanilla", 1e-5],
] as const) {
  for (const greeks of [undefined, false]) {
    const options = { tolerance, greeks, threads: 1 };
    const at = (maturity: number) => ({ model, contract: { type, right: "call", strike: 100, maturity } as const });
    const all = await bestOf(3, () => built.surface(at(2), axes, options));
    const one = await bestOf(3, () => built.solve(at(2), options));
    const each = await bestOf(3, async () => {
      for (const maturity of maturities) await built.solve(at(maturity), options);
    });
    const ratios = [each, one].map(({ seconds }) => `${(all.seconds / seconds).toFixed(1)}×`);
    rows.push([
      type,
      tolerance,
      greeks === false ? "no" : "yes",
      all.result.families,
      all.seconds.toFixed(3),
      ...ratios,
    ]);
  }
}
console.log(
  formatTable([
    ["call", "tolerance", "Greeks", "passes", "820 points (s)", "÷ a solve a maturity", "÷ one solve"],
    ...rows,
  ]),
);
