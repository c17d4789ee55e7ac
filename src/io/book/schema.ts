import type * as z from "zod/mini";
import { contractSchema } from "../../contracts/index.js";
import { problemJsonSchema, problemSchema } from "../../parse.js";
import { TIME_KINDS } from "../../problem/fields.js";
import { modelSchema } from "../../problem/models.js";
import type { Key } from "../../studies/field-path.js";
import { foldName } from "../table.js";

type Schema = z.core.$ZodType;

/** What a field takes, which decides how its cells are read. */
export interface Takes {
  /** A time, or a length of time. */
  readonly time: boolean;
  readonly schedule: boolean;
  /** A list of any kind. */
  readonly list: boolean;
}

const definitionOf = (schema: Schema): z.core.$ZodTypes["_zod"]["def"] => (schema as z.core.$ZodTypes)._zod.def;

function formsOf(schema: Schema): Schema[] {
  const definition = definitionOf(schema);
  if (definition.type === "optional") return formsOf(definition.innerType);
  return definition.type === "union" ? definition.options.flatMap(formsOf) : [schema];
}

function childForms(forms: readonly Schema[], key: Key): Schema[] {
  return forms.map(definitionOf).flatMap((form) => {
    if (form.type === "record") return formsOf(form.valueType);
    return form.type === "object" && Object.hasOwn(form.shape, key) ? formsOf(form.shape[key]) : [];
  });
}

/** What the field at these keys takes, in any model or contract. */
export function takesOf(keys: readonly Key[]): Takes {
  const forms = keys.reduce<Schema[]>(childForms, [problemSchema]);
  const kinds = forms.flatMap((form) => TIME_KINDS.get(form)?.kind ?? []);
  return {
    time: kinds.some((kind) => kind !== "schedule"),
    schedule: kinds.includes("schedule"),
    list: forms.map(definitionOf).some(({ type }) => type === "array"),
  };
}

function fieldsByType({ def }: typeof contractSchema | typeof modelSchema): ReadonlyMap<unknown, ReadonlySet<string>> {
  return new Map(def.options.map(({ shape }) => [shape.type.def.values[0], new Set(Object.keys(shape))]));
}

/** The terms of each type of contract, and the fields of each type of model. */
export const [TERMS, MODEL_FIELDS] = [contractSchema, modelSchema].map(fieldsByType);

/** Every key, and every keyword such as `call` or `black-scholes`, by its folded spelling. */
export const [KEYS, KEYWORDS] = ((): Map<string, string>[] => {
  const [keys, keywords]: string[][] = [[], []];
  JSON.stringify(problemJsonSchema(), (key, value) => {
    if (key === "properties") keys.push(...Object.keys(value));
    if (key === "enum" || key === "const") keywords.push(...[value].flat().map(String));
    return value;
  });
  return [keys, keywords].map((words) => new Map(words.map((word) => [foldName(word), word])));
})();
