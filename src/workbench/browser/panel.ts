import type { Failure, Report, Results, Settings, Source } from "../messages.js";
import { download, find } from "./dom.js";
import type { Solver } from "./solver.js";

/** What a panel needs of the editor. */
interface Desk {
  source(): Source;
  mark(failure: Failure): void;
}

/** One section of the page: a form that runs the task named by the section's id, its progress, and its report. */
export class Panel {
  readonly form: HTMLFormElement;
  /** The text that the report on show was solved from. */
  private solved?: string;

  constructor(
    private readonly section: HTMLElement,
    private readonly solver: Solver,
    private readonly desk: Desk,
  ) {
    this.form = find("form", section);
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      void this.run();
    });
    this.part("cancel").addEventListener("click", () => {
      this.solver.cancel();
      this.say("Cancelled.");
    });
  }

  async run(): Promise<void> {
    const source = this.desk.source();
    const settings = Object.fromEntries(new FormData(this.form) as unknown as Iterable<[string, string]>) as Settings;
    const task = this.section.id as Exclude<keyof Results, "check">;
    const bar = find<HTMLProgressElement>("progress", this.section);
    bar.removeAttribute("value");
    this.say("Solving…", "busy");
    const started = performance.now();
    const outcome = await this.solver.run({ task, source, settings }, ({ stage, fraction }) => {
      bar.value = fraction;
      this.part("stage").textContent = stage;
    });
    if (outcome === undefined) return;
    if ("failure" in outcome) {
      this.show(undefined, source);
      this.say(outcome.failure.message, "failed");
      if (outcome.failure.place && source.text === this.desk.source().text) this.desk.mark(outcome.failure);
      return;
    }
    this.show(outcome.result, source);
    this.say(`Done in ${((performance.now() - started) / 1000).toFixed(2)} s.`);
  }

  /** Stops, and forgets the report and the settings. */
  clear(): void {
    this.solver.cancel();
    this.form.reset();
    this.show(undefined, this.desk.source());
    this.say("");
  }

  /** Says so if the report belongs to another text than the editor's. */
  compare(): void {
    const stale = this.solved !== undefined && this.solved !== this.desk.source().text;
    this.part("stale").hidden = !stale;
    this.part("result").classList.toggle("outdated", stale);
  }

  private part(name: string): HTMLElement {
    return find(`.${name}`, this.section);
  }

  private say(text: string, state: "idle" | "busy" | "failed" = "idle"): void {
    // The cancel button is about to be hidden, which would drop the keyboard's focus.
    if (state !== "busy" && document.activeElement === this.part("cancel")) this.part("run").focus();
    this.section.dataset.state = state;
    this.part("status").textContent = text;
    this.part("stage").textContent = "";
  }

  private show(report: Report | undefined, { name, text }: Source): void {
    this.solved = report && text;
    this.part("headline").textContent = report?.headline ?? "";
    this.part("report").innerHTML = report?.html ?? "";
    const buttons = (report?.downloads ?? []).map(({ extension, contents }) => {
      const button = document.createElement("button");
      button.textContent = `Download ${extension.toUpperCase()}`;
      button.onclick = () => download(`${name.replace(/\.\w+$/, "")}-${this.section.id}.${extension}`, contents);
      return button;
    });
    this.part("downloads").replaceChildren(...buttons);
    this.compare();
  }
}
