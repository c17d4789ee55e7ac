import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { readProblemText, withNamedFiles } from "../io/problem-file.js";
import { parseProblemText } from "../io/problem-text.js";
import { type ProblemInput, problemJsonSchema } from "../parse.js";
import { htmlDocument, renderBlocks } from "../report/page.js";
import { BODY, STYLE } from "./markup.js";
import type { PageData } from "./messages.js";

const FIRST_EXAMPLE = "autocallable.yaml";
const GROUPS = ["Contracts", "Models", "Payoffs of your own"] as const;
/** The worker starts from the page's own text. It compiles WebAssembly, and ndarray compiles its accessors. */
const POLICY = " 'unsafe-eval'; worker-src blob:; img-src data:";

function groupOf({ model, contract }: ProblemInput): string {
  if (["heston", "occupied-volatility", "diffusion"].includes(model?.type)) return GROUPS[1];
  return contract ? GROUPS[0] : GROUPS[2];
}

async function entryOf(path: string): Promise<PageData["gallery"][number]> {
  const text = await readProblemText(path);
  const input = parseProblemText(text, path);
  const read: Record<string, unknown> = { ...(await withNamedFiles(input, path)).model };
  const attachments = Object.entries({ ...input.model }).flatMap(([field, named]) =>
    typeof named === "string" && read[field] !== named ? [{ field, path: named, value: read[field] }] : [],
  );
  const summary = String(input.description ?? /^# *(.*)/.exec(text)?.[1] ?? "");
  return { name: path === "-" ? "problem.yaml" : basename(path), text, attachments, group: groupOf(input), summary };
}

/** The workbench as one HTML file, from the built package at `root`. It opens on the problem in `file`, or on an example. */
export async function workbenchPage(root: string, file?: string): Promise<string> {
  const grids = join(root, "grids");
  const names = readdirSync(grids).filter((name) => name.endsWith(".yaml"));
  const examples = await Promise.all(names.sort().map((name) => entryOf(join(grids, name))));
  const gallery = [
    ...(file === undefined ? [] : [{ ...(await entryOf(file)), group: "Your files" }]),
    ...GROUPS.flatMap((name) => examples.filter(({ group }) => group === name)),
  ];
  const first = file === undefined ? gallery.findIndex(({ name }) => name === FIRST_EXAMPLE) : 0;
  const [script, worker, licences] = ["page.js", "worker.js", "licences.txt"].map((name) =>
    readFileSync(join(root, "dist", `workbench-${name}`), "utf8"),
  );
  const data: PageData = { gallery, first, schema: problemJsonSchema(), worker };
  // Inside a script element, only these two can change how the text is read.
  const json = JSON.stringify(data).replace(/<(?=[/!])/g, "\\u003c");
  const footer = `<details class="hint"><summary>Licences</summary>${renderBlocks([{ code: licences }])}</details>`;
  const body = `${BODY}\n${footer}\n<script type="application/json" id="data">${json}</script>`;
  return htmlDocument("occupied-pde workbench", body, { style: STYLE, script, policy: POLICY });
}
