import type { Failure, PageData, Source } from "../messages.js";
import { AxesForm } from "./axes.js";
import { download, find } from "./dom.js";
import { Editor } from "./editor.js";
import { Panel } from "./panel.js";
import { Solver } from "./solver.js";

/** How long typing must pause before the text is checked. */
const PAUSE_MS = 300;
/** How long the page's first price may have the processor to itself, before the checker starts. */
const HEAD_START_MS = 1500;
/** As for the command. */
const MAX_FILE_BYTES = 2 ** 20;

const data: PageData = JSON.parse(find("#data").textContent ?? "");
const workerUrl = URL.createObjectURL(new Blob([data.worker], { type: "text/javascript" }));
const checker = new Solver(workerUrl);
const gallery = find<HTMLSelectElement>("#gallery");
/** Every problem on offer, with the user's edits to it. */
const sources: Source[] = [];
let opened = data.first;
let pendingCheck: ReturnType<typeof setTimeout> | undefined;

const editor = new Editor(find("#editor"), data.schema, { change: edited, solve: () => void price.run() });
const panels = Array.from(
  document.querySelectorAll<HTMLElement>(".panel"),
  (section) => new Panel(section, new Solver(workerUrl), { source: () => sources[opened], mark }),
);
const [price] = panels;
const axes = new AxesForm(find("#surface form"));

function mark(failure?: Failure): void {
  const line = editor.mark(failure);
  find("#fault").textContent = failure ? `${line ? `Line ${line}: ` : ""}${failure.message}` : "";
}

async function check(): Promise<void> {
  const source = sources[opened];
  const outcome = await checker.run({ task: "check", source, settings: {} });
  if (outcome === undefined || source !== sources[opened]) return;
  if ("failure" in outcome) return mark(outcome.failure);
  mark();
  axes.offer(outcome.result);
}

function checkAfter(delay: number): void {
  clearTimeout(pendingCheck);
  pendingCheck = setTimeout(check, delay);
}

function edited(): void {
  sources[opened] = { ...sources[opened], text: editor.text };
  for (const panel of panels) panel.compare();
  checkAfter(PAUSE_MS);
}

function addToGallery({ name, text, attachments }: Source, group: string, summary?: string): number {
  const list =
    Array.from(gallery.querySelectorAll("optgroup")).find(({ label }) => label === group) ??
    gallery.appendChild(Object.assign(document.createElement("optgroup"), { label: group }));
  list.append(new Option(summary ? `${name.replace(/\.yaml$/, "")} — ${summary}` : name, String(sources.length)));
  // The editor counts a line's end as one character, and so must the worker.
  return sources.push({ name, text: text.replace(/\r\n?/g, "\n"), attachments }) - 1;
}

function open(index: number, checkDelay = 0): void {
  opened = index;
  gallery.value = String(index);
  for (const panel of panels) panel.clear();
  void price.run().then(() => checkDelay > 0 && checkAfter(0));
  editor.open(sources[index].text);
  mark();
  axes.reset();
  checkAfter(checkDelay);
}

gallery.addEventListener("change", () => open(Number(gallery.value)));
find("#save").addEventListener("click", () => download(sources[opened].name, sources[opened].text));
const chooser = find<HTMLInputElement>("#file");
find("#open").addEventListener("click", () => chooser.click());
chooser.addEventListener("change", async () => {
  const file = chooser.files?.[0];
  chooser.value = "";
  if (file === undefined) return;
  if (file.size > MAX_FILE_BYTES) return mark({ message: `${file.name} is over 1 MB, the limit for a problem file.` });
  // A path in it may mean another file than the same path in the gallery does.
  open(addToGallery({ name: file.name, text: await file.text(), attachments: [] }, "Your files"));
});

for (const source of data.gallery) addToGallery(source, source.group, source.summary);
open(data.first, HEAD_START_MS);
