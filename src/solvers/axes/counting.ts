import { compile } from "../../problem/expression/evaluate.js";
import { isStepwise, near } from "../../problem/expression/switches.js";
import { dependsOn } from "../../problem/expression/tree.js";
import { type Accrual, everythingIn, fixingOf } from "../equation.js";
import { distinct, evenScan } from "../planning/breaks.js";
import { irregularities } from "../planning/landmarks.js";
import type { Layout } from "../planning/layout.js";
import { sampleStates } from "../planning/samples.js";

const MAX_SUMS = 5000;
/** Listing the sums date by date is quadratic in the dates. */
const FEW_DATES = 64;

function everySum(initial: number, gainsAt: readonly number[][], gap: number): number[] | undefined {
  let sums = [initial];
  let all = sums;
  for (const gains of gainsAt) {
    sums = distinct(
      sums.flatMap((sum) => gains.map((gain) => sum + gain)),
      gap,
    );
    all = distinct([...all, ...sums], gap);
    if (!(all.length <= MAX_SUMS)) return undefined;
  }
  return all;
}

/** With many dates that each add 0 or whole multiples of one unit, every multiple up to the total. */
function evenSums(initial: number, gainsAt: readonly number[][], gap: number): number[] | undefined {
  const unit = gainsAt.flat().reduce((least, gain) => (gain > 0 && gain < least ? gain : least), Infinity);
  const whole = (gain: number): boolean => Math.abs(gain - unit * Math.round(gain / unit)) * gainsAt.length <= gap;
  if (gainsAt.length <= FEW_DATES || !gainsAt.every((gains) => gains[0] === 0 && gains.every(whole))) return undefined;
  const count = Math.round(gainsAt.reduce((sum, gains) => sum + gains[gains.length - 1], 0) / unit);
  return count < MAX_SUMS ? Array.from({ length: count + 1 }, (_, k) => initial + k * unit) : undefined;
}

/**
 * Every value that an accrual can take, if it is fixed on dates with a weight that has only a few values, as a count of
 * days is. Its law is then all atoms, which no smooth axis would resolve. Returns nothing if there are too many.
 */
export function reachableSums({ name, initial }: Accrual, layout: Layout): number[] | undefined {
  const { equation, mesh, envelopes } = layout;
  const fixing = fixingOf(equation, name);
  if (fixing === undefined || !isStepwise(fixing.weight, "x")) return undefined;
  const weight = compile(fixing.weight, ["x", "t"]);
  const levels = layout.frame ? [equation.start] : mesh.anchors.slice(1).map((end, k) => (mesh.anchors[k] + end) / 2);
  const gainsAt = fixing.dates.map((time, k) => distinct(levels.map((x) => fixing.masses[k] * weight([x, time]))));
  const gap = 1e-9 * gainsAt.reduce((sum, gains) => sum + Math.max(...gains.map(Math.abs)), 0);
  const all = evenSums(initial, gainsAt, gap) ?? everySum(initial, gainsAt, gap);
  if (all === undefined) return undefined;
  // Twenty-five days of 0.004 have reached a window of 0.1, whatever the rounding of their sum.
  const scan = evenScan(name, all[0] - 2 * gap, all[all.length - 1] + 2 * gap);
  const states = sampleStates(equation, envelopes.typical, [0.5]);
  const expressions = everythingIn(equation);
  const { breaks } = irregularities(equation, expressions, scan, states);
  const snapped = all.map((sum) =>
    sum === initial ? sum : (breaks.find((level) => Math.abs(level - sum) <= gap) ?? sum),
  );

  // A count that only grows need not be followed beyond the last level that matters.
  const beyond = snapped.findIndex((sum) => sum > Math.max(initial, ...breaks));
  const settled =
    beyond > 0 &&
    gainsAt.every(([least]) => least >= 0) &&
    expressions.every((part) => !dependsOn(near(part, name, snapped[beyond]), name));
  return settled ? snapped.slice(0, beyond + 1) : snapped;
}
