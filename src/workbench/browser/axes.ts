import type { Range, Results } from "../messages.js";
import { find } from "./dom.js";

/** The surface's two axes. They follow the problem until the user sets them. */
export class AxesForm {
  private ranges: readonly Range[] = [];
  private chosen = false;

  constructor(private readonly form: HTMLFormElement) {
    for (const axis of [0, 1]) {
      this.control("field", axis).addEventListener("change", () => this.fill(axis));
      this.control("field", axis)
        .closest("fieldset")
        ?.addEventListener("input", () => {
          this.chosen = true;
        });
    }
  }

  /** Lets the next problem choose the axes. */
  reset(): void {
    this.chosen = false;
    this.offer({ ranges: [], offered: [] });
  }

  offer({ ranges, offered }: Results["check"]): void {
    this.ranges = ranges;
    const fields = ranges.map(({ field }) => field);
    for (const axis of [0, 1]) {
      const list = this.control("field", axis);
      const before = list.value;
      const options = fields.map((field) => new Option(field));
      list.replaceChildren(...(axis === 0 ? options : [new Option("(none)", ""), ...options]));
      const kept = this.chosen && ((axis === 1 && before === "") || fields.includes(before));
      list.value = kept ? before : (offered[axis] ?? (axis === 0 ? fields[0] : ""));
      if (!kept) this.fill(axis);
    }
  }

  private control(name: string, axis: number): HTMLInputElement | HTMLSelectElement {
    return find(`[name=${name}${axis}]`, this.form);
  }

  private fill(axis: number): void {
    const range = this.ranges.find(({ field }) => field === this.control("field", axis).value);
    for (const name of ["from", "to", "count"] as const) {
      Object.assign(this.control(name, axis), { value: range?.[name] ?? "", disabled: range === undefined });
    }
  }
}
