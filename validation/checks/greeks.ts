// Greeks at the default tolerance against the derivatives of closed forms, over seeded random contracts.
// Arguments name other families of the trust check.
import { formatError, formatTable } from "../../src/report/table.js";
import { solve } from "../../src/solve.js";
import { GREEK_NAMES, referenceGreeks } from "../references/greeks.js";
import type { FlatMarket } from "../references/market.js";
import { drawTrial } from "../trust/trials.js";

const CLOSED_FORMS = ["vanilla", "barrier", "double-barrier", "touch", "lookback", "asian-geometric"];
const EACH = 15;
const FOUR_DIGITS = 1e-4;
/** A Greek near a change of sign has no digits of its own, so below this share of its usual size it is held to that. */
const FLOOR = 0.1;

const rows: (string | number)[][] = [];
for (const family of process.argv.length > 2 ? process.argv.slice(2) : CLOSED_FORMS) {
  const errors: number[][] = [];
  for (let index = 0; errors.length < EACH && index < 10 * EACH; index++) {
    const { id, problem, scale } = drawTrial("greeks", family, index);
    const { spot, volatility } = problem.model as FlatMarket;
    const terms: Record<string, unknown> = { ...problem.contract };
    // The references bump today's spot wherever it stands, but a Greek holds the past still.
    if (family.startsWith("lookback") && terms.extremumSoFar === undefined) continue;
    if (Array.isArray(terms.fixings) && terms.fixings[0] === 0) continue;
    const levels = [terms.lower, terms.upper, terms.barrier, terms.extremumSoFar].map(Number).filter(Number.isFinite);
    const [gap = 1] = levels.map((level) => spot - level).sort((a, b) => Math.abs(a) - Math.abs(b));
    if (gap === 0) continue;
    const maturity = Number(terms.maturity ?? 1);
    const move = spot * Math.min(volatility * Math.sqrt(maturity), 1);
    const expected = referenceGreeks(problem, 0.003 * move * Math.sign(gap));
    if (Number.isNaN(expected.gamma)) continue;

    const { greeks } = await solve({ ...problem, tolerance: undefined }, { greeks: true, threads: 1, maxSeconds: 5 });
    const usual = [1 / move, 1 / move ** 2, 1 / maturity, 1 / volatility, (spot * maturity) / move];
    const misses = GREEK_NAMES.map((name, k) => {
      const size = Math.max(Math.abs(expected[name]), FLOOR * scale * usual[k]);
      return Math.abs((greeks[name] ?? Infinity) - expected[name]) / size;
    });
    errors.push(misses);
    if (misses.every((miss) => miss <= FOUR_DIGITS)) continue;
    const wrong = GREEK_NAMES.filter((_, k) => !(misses[k] <= FOUR_DIGITS));
    const found = Object.fromEntries(wrong.map((name) => [name, { value: greeks[name], expected: expected[name] }]));
    console.log(JSON.stringify({ id, ...found, problem: { ...problem, tolerance: undefined } }));
    process.exitCode = 1;
  }
  const worst = GREEK_NAMES.map((_, k) => formatError(Math.max(...errors.map((misses) => misses[k]))));
  rows.push([family, errors.length, errors.filter((misses) => Math.max(...misses) <= FOUR_DIGITS).length, ...worst]);
}
console.log(
  formatTable([["family", "problems", "four digits", ...GREEK_NAMES.map((name) => `worst ${name}`)], ...rows]),
);
