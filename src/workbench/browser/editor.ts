import { autocompletion, type CompletionSource, closeBrackets, closeBracketsKeymap } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { yaml } from "@codemirror/lang-yaml";
import { bracketMatching, defaultHighlightStyle, syntaxHighlighting } from "@codemirror/language";
import { lintGutter, setDiagnostics } from "@codemirror/lint";
import { EditorState, type Extension } from "@codemirror/state";
import { EditorView, keymap, lineNumbers } from "@codemirror/view";
import type { Failure } from "../messages.js";
import { type Schema, suggestionsFor } from "./completion.js";

/** Completion parses the whole text on the page's own thread, which takes about 50 ms at this length. */
const LONGEST_COMPLETED = 20_000;

function completionFrom(schema: Schema): CompletionSource {
  return (context) => {
    const { doc } = context.state;
    const from = context.matchBefore(/[\w/-]*/)?.from ?? context.pos;
    const before = doc.sliceString(0, from);
    const invited = context.explicit || from < context.pos || before.endsWith(": ");
    if (!invited || doc.length > LONGEST_COMPLETED) return null;
    const options = suggestionsFor(schema, before, doc.sliceString(context.pos).replace(/^[\w/-]*/, ""));
    return { from, options, validFor: /^[\w/-]*$/ };
  };
}

/** The problem's text. Tab is left to the browser, so that the keyboard can leave the editor. */
export class Editor {
  private readonly view: EditorView;
  private readonly extensions: Extension;

  constructor(parent: HTMLElement, schema: Schema, on: { change(): void; solve(): void }) {
    const solve = (): boolean => {
      on.solve();
      return true;
    };
    this.extensions = [
      keymap.of([{ key: "Mod-Enter", run: solve }, ...closeBracketsKeymap, ...defaultKeymap, ...historyKeymap]),
      [lineNumbers(), lintGutter(), history(), closeBrackets(), bracketMatching(), EditorView.lineWrapping],
      [yaml(), syntaxHighlighting(defaultHighlightStyle)],
      autocompletion({ override: [completionFrom(schema)], icons: false }),
      EditorView.contentAttributes.of({ "aria-label": "Problem, in YAML" }),
      EditorView.updateListener.of(({ docChanged }) => docChanged && on.change()),
    ];
    this.view = new EditorView({ parent });
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  /** Starts again on another text, with nothing to undo. */
  open(text: string): void {
    this.view.setState(EditorState.create({ doc: text, extensions: this.extensions }));
  }

  /** Underlines a failure in place of the last one, and returns its line. */
  mark(failure?: Failure): number | undefined {
    const { state } = this.view;
    const [from, to] = [failure?.place?.from, failure?.place?.to].map((at) => Math.min(at ?? 0, state.doc.length));
    const marks = failure?.place ? [{ from, to, severity: "error" as const, message: failure.message }] : [];
    this.view.dispatch(setDiagnostics(state, marks));
    return failure?.place && state.doc.lineAt(from).number;
  }
}
