import { foldName } from "../table.js";
import { TERMS } from "./schema.js";

/** What words say of a trade. All but `side` are terms of its contract, and `direction` may also be `both`. */
export type Facts = Partial<
  Record<"type" | "right" | "direction" | "knock" | "exercise" | "pays" | "average" | "side", string>
>;

const [up, down, both] = ["up", "down", "both"].map((direction) => ({ direction }));
const [knockIn, knockOut] = ["in", "out"].map((knock) => ({ knock }));
const [call, put] = ["call", "put"].map((right) => ({ right }));
const [buy, sell] = ["buy", "sell"].map((side) => ({ side }));

const MEANINGS: [phrases: string, facts: Facts][] = [
  ["option options opt plain and equity fx index otc listed single", {}],
  ["call calls", call],
  ["put puts", put],
  ["buy bought long purchase buyer", buy],
  ["sell sold short sale write written seller", sell],
  ["european euro", { exercise: "european" }],
  ["american amer", { exercise: "american" }],
  ["bermudan", { exercise: "bermudan" }],
  ["up", up],
  ["down", down],
  ["double", both],
  ["in knockin ki", knockIn],
  ["out knockout ko", knockOut],
  ["upandout upout uo uao", { ...up, ...knockOut }],
  ["upandin upin ui uai", { ...up, ...knockIn }],
  ["downandout downout do dao", { ...down, ...knockOut }],
  ["downandin downin di dai", { ...down, ...knockIn }],
  ["uoc", { ...up, ...knockOut, ...call }],
  ["uic", { ...up, ...knockIn, ...call }],
  ["doc", { ...down, ...knockOut, ...call }],
  ["dic", { ...down, ...knockIn, ...call }],
  ["uop", { ...up, ...knockOut, ...put }],
  ["uip", { ...up, ...knockIn, ...put }],
  ["dop", { ...down, ...knockOut, ...put }],
  ["dip", { ...down, ...knockIn, ...put }],
  ["dko", { ...both, ...knockOut }],
  ["dki", { ...both, ...knockIn }],
  ["onetouch ot", { type: "touch", ...knockIn }],
  ["notouch nt", { type: "touch", ...knockOut }],
  ["dnt", { type: "touch", ...both, ...knockOut }],
  ["digital binary cashornothing", { pays: "cash" }],
  ["assetornothing", { pays: "asset" }],
  ["arithmetic", { average: "arithmetic" }],
  ["geometric", { average: "geometric" }],
  ["averageprice averagerate", { type: "asian" }],
  ["varswap", { type: "variance-swap" }],
  ["autocall", { type: "autocallable" }],
  ...[...TERMS.keys()].map(String).map((type): [string, Facts] => [foldName(type), { type }]),
];
const VOCABULARY = new Map(MEANINGS.flatMap(([phrases, facts]) => phrases.split(" ").map((word) => [word, facts])));
const LONGEST_PHRASE = 4;

/** The columns that hold words, each with the codes that mean something only there. */
export const WORD_COLUMNS: Record<string, Record<string, Facts>> = {
  "contract.type": { c: call, p: put },
  "contract.right": { c: call, p: put, ce: call, pe: put },
  "contract.exercise": {
    e: { exercise: "european" },
    a: { exercise: "american" },
    eu: { exercise: "european" },
    am: { exercise: "american" },
  },
  "contract.direction": { u: up, d: down, b: buy, s: sell },
  "contract.knock": {},
  barrierType: { u: up, d: down },
  side: { b: buy, l: buy, s: sell, c: call },
};

/** Adds facts to others, or returns the first that they disagree on. */
export function addFacts(facts: Facts, more: Facts): keyof Facts | undefined {
  for (const key of Object.keys(more) as (keyof Facts)[]) {
    if ((facts[key] ?? more[key]) !== more[key]) return key;
    facts[key] = more[key];
  }
  return undefined;
}

/**
 * On a desk, an "American digital" pays at a touch, and a "European knock-out" is watched only at expiry. Beside such
 * words a style may not be the exercise's.
 */
function isAmbiguous({ exercise, type, knock, direction, pays }: Facts, path: string): boolean {
  if (exercise === undefined) return false;
  const bareBarrier = (type === "barrier" || knock !== undefined) && direction === undefined;
  return path === "barrierType" || bareBarrier || (exercise === "american" && pays !== undefined);
}

/** What a cell such as `Up-and-Out Call` or `Sell` says in the column for `path`, if every word of it is known. */
export function readPhrase(cell: string, path: string): Facts | undefined {
  if (cell.length > 80) return undefined;
  const folded = foldName(cell);
  if (Object.hasOwn(WORD_COLUMNS[path] ?? {}, folded)) return WORD_COLUMNS[path][folded];
  if (VOCABULARY.has(folded))
    return isAmbiguous(VOCABULARY.get(folded) ?? {}, path) ? undefined : VOCABULARY.get(folded);
  const words =
    cell
      .replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2")
      .toLowerCase()
      .match(/[\p{L}\p{N}]+/gu) ?? [];
  const facts: Facts = {};
  for (let start = 0, length = 0; start < words.length; start += length) {
    const meaning = (): Facts | undefined => VOCABULARY.get(words.slice(start, start + length).join(""));
    for (length = LONGEST_PHRASE; length > 0 && meaning() === undefined; ) length--;
    if (length === 0 || addFacts(facts, meaning() ?? {})) return undefined;
  }
  return words.length === 0 || isAmbiguous(facts, path) ? undefined : facts;
}
