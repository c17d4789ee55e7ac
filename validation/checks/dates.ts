// Day counts, calendars, tenors and schedules against QuantLib's, from 2000 to 2050.
// Needs Debian's quantlib-python, or QUANTLIB_PYTHON set to a Python that has QuantLib.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { Random } from "../../src/numerics/random.js";
import { CALENDARS, ROLLS, type Roll } from "../../src/problem/dates/calendars.js";
import { DAY_COUNTS } from "../../src/problem/dates/day-counts.js";
import { addMonths, dateOf, dayOf } from "../../src/problem/dates/days.js";
import { Valuation } from "../../src/problem/dates/valuation.js";
import { formatTable } from "../../src/report/table.js";

const CASES = 10_000;
const [FIRST, LAST] = [dayOf("2000-01-01"), dayOf("2050-12-31")];
/** NYSE closings announced after QuantLib 1.29. They are reported, and then added to its calendar. */
const LATER_CLOSINGS = ["2025-01-09"];

interface Case extends Record<"valuationDate" | "date" | "tenor" | "to" | "every", string> {
  dayCount: keyof typeof DAY_COUNTS;
  calendar: keyof typeof CALENDARS;
  roll: Roll;
}
interface Answer {
  years: number;
  tenor: string;
  schedule: string[];
}

const random = new Random("dates");
const whole = (least: number, most: number): number => least + Math.floor(random.uniform() * (most - least + 1));
const pick = <Item>(items: readonly Item[]): Item => items[whole(0, items.length - 1)];

/** A third of the days are near a month's end, where the conventions differ. */
function drawDay(least: number, most: number): number {
  const day = whole(least, most);
  const nextMonth = addMonths(dayOf(`${dateOf(day).slice(0, 8)}01`), 1);
  return whole(1, 3) === 1 ? Math.max(least, Math.min(nextMonth - whole(1, 3), most)) : day;
}

function drawCase(): Case {
  const today = drawDay(FIRST, LAST - 30);
  const every = pick(["1B", "5B", "1D", "10D", "1W", "2W", "1M", "3M", "6M", "1Y"]);
  return {
    valuationDate: dateOf(today),
    dayCount: pick(Object.keys(DAY_COUNTS)) as Case["dayCount"],
    calendar: pick(Object.keys(CALENDARS)) as Case["calendar"],
    date: dateOf(drawDay(Math.max(FIRST, today - 1000), Math.min(LAST, today + 4000))),
    tenor: `${whole(1, 24)}${pick(["B", "D", "W", "M", "Y"])}`,
    to: dateOf(drawDay(today + 14, Math.min(LAST, today + (/[BD]/.test(every) ? 120 : 1500)))),
    every,
    roll: pick(ROLLS),
  };
}

const upTo = (last: string, dates: string[]): string[] =>
  dates.map((date) => dateOf(Math.min(dayOf(date), dayOf(last))));

/** Nothing if the two agree; otherwise the convention that explains it, if one does. */
function scheduleDifference({ valuationDate, to }: Case, ours: string[], theirs: string[]): string | undefined {
  const same = (dates: string[]): boolean => ours.join() === [...new Set(dates)].join();
  if (same(theirs)) return undefined;
  const capped = upTo(to, theirs);
  if (same(capped)) return "schedule: no date is rolled past `to`";
  if (same(capped.filter((date) => date > valuationDate))) return "schedule: no date is rolled back to `from`";
  return "UNEXPLAINED schedule";
}

function differencesOf(drawn: Case, theirs: Answer): (string | undefined)[] {
  const { date, tenor, to, every, roll } = drawn;
  const valuation = new Valuation(drawn);
  const schedule = valuation.generate({ to, every, roll }, undefined, "").days.map(dateOf);
  const opensClosed = !CALENDARS[drawn.calendar](valuation.today);
  const rolledStart = opensClosed && schedule.slice(1).join() === upTo(to, theirs.schedule).join();
  return [
    Math.abs(valuation.timeOf(dayOf(date)) - theirs.years) < 1e-11 ? undefined : `UNEXPLAINED ${drawn.dayCount}`,
    dateOf(valuation.dayAt(tenor, "")) === theirs.tenor ? undefined : "UNEXPLAINED tenor",
    rolledStart ? "schedule: a closed `from` is not rolled" : scheduleDifference(drawn, schedule, theirs.schedule),
  ];
}

const cases = Array.from({ length: CASES }, drawCase);
const script = fileURLToPath(new URL("dates.py", import.meta.url));
const input = JSON.stringify({ cases, laterClosings: LATER_CLOSINGS });
const python = spawnSync(process.env.QUANTLIB_PYTHON ?? "/usr/bin/python3", [script], { input, maxBuffer: 1e9 });
if (python.status !== 0) throw new Error(`QuantLib did not run. Install quantlib-python.\n${python.stderr}`);
const reply: { version: string; closed: Record<string, string[]>; answers: Answer[] } = JSON.parse(`${python.stdout}`);

const found = new Map<string, { count: number; example: string }>();
function note(kind: string, example: string): void {
  found.set(kind, { count: (found.get(kind)?.count ?? 0) + 1, example: found.get(kind)?.example ?? example });
  if (kind.startsWith("UNEXPLAINED")) process.exitCode = 1;
}
for (const [name, isOpen] of Object.entries(CALENDARS)) {
  const closed = new Set(reply.closed[name].map(dayOf));
  for (let day = FIRST; day <= LAST; day++) {
    if (isOpen(day) !== closed.has(day)) continue;
    note(LATER_CLOSINGS.includes(dateOf(day)) ? `${name}: a later closing` : `UNEXPLAINED ${name}`, dateOf(day));
  }
}
for (const [k, drawn] of cases.entries()) {
  for (const kind of differencesOf(drawn, reply.answers[k])) if (kind) note(kind, Object.values(drawn).join(" "));
}
console.log(`QuantLib ${reply.version}: ${LAST - FIRST + 1} days of each calendar, and ${CASES} cases.`);
const rows = [...found].map(([kind, { count, example }]) => [kind, count, example]);
console.log(formatTable([["difference", "count", "first"], ...rows]));
