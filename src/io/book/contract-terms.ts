import { invalid, quote } from "../../problem/errors.js";
import { scaled } from "./cells.js";
import type { Facts } from "./phrases.js";
import { TERMS } from "./schema.js";

export type Terms = Record<string, unknown>;

/** The terms that are prices of the underlying. `secondBarrier` is the book's own. */
export const LEVELS = ["strike", "barrier", "secondBarrier", "lower", "upper", "knockOutBarrier", "knockInBarrier"];
/** A level this many times above or below the spot is probably in another unit. */
export const FAR = 10;

/** What a row has said of its contract, beside the terms themselves. */
export interface Setting {
  readonly facts: Facts;
  /** The levels that were written as shares of the spot. */
  readonly shares: ReadonlySet<string>;
  readonly spot: unknown;
  readonly warn: (warning: string) => void;
}

/** `Up-and-Out` and `Call` need no column of products. */
export function typeOf(terms: Terms): unknown {
  const knocks = [terms.knock, terms.knockOutBarrier, terms.knockInBarrier].some((term) => term);
  return terms.type ?? (knocks ? "barrier" : terms.right === undefined ? undefined : "vanilla");
}

function withFacts(terms: Terms, { side: _, ...facts }: Facts): Terms {
  // "Bermudan" only says that there are dates.
  if (facts.exercise === "bermudan") {
    if (terms.exercise === undefined) {
      invalid("contract.exercise", "a Bermudan option needs its dates.", "List them here, or under Exercise Dates.");
    }
    delete facts.exercise;
  }
  for (const [term, value] of Object.entries(facts)) {
    if ((terms[term] ?? value) === value) continue;
    invalid(
      `contract.${term}`,
      `this row gives both ${quote(value)} and ${quote(terms[term])}.`,
      "Keep one of the two.",
    );
  }
  return Object.assign(terms, facts);
}

function priceLevels(terms: Terms, { shares, spot, warn }: Setting): void {
  for (const term of LEVELS) {
    const level = terms[term];
    // An autocallable's levels are shares already, and a variance's strike is no price.
    if (typeof level !== "number" || terms.type === "autocallable") continue;
    if (term === "strike" && String(terms.type).startsWith("variance")) {
      if (level < 1 && !shares.has(term)) continue;
      const volatility = level < 1 ? level : level / 100;
      warn(
        `contract.strike: ${level} is read as a variance. For a volatility of ${scaled(volatility, 100)}%, write ${scaled(volatility, volatility)}.`,
      );
    } else if (shares.has(term)) {
      if (typeof spot !== "number")
        invalid(`contract.${term}`, "it is a share of the spot, and there is no spot.", "Give one.");
      terms[term] = scaled(level, spot);
    } else if (typeof spot === "number" && level > 0 && Math.max(level / spot, spot / level) > FAR) {
      warn(
        `contract.${term}: ${level} is far from the spot, ${spot}. For a share of the spot, write it with a % sign.`,
      );
    }
  }
}

/** A level under `KO Level` or `KI Level` is the barrier, and says which way it knocks. */
function takeKnockLevel(terms: Terms, known: ReadonlySet<string>): void {
  for (const [term, knock] of [
    ["knockOutBarrier", "out"],
    ["knockInBarrier", "in"],
  ]) {
    if (terms[term] === undefined || known.has(term) || !known.has("knock")) continue;
    if (terms.barrier !== undefined || (terms.knock ?? knock) !== knock) {
      invalid(
        `contract.${term}`,
        `this row has another barrier, or one that does not knock ${knock}.`,
        "Keep one of the two.",
      );
    }
    Object.assign(terms, { barrier: terms[term], knock });
    delete terms[term];
  }
}

function directionOf({ barrier, direction }: Terms, { spot, warn }: Setting): unknown {
  if (direction !== undefined) return direction;
  if (typeof barrier !== "number" || typeof spot !== "number" || barrier === spot) {
    invalid("contract.barrier", "nothing says whether it is up or down.", "Add a Barrier Type, such as Up-and-Out.");
  }
  const found = barrier > spot ? "up" : "down";
  warn(`contract.barrier: no direction is given, so it is taken as ${found}, and as not yet crossed.`);
  return found;
}

/** A barrier and its direction, as the `lower` and `upper` that the contract takes. */
function takeBarrier(terms: Terms, setting: Setting): void {
  const { barrier, secondBarrier } = terms;
  if (barrier !== undefined && (terms.lower !== undefined || terms.upper !== undefined)) {
    invalid("contract.barrier", "this row also has a lower or an upper level.", "Keep one of the two forms.", barrier);
  }
  if (typeof barrier === "number" && typeof secondBarrier === "number") {
    Object.assign(terms, { lower: Math.min(barrier, secondBarrier), upper: Math.max(barrier, secondBarrier) });
    delete terms.secondBarrier;
  } else if (barrier !== undefined) terms[directionOf(terms, setting) === "up" ? "upper" : "lower"] = barrier;
  const [low, high] = [terms.lower !== undefined, terms.upper !== undefined];
  const found = low && high ? "both" : low ? "down" : "up";
  if ((low || high) && (terms.direction ?? found) !== found) {
    const levels = { both: "two levels", down: "only a lower level", up: "only an upper level" }[found];
    const kind = terms.direction === "both" ? "double" : terms.direction;
    invalid(
      "contract.direction",
      `the barrier is ${quote(kind)}, but this row has ${levels}.`,
      "Correct one of the two.",
    );
  }
  delete terms.barrier;
  delete terms.direction;
}

/** Turns a contract in a desk's words into one in the problem's, in place. What does not fit stays, for the schema to refuse. */
export function contractOf(written: Terms, setting: Setting): Terms {
  const terms = withFacts(written, setting.facts);
  const type = typeOf(terms);
  const known = TERMS.get(type);
  if (known === undefined) return terms;
  terms.type = type;
  // A spreadsheet fills the terms that do not apply with zeros.
  for (const term of Object.keys(terms)) if (terms[term] === 0 && !known.has(term)) delete terms[term];
  if (terms.monitoring === "continuous" && !known.has("fixings")) delete terms.monitoring;
  if (terms.fixings === "continuous") delete terms.fixings;
  priceLevels(terms, setting);
  takeKnockLevel(terms, known);
  if (known.has("knock") && known.has("upper") && !known.has("barrier")) takeBarrier(terms, setting);
  return terms;
}
