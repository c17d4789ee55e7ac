import { distance } from "fastest-levenshtein";
import { contractSchema } from "../../contracts/index.js";
import { problemJsonSchema, problemSchema } from "../../parse.js";
import { invalid, quote } from "../../problem/errors.js";
import { modelSchema } from "../../problem/models.js";
import { gridSchema } from "../../problem/options.js";
import { type Key, keysOf } from "../../studies/field-path.js";
import { foldName, type Table } from "../table.js";

/** What a column of a book fills in: `id`, or a field of the problem. */
export interface Column {
  readonly index: number;
  readonly path: string;
  readonly keys: readonly Key[];
  /** The header says that the numbers are percentages, as in `Volatility (%)`. */
  readonly percent: boolean;
}

const ALIASES: Record<string, string[]> = {
  id: [
    "id",
    "trade",
    "trade id",
    "trade name",
    "trade ref",
    "trade number",
    "name",
    "ref",
    "reference",
    "deal",
    "deal id",
  ],
  "model.type": ["model"],
  "model.spot": ["spot price", "underlying price", "s", "s0"],
  "model.volatility": ["vol", "sigma", "implied vol", "implied volatility"],
  "model.rate": ["r", "interest", "interest rate", "risk free rate", "risk free"],
  "model.dividendYield": ["q", "div", "dividend", "div yield", "yield"],
  "contract.type": ["type", "contract", "product", "product type"],
  "contract.right": ["call put", "put call", "cp"],
  "contract.strike": ["k", "strike price"],
  "contract.maturity": ["t", "expiry", "tenor", "time to maturity", "time to expiry"],
  "contract.exercise": ["exercise style", "style"],
};

/** What a header may end in. */
const UNIT = /(?:in)?(?:years?|yrs?|pct|percent)$/;

function fieldsOf(root: string, variants: readonly { shape: object }[]): [name: string, path: string][] {
  const names = variants.flatMap(({ shape }) => Object.keys(shape));
  return names.flatMap((name) =>
    [name, root + name].map((spelling): [string, string] => [spelling, `${root}.${name}`]),
  );
}

/** Each field's path by its folded names. Later entries win, so `exercise` is the contract's and `steps` the model's. */
const PATHS = new Map(
  [
    ...Object.keys(problemSchema.shape).map((name) => [name, name]),
    ...fieldsOf("grid", [gridSchema]).filter(([name]) => name.startsWith("grid")),
    ...["horizon.time", "horizon.variance", "exit.lower", "exit.upper", "exit.payoff", "exit.dates"].map((p) => [p, p]),
    ...fieldsOf("model", modelSchema.def.options),
    ...fieldsOf("contract", contractSchema.def.options),
    ...Object.entries(ALIASES).flatMap(([path, names]) => names.map((name) => [name, path])),
  ].map(([name, path]) => [foldName(name), path]),
);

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

function pathOf(header: string): string | undefined {
  const [root, name, ...rest] = header.split(".").map((part) => part.trim());
  if (foldName(root) === "features" && name) {
    return ["features", name, ...rest.map((key) => KEYS.get(foldName(key)) ?? key)].join(".");
  }
  return PATHS.get(foldName(header)) ?? PATHS.get(foldName(header).replace(UNIT, ""));
}

export function isBookColumn(key: string): boolean {
  return PATHS.has(key) || PATHS.has(key.replace(UNIT, "")) || key.startsWith("features");
}

/** The field, not yet in the book, that an unknown header is a slip of the hand away from. */
function misspelt(key: string, taken: ReadonlySet<string>): string | undefined {
  for (const [known, path] of PATHS) {
    if (path === "id" || path === "description" || taken.has(path)) continue;
    if (known.length > 3 && distance(key, known) <= (known.length > 5 ? 2 : 1)) return path;
    if (known.length > 3 && known.length === key.length && [...known].sort().join() === [...key].sort().join())
      return path;
  }
  return undefined;
}

/**
 * Matches the header to the problem's fields. A column that matches none is left out with a warning, unless it looks
 * like a misspelt field: a book without its dividend yield would be priced, and wrongly.
 */
export function readColumns(table: Table, ignore: readonly string[]): { columns: Column[]; warnings: string[] } {
  const ignored = new Set(ignore.map(foldName));
  const columns: Column[] = [];
  const unknown: string[] = [];
  table.header.forEach((header, index) => {
    if (ignored.has(foldName(header))) return;
    const path = pathOf(header);
    const twin = columns.find((column) => column.path === path);
    if (path === undefined || (twin && path === "id")) {
      if (header !== "" || table.sample.some(({ cells }) => cells[index])) unknown.push(header);
    } else if (twin) {
      const reason = `the columns ${quote(table.header[twin.index])} and ${quote(header)} both give ${path}.`;
      invalid(table.path, reason, "Remove one, or name it in --ignore.");
    } else columns.push({ index, path, keys: keysOf(path), percent: /%|(pct|percent)\W*$/i.test(header) });
  });
  const taken = new Set(columns.map(({ path }) => path));
  for (const header of unknown) {
    const meant = misspelt(foldName(header), taken);
    if (meant === undefined && !/^(model|contract|horizon|exit|grid)\./i.test(header)) continue;
    const remedy = `${meant ? `Did you mean "${meant}"? If not, name` : "Correct it, or name"} it in --ignore.`;
    invalid(table.path, `the column ${quote(header)} is not known.`, remedy, header);
  }
  if (![...taken].some((path) => path.startsWith("contract.") || path === "payoff")) {
    invalid(table.path, "no column gives a contract or a payoff.", EXPECTED_COLUMNS);
  }
  const names = unknown.map((header) => (header === "" ? "one with no name" : quote(header))).join(", ");
  return { columns, warnings: names ? [`These columns are not fields of a problem, and are left out: ${names}.`] : [] };
}

export const EXPECTED_COLUMNS = "Name the columns, such as id, type, right, strike, maturity, spot and volatility.";
