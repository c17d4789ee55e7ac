import { type Command, Option } from "commander";
import { readHistory } from "../../io/history.js";
import { historyPath } from "../../measure/history.js";
import type { Scale } from "../../measure/path.js";
import { summariseHistory } from "../../measure/summary.js";
import { invalid } from "../../problem/errors.js";
import { check, count } from "../../problem/fields.js";
import { describeHistory, formatHistory, historyPlot, historyRows } from "../../report/history.js";
import { htmlPage } from "../../report/page.js";
import { renderSvg } from "../../report/plot.js";
import { numberFlag } from "../flags.js";
import { addHistoryReadingFlags, type HistoryReadingFlags, spanOf } from "../history-flags.js";
import { OUTPUT_FORMATS, outputFile } from "../output-files.js";
import { readEdges } from "../table-flags.js";
import { printResult, printWarnings } from "../terminal.js";

interface Flags extends HistoryReadingFlags {
  cells?: number;
  edges?: number[];
  scale: Scale;
  out?: string;
  json?: boolean;
}

async function run(file: string, flags: Flags): Promise<void> {
  const { column, underlying, dateOrder, decimal, scale, edges, between = "linear" } = flags;
  const write = outputFile(flags.out, file);
  const cells = check(count(1, 10_000), flags.cells ?? 20, "--cells");
  const span = await spanOf(flags);
  const path = historyPath(await readHistory(file, { column, underlying, dateOrder, decimal, ranges: false }), {
    ...span,
    scale,
  });
  if (path.times.length < 2)
    invalid(file, `it has a price on ${path.from} only.`, "Give at least two, or widen --from and --to.");
  const summary = summariseHistory(path, { scale, between, cells, edges });
  printWarnings(summary.warnings);
  const svg = (): Promise<string> => renderSvg(historyPlot(path, summary));
  const COLUMNS = ["lower", "upper", "time", "variance", "volatility", "localTime"] as const;
  await write({
    rows: () => [COLUMNS, ...summary.cells.map((cell) => COLUMNS.map((key) => cell[key]))],
    json: () => `${JSON.stringify(summary, null, 2)}\n`,
    svg,
    html: async () =>
      htmlPage("Occupation measure", [
        ...summary.warnings.map((warning) => ({ warning })),
        { svg: await svg(), caption: describeHistory(summary).slice(2).join("; ") },
        { table: historyRows(summary) },
      ]),
  });
  printResult(flags, summary, () => formatHistory(summary));
}

export function define(command: Command): void {
  const scale = new Option("--scale <scale>", "measure variance in log price, or in the level itself");
  addHistoryReadingFlags(command.argument("<prices>", "a table of dates and prices, or - for standard input"))
    .option("--cells <count>", "about this many cells, with round edges (default: 20)", numberFlag("--cells"))
    .addOption(
      new Option("--edges <levels>", "the cells' edges, such as 90,100,110").argParser(readEdges).conflicts("cells"),
    )
    .addOption(scale.choices(["price", "level"]).default("price"))
    .option("--out <file>", `also write a ${OUTPUT_FORMATS} file`)
    .option("--json", "print JSON")
    .action(run);
}
