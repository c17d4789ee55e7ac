import type { FeatureInput } from "../problem/features.js";
import type { Schedule } from "../problem/fields.js";
import type { RuleInput } from "../problem/rules.js";
import { DATE_RESOLUTION } from "../problem/schedule.js";
import { type BeyondTerms, timeBeyond } from "./beyond.js";
import type { Context } from "./contract.js";
import { column, type Dates, readDates } from "./dates.js";

/** A clock that runs while the price is beyond a barrier, and rings once it shows `window`. */
export interface Clock {
  readonly features: Record<string, FeatureInput>;
  readonly events: RuleInput[];
  /** When it rings: an event that lacks only what happens then. */
  readonly rings: { readonly dates?: Schedule; readonly with?: Record<string, number[]>; readonly when: string };
}

interface ClockTerms extends BeyondTerms {
  readonly window: number;
  readonly maturity: number;
  /** Whether the clock starts again each time that the price comes back. */
  readonly consecutive: boolean;
}

/** A ratio of times this near a whole number is that number. */
const WHOLE = 1e-6;

const beyond = ({ barrier, direction }: BeyondTerms): string => `x ${direction === "up" ? ">=" : "<"} ${barrier}`;

function continuousClock(terms: ClockTerms, clock: string): Clock {
  const back = `x ${terms.direction === "up" ? "<=" : ">="} ${terms.barrier}`;
  return {
    features: { [clock]: timeBeyond(terms) },
    events: terms.consecutive ? [{ when: back, set: { [clock]: 0 } }] : [],
    rings: { when: `${clock} >= ${terms.window}` },
  };
}

/**
 * Counts the dates in a row that were beyond the barrier, with `timeSoFar` as one more before them. On an uneven
 * schedule, the number that fills the window changes from date to date.
 */
function runOnDates(terms: ClockTerms, { dates, times }: Dates, { name }: Context): Clock {
  const { window, maturity, timeSoFar = 0 } = terms;
  const starts = timeSoFar > 0 ? [-timeSoFar, 0, ...times] : [0, ...times];
  const carried = timeSoFar > 0 ? 1 : 0;
  const checks: { time: number; needed: number }[] = [];
  let start = -1;
  times.forEach((time, k) => {
    while (start < k + carried && time - starts[start + 1] >= window - DATE_RESOLUTION * maturity) start++;
    if (start >= 0) checks.push({ time, needed: k + carried + 1 - start });
  });
  const most = checks.reduce((largest, { needed }) => Math.max(largest, needed), 1);
  const run = name("run");
  const needed = column(
    name("needed"),
    checks.map((check) => check.needed),
  );
  return {
    features: { [run]: { type: "state", initial: carried } },
    events: [{ dates, set: { [run]: `min(${run} + 1, ${most}) * (${beyond(terms)})` } }],
    rings: { dates: checks.map(({ time }) => time), with: needed.with, when: `${run} >= ${needed.text}` },
  };
}

/** Adds up the time beyond the barrier in units of the shortest period, so that the total takes few values. */
function totalOnDates(terms: ClockTerms, { dates, times }: Dates, { name }: Context): Clock {
  const periods = times.map((time, k) => time - (times[k - 1] ?? 0));
  const unit = periods.reduce((least, period) => (period > 0 ? Math.min(least, period) : least), terms.window);
  const inUnits = (time: number): number => {
    const whole = Math.round(time / unit);
    return Math.abs(time / unit - whole) < WHOLE ? whole : time / unit;
  };
  const weights = periods.map(inUnits);
  const left = Math.max(inUnits(terms.window - (terms.timeSoFar ?? 0)), 0);
  const needed = weights.every(Number.isInteger) ? Math.ceil(left) : left - WHOLE;
  const total = name("periods");
  const weight = column(name("weight"), weights);
  const grown = `min(${total} + ${weight.text}, ${Math.ceil(left)})`;
  return {
    features: { [total]: { type: "state" } },
    events: [{ dates, with: weight.with, when: beyond(terms), set: { [total]: grown } }],
    rings: { dates, when: `${total} >= ${needed}` },
  };
}

/** Under `monitoring`, a date counts for the time since the date before it, or since today. */
export function clockBeyond(terms: ClockTerms, context: Context): Clock {
  const { monitoring, maturity } = terms;
  if (monitoring === undefined) return continuousClock(terms, context.name("clock"));
  const dates = readDates(monitoring, maturity, "monitoring");
  return (terms.consecutive ? runOnDates : totalOnDates)(terms, dates, context);
}
