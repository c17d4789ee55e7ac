import { fileURLToPath } from "node:url";
import type { Command } from "commander";
import { writeWhole } from "../../io/write.js";
import { invalid, quote } from "../../problem/errors.js";
import { printable } from "../../report/table.js";
import { workbenchPage } from "../../workbench/page.js";
import { requireSeparateOutput } from "../study-flags.js";

export function define(command: Command): void {
  command
    .argument("[file]", "the problem to open on, with the files that it names (default: an example)")
    .option("--out <file>", "the page to write", "workbench.html")
    .action(async (file: string | undefined, { out }: { out: string }) => {
      if (!/\.html?$/i.test(out)) invalid("--out", `${quote(out)} is not a page's name.`, "End it in .html.", out);
      requireSeparateOutput(file ?? "-", out);
      // The built command is in dist/, one folder below the package's root.
      writeWhole(out, await workbenchPage(fileURLToPath(new URL("..", import.meta.url)), file));
      process.stderr.write(`Wrote ${printable(out)}. Open it in a browser.\n`);
    });
}
