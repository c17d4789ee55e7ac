// One-year Asians under a fitted local volatility, to 1e-5 of their value on one thread. `--chain FILE` fits another chain.
import { parseArgs } from "node:util";
import { formatTable } from "../../src/report/table.js";
import { cpuSeconds } from "../support/built.js";
import { libraryIn } from "../support/release.js";

const { values: flags } = parseArgs({ options: { chain: { type: "string" } }, strict: false });
const { fitChain, readChain, solve } = await libraryIn();
const { localVolatility } = await fitChain(await readChain((flags.chain as string) ?? "grids/market/chain.csv"));
const { spot } = localVolatility;

const rows = [];
for (const fixings of [undefined, 12, 252]) {
  const problem = {
    model: { type: "occupied-volatility", spot, localVolatility },
    contract: { type: "asian", right: "call", strike: spot, maturity: 1, fixings },
  } as const;
  let found = "";
  const seconds = await cpuSeconds(async () => {
    const { value, errorEstimate, converged } = await solve(problem, { threads: 1 });
    found = `${value.toPrecision(8)} ± ${errorEstimate.toExponential(1)}${converged ? "" : " (not converged)"}`;
  });
  rows.push([fixings ?? "continuous", seconds.toFixed(2), found]);
}
console.log(formatTable([["fixings", "seconds", "value"], ...rows]));
