import { lagrange } from "../../numerics/interpolation.js";
import { initialState } from "../equation.js";
import type { March } from "../grid/march.js";
import { weigh } from "../grid/readings.js";
import type { Reading } from "../scheme.js";
import type { Jump } from "./jump.js";

const READING_WIDTH = 8;
/** Greeks are differences over four points this share of a cell apart. */
const STEP = 1 / 16;

/** Opens today's rules. The result runs them from x on each lane of the start, and tells `visit` that lane's weight. */
export function enterToday(jump: Jump, { space, lanes }: March): (x: number, visit: (weight: number) => void) => void {
  const { outcomes } = jump;
  const located = jump.open(0, READING_WIDTH, true);
  const initial = initialState(space.layout.equation);
  const terms = lanes.probe().value;
  return (x, visit) => {
    for (const [lane, weight] of terms) {
      outcomes.enter(0, lane, located);
      for (const name of lanes.values.keys())
        outcomes.entered[outcomes.names.indexOf(name)] = initial[outcomes.names.indexOf(name)];
      outcomes.at(x, -1);
      visit(weight);
    }
  };
}

/** Reads the solution through today's rules, at the spot itself. The Greeks come from a side on which no rule switches. */
export function readerThrough(jump: Jump, march: March): (spot: number) => Reading {
  const { space, sheets, plans } = march;
  const { outcomes } = jump;
  const run = enterToday(jump, march);
  const valueAt = (x: number): number => {
    let sum = 0;
    run(x, (weight) => {
      sum += weight * outcomes.value;
    });
    return sum;
  };
  const signatureAt = (x: number): string => {
    valueAt(x);
    return `${outcomes.chain.signature.inX} ${outcomes.chain.signature.inLanes}`;
  };
  return (spot) => {
    const { x } = space.mesh;
    const row = Math.min(Math.max(space.rowOf(spot), 1), space.rows - 2);
    const h = (STEP * (x[row + 1] - x[row - 1])) / 2;
    const within = (level: number): boolean =>
      plans.watchers.length === 0 || (level >= x[sheets[0].lo] && level <= x[sheets[0].hi]);
    const candidates = [1, -1, 0.01, -0.01].map((step) => [0, 1, 2, 3].map((k) => spot + k * step * h));
    const points =
      candidates.find((line) => within(line[3]) && signatureAt(line[3]) === signatureAt(spot)) ?? candidates[0];
    const values = points.map(valueAt);
    const { slope, curvature } = lagrange(points, 0, points.length, spot);
    valueAt(spot);
    return {
      value: values[0],
      delta: weigh(slope, values),
      gamma: weigh(curvature, values),
      slopes: [],
      eventful: !outcomes.idle,
    };
  };
}
