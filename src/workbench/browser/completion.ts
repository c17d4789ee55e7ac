import { isMap, isScalar, isSeq, parseDocument } from "yaml";

/** As much of JSON Schema as a problem's uses. */
export interface Schema {
  readonly type?: string | string[];
  readonly const?: unknown;
  readonly enum?: readonly unknown[];
  readonly oneOf?: readonly Schema[];
  readonly anyOf?: readonly Schema[];
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly additionalProperties?: Schema | boolean;
  readonly required?: readonly string[];
  readonly items?: Schema;
}

export interface Suggestion {
  readonly label: string;
  readonly apply?: string;
  readonly detail?: string;
  readonly boost?: number;
}

/** Stands for the word at the cursor, so that the text parses and the word's place can be found in the tree. */
const CURSOR = "__cursor__";

/** The plain forms that a schema allows. If the mapping `node` has a `type`, only the form of that type. */
function formsOf(schema: Schema | boolean | undefined, node?: unknown): Schema[] {
  if (typeof schema !== "object") return [];
  const forms = (schema.oneOf ?? schema.anyOf)?.flatMap((form) => formsOf(form)) ?? [schema];
  const type = isMap(node) ? node.get("type") : undefined;
  const typed = forms.filter(({ properties }) => type !== undefined && properties?.type?.const === type);
  return typed.length > 0 ? typed : forms;
}

function keysFor(forms: readonly Schema[], present: (key: string) => boolean): Suggestion[] {
  // Until a mapping has its type, no other key is known.
  const undecided = forms.filter(({ properties }) => properties?.type?.const !== undefined).length > 1;
  return forms.flatMap(({ properties = {}, required = [] }) =>
    Object.keys(properties)
      .filter((key) => !present(key) && key !== "$schema" && (!undecided || key === "type"))
      .map((label) => ({
        label,
        apply: `${label}: `,
        ...(required.includes(label) && { detail: "required", boost: 1 }),
      })),
  );
}

function valuesFor(forms: readonly Schema[]): Suggestion[] {
  return forms
    .flatMap((form) => form.enum ?? (form.type === "boolean" ? [true, false] : (form.const ?? [])))
    .map((value) => ({ label: String(value) }));
}

/** Walks down the document and the schemas together, as far as the cursor. */
function search(node: unknown, schemas: readonly (Schema | boolean | undefined)[]): Suggestion[] {
  const forms = schemas.flatMap((schema) => formsOf(schema, node));
  if (isScalar(node)) return node.value === CURSOR ? valuesFor(forms) : [];
  const items = forms.map((form) => form.items);
  if (isSeq(node)) return node.items.flatMap((item) => search(item, items));
  if (!isMap(node)) return [];
  return node.items.flatMap(({ key, value }) => {
    const name = isScalar(key) ? String(key.value) : "";
    if (name === CURSOR) return keysFor(forms, (other) => node.has(other));
    const inner = forms.map(({ properties = {}, additionalProperties }) =>
      Object.hasOwn(properties, name) ? properties[name] : additionalProperties,
    );
    return search(value, inner);
  });
}

/** The keys or the values that the schema allows for a word with the text `before` and `after` it. */
export function suggestionsFor(schema: Schema, before: string, after: string): Suggestion[] {
  const hasColon = /^\s*:/.test(after);
  const isValue = /:[ \t]+$/.test(before);
  const text = `${before}${CURSOR}${isValue || hasColon ? "" : ": 0"}${after}`;
  const found = search(parseDocument(text, { uniqueKeys: false }).contents, [schema]);
  const distinct = new Map(found.map((item) => [item.label, hasColon ? { ...item, apply: item.label } : item]));
  return [...distinct.values()];
}
