import { callDates } from "../contracts/autocallable.js";
import { type BeyondTerms, timeBeyond } from "../contracts/beyond.js";
import { scaled } from "../contracts/contract.js";
import { perDate } from "../contracts/dates.js";
import type { Terms } from "../contracts/index.js";
import { unsupported } from "../problem/errors.js";
import { accrual } from "./accrued.js";
import type { Past } from "./past.js";

const MONITORING = "contract.monitoring";
/** A stay this much short of a window, in years, is short by rounding alone. */
const ROUNDING = 1e-9;

/** The longest unbroken stay beyond a barrier, and the time that counts towards the next. */
function stays(terms: BeyondTerms, past: Past): { longest: number; current: number } {
  const { barrier, direction, monitoring } = terms;
  const isBeyond = (price: number): boolean => (direction === "up" ? price >= barrier : price < barrier);
  const beyond = accrual(past, timeBeyond({ barrier, direction }), "contract");
  let [longest, current, last, wasBeyond] = [0, 0, -past.elapsed, false];
  for (const { time, price, low, high } of past.sightings({ dates: monitoring }, MONITORING)) {
    const gained = monitoring === undefined ? beyond(last, time) : isBeyond(price) ? time - last : 0;
    // A range that came back between two prices beyond the barrier broke the stay, at a time that is not known.
    const broken = wasBeyond && isBeyond(price) && !(isBeyond(low) && isBeyond(high));
    current = broken ? 0 : current + gained;
    longest = Math.max(longest, current);
    [last, wasBeyond] = [time, isBeyond(price)];
    if (!wasBeyond) current = 0;
  }
  // The next date counts from today, so the time since the last one goes with it.
  return { longest, current: current - last };
}

export function seasonParisian(terms: Terms<"parisian">, past: Past): Partial<Terms<"parisian">> {
  const { longest, current } = stays(terms, past);
  return { timeSoFar: current, touched: longest >= terms.window - ROUNDING };
}

export function seasonConvertible(terms: Terms<"convertible">, past: Past): Partial<Terms<"convertible">> {
  const { callTrigger: barrier, window = Infinity, monitoring } = terms;
  if (barrier === undefined) return {};
  const trigger = { barrier, direction: "up", monitoring } as const;
  const total = (): ReturnType<typeof stays> => {
    const above = accrual(past, timeBeyond(trigger), "contract");
    const checked = monitoring === undefined ? 0 : (past.datesOf(monitoring, MONITORING).at(-1) ?? -Infinity);
    return { longest: above(-Infinity, checked), current: above() };
  };
  const { longest, current } = terms.consecutive ? stays(trigger, past) : total();
  if (longest >= window - ROUNDING)
    past.ended("contract.callTrigger", "the history has stayed above it for the window");
  return { timeSoFar: current };
}

export function seasonAccumulator(terms: Terms<"accumulator">, past: Past): Partial<Terms<"accumulator">> {
  const { knockOutBarrier, monitoring = terms.fixings, strike, sharesPerFixing = 1, target } = terms;
  const sign = terms.right === "put" ? -1 : 1;
  const watch = {
    [sign > 0 ? "upper" : "lower"]: knockOutBarrier,
    dates: monitoring === "continuous" ? undefined : monitoring,
  };
  const gains = (): number =>
    past
      .sightings({ dates: terms.fixings }, "contract.fixings")
      .reduce((sum, { price }) => sum + sharesPerFixing * Math.max(sign * (price - strike), 0), 0);
  return {
    ...(knockOutBarrier && { touched: past.touched(watch, terms.monitoring ? MONITORING : "contract.fixings") }),
    ...(target && { gainsSoFar: gains() }),
  };
}

type Note = Terms<"autocallable"> & { readonly initialLevel: number };

/** Whether the price reached a barrier on each past date. Nothing, if a list of barriers leaves those dates out. */
function reached(note: Note, past: Past, field: "autocallBarrier" | "couponBarrier"): boolean[] | undefined {
  const { observations, initialLevel } = note;
  const counted = (dates: number[]): number[] => (field === "autocallBarrier" ? callDates(note, dates) : dates);
  const dates = counted(past.datesOf(observations, "contract.observations"));
  const barrier = note[field] ?? 0;
  const listed = typeof observations !== "number" && observations[0] < 0;
  if (dates.length === 0) return [];
  if (!listed && typeof barrier !== "number") return undefined;
  const barriers = perDate(barrier, (listed ? counted(observations) : dates).length, field, "dates");
  return dates.map((time, k) => past.priceAt(time) >= scaled(barriers[k], initialLevel));
}

function requireLive(note: Note, past: Past): void {
  if (note.autocallBarrier === undefined || (note.firstCall ?? 0) > 0) return;
  const calls = reached(note, past, "autocallBarrier");
  if (calls?.includes(true)) past.ended("contract.autocallBarrier", "the history has reached it on a call date");
  if (calls) return;
  past.setting.warn("contract.autocallBarrier: the past ones are not listed, so the note is taken to be live.");
}

function missedCoupons(note: Note, past: Past): number {
  const paid = reached(note, past, "couponBarrier");
  if (paid) return paid.length - 1 - paid.lastIndexOf(true);
  const remedy = "List the past observations and their barriers, or give missedCoupons and no history.";
  return unsupported("contract.couponBarrier", "the past ones are not known.", remedy);
}

function knockedIn(
  { knockInBarrier, knockInMonitoring = "final", initialLevel }: Note,
  past: Past,
): boolean | undefined {
  if (knockInBarrier === undefined || knockInMonitoring === "final") return undefined;
  const lower = scaled(knockInBarrier, initialLevel);
  const path = "contract.knockInMonitoring";
  if (knockInMonitoring === "continuous") return past.touched({ lower }, path);
  return past.sightings({ dates: knockInMonitoring }, path).some(({ price }) => price < lower);
}

/** The term sheet's own `initialLevel` stands, since it need not be the first price. */
export function seasonAutocallable(terms: Terms<"autocallable">, past: Past): Partial<Terms<"autocallable">> {
  const note = { ...terms, initialLevel: terms.initialLevel ?? past.path.values[0] };
  requireLive(note, past);
  return {
    initialLevel: note.initialLevel,
    elapsed: past.elapsed,
    touched: knockedIn(note, past),
    ...(terms.memory && { missedCoupons: missedCoupons(note, past) }),
  };
}
