import { unsupported } from "../problem/errors.js";
import { constant, operation } from "../problem/expression/tree.js";
import { Path } from "./characteristic-path.js";
import { coordinateOf, type Equation, levelAt, rulesOf } from "./equation.js";
import { doubling, type Probes, type Reading, type Scheme } from "./scheme.js";

/** A noise that is left out: its standard deviation in the mesh coordinate, and the drift's length in those. */
export interface Noise {
  readonly deviation: number;
  readonly drifted: number;
}

/**
 * A bound on what a faint noise adds. Its first-order effect has mean zero, which leaves the bend of the value between
 * paths pushed far to either side, and the layers of width variance/drift at barriers and extrema.
 */
function effectOf(
  { deviation, drifted }: Noise,
  equation: Equation,
  spot: number,
  steps: number,
  value: number,
): number {
  const [below, above] = [-1, 1].map((side) => {
    const drift = operation("+", equation.drift, constant((side * 8 * deviation) / equation.duration));
    const start = levelAt(equation, coordinateOf(equation, spot) + (side * 10 * deviation) / drifted);
    return new Path({ ...equation, drift }, steps).follow(start).value;
  });
  return Math.abs(above + below - 2 * value) + Math.abs(above - below) / (4 * drifted);
}

/** With no volatility or no time left there is nothing to diffuse, and the equation is solved along its characteristic. */
export function characteristicScheme(equation: Equation, { spots }: Probes, noise?: Noise): Scheme {
  const singular = [...equation.profiles, ...equation.accruals.filter(({ level }) => level !== undefined)];
  const accrued = equation.profiles.find(({ accrued: pieces }) => pieces.length > 0);
  const refused = equation.duration > 0 ? singular[0] : accrued;
  if (refused) {
    const reason =
      equation.duration > 0
        ? "a local time needs a volatility above 0."
        : "accrued occupation at the spot needs a horizon above 0.";
    unsupported(`features.${refused.name}`, reason, "Raise it, or use a time feature.");
  }
  const branching = rulesOf(equation).find(({ choice, stop }) => choice && !stop);
  if (branching)
    unsupported(`${branching.path}.choice`, "without noise, only a choice to stop is solved.", "Raise the volatility.");
  const read = (spot: number, steps: number): Reading => {
    const h = 1e-4 * (Math.abs(spot) || 1);
    const path = new Path(equation, steps);
    const [below, here, above] = [-h, 0, h].map((shift) => path.follow(spot + shift));
    const bend = above.value - 2 * here.value + below.value;
    const gamma = Math.abs(bend) > 1e-13 * (Math.abs(here.value) + Math.abs(spot)) ? bend / (h * h) : 0;
    return {
      ...here,
      delta: (above.value - below.value) / (2 * h),
      gamma,
      slopes: [],
      neglected: noise && effectOf(noise, equation, spot, steps, here.value),
    };
  };
  return {
    method: "characteristic",
    expansion: { orders: [], remainder: 4 },
    orders: { steps: 4 },
    directions: [],
    refinement: doubling,
    sizes: (refinement) => ({ steps: Math.round(4 * refinement) }),
    fit: ({ steps }) => ({ steps }),
    cost: ({ steps }) => ({ bytes: 64 * steps, work: 1e5 * steps }),
    run: async ({ steps }) => ({ readings: spots.map((spot) => read(spot, steps)) }),
  };
}
