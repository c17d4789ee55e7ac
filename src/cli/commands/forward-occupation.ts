import { resolve } from "node:path";
import { type Command, Option } from "commander";
import { readLoneDate } from "../../io/dates.js";
import type { WorkbookRow } from "../../io/workbook.js";
import { writeWhole } from "../../io/write.js";
import type { ChainFit } from "../../market/fit.js";
import type { HestonFit } from "../../market/fit-heston.js";
import type { SwapTerms, SwapValue } from "../../market/replication.js";
import type { ForwardOccupationSurface } from "../../measure/forward-surface.js";
import { invalid } from "../../problem/errors.js";
import { droppedRows, expiryRows, formatChain, swapRows } from "../../report/chain.js";
import { smilesPlot, surfacesBlocks, surfacesPlot } from "../../report/chain-plots.js";
import { formatHeston, hestonTables } from "../../report/heston.js";
import { htmlPage } from "../../report/page.js";
import { renderSvg } from "../../report/plot.js";
import { addChainFlags, asFlagError, type ChainFlags, fitChainFile } from "../chain-flags.js";
import { numberFlag } from "../flags.js";
import { OUTPUT_FORMATS, outputFile } from "../output-files.js";
import { requireSeparateOutput } from "../study-flags.js";
import { readEdges } from "../table-flags.js";
import { printResult, printWarnings } from "../terminal.js";

interface Flags extends ChainFlags, Omit<SwapTerms, "maturity"> {
  maturity?: string;
  edges?: number[];
  localVolatility?: string;
  heston?: boolean;
  out?: string;
  json?: boolean;
}

/** The swap that the flags describe: at `--maturity`, or at every expiry. None without one of its flags. */
function swapsOf(fit: ChainFit, { maturity, lower, upper, weight, on, dateOrder }: Flags): SwapValue[] {
  if ([maturity, lower, upper, weight, on].every((flag) => flag === undefined)) return [];
  const read = (text: string): number | string =>
    Number(text) < 1000 ? Number(text) : readLoneDate(text, "--maturity", dateOrder);
  const maturities = maturity === undefined ? fit.expiries.map(({ time }) => time) : [read(maturity)];
  return maturities.map((time) => fit.varianceSwap({ maturity: time, lower, upper, weight, on }));
}

function surfaceRows({ times, edges, cumulative, instantaneous }: ForwardOccupationSurface): WorkbookRow[] {
  const rows = times.flatMap((time, i) =>
    cumulative[i].map((total, k) => [time, edges[k - 1], edges[k], total, instantaneous[i][k]]),
  );
  return [["time", "lower", "upper", "cumulative", "instantaneous"], ...rows];
}

async function chainPage(fit: ChainFit, swaps: readonly SwapValue[], heston?: HestonFit): Promise<string> {
  const tables = [expiryRows(fit), swapRows(swaps), droppedRows(fit), ...(heston ? hestonTables(heston) : [])].filter(
    ({ length }) => length > 1,
  );
  return htmlPage(`Forward occupation, ${fit.date}`, [
    ...(heston ?? fit).warnings.map((warning) => ({ warning })),
    ...(await surfacesBlocks(fit)),
    ...tables.map((table) => ({ table })),
    { svg: await renderSvg(smilesPlot(fit)) },
  ]);
}

async function run(file: string, flags: Flags): Promise<void> {
  const { edges } = flags;
  const write = outputFile(flags.out, file);
  requireSeparateOutput(file, flags.localVolatility, "--local-volatility");
  if (flags.out && flags.localVolatility && resolve(flags.out) === resolve(flags.localVolatility)) {
    invalid("--local-volatility", "--out names the same file.", "Name another.");
  }
  const fit = await fitChainFile(file, flags);
  const swaps = swapsOf(fit, flags);
  const surface = fit.surface({ edges });
  const heston = flags.heston ? (await import("../../market/heston-search.js")).fitHestonTo(fit) : undefined;
  const { date, expiries, quotes, dropped } = fit;
  const { warnings } = heston ?? fit;
  const result = {
    version: 1,
    date,
    spot: fit.spot,
    exercise: fit.exercise,
    expiries,
    swaps,
    surface,
    quotes,
    dropped,
    heston,
    warnings,
  };
  printWarnings(warnings);
  if (flags.localVolatility !== undefined) {
    writeWhole(flags.localVolatility, `${JSON.stringify(fit.localVolatility, null, 2)}\n`);
  }
  await write({
    rows: () => surfaceRows(surface),
    json: () => `${JSON.stringify(result, null, 2)}\n`,
    svg: () => renderSvg(surfacesPlot(fit)),
    html: () => chainPage(fit, swaps, heston),
  });
  printResult(flags, result, () => formatChain(fit, swaps) + (heston ? `\n\n${formatHeston(heston)}` : ""));
}

export function define(command: Command): void {
  addChainFlags(command.argument("<chain>", "a table of option quotes, or - for standard input"))
    .option("--maturity <when>", "a variance swap's maturity, in years or as a date (default: each expiry)")
    .option("--lower <price>", "the bottom of the swap's corridor", numberFlag("--lower"))
    .option("--upper <price>", "the top of the swap's corridor", numberFlag("--upper"))
    .option("--weight <expression>", "the swap's weight, in x and t")
    .addOption(new Option("--on <price>", "what the swap watches (default: spot)").choices(["spot", "forward"]))
    .option("--edges <prices>", "the edges of the surfaces' cells, such as 90,100,110", readEdges)
    .option("--local-volatility <file>", "write the local volatility, for a problem to name")
    .option("--heston", "also fit Heston's model, and show the quotes that it misses")
    .option("--out <file>", `also write a ${OUTPUT_FORMATS} file`)
    .option("--json", "print JSON")
    .action((file: string, flags: Flags) => run(file, flags).catch(asFlagError));
}
