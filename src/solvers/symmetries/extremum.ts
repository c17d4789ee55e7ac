import { rule } from "../../problem/events.js";
import { affineForm } from "../../problem/expression/affine.js";
import { compile } from "../../problem/expression/evaluate.js";
import { near, switchesOf } from "../../problem/expression/switches.js";
import {
  constant,
  constantValue,
  dependsOn,
  type Expression,
  operation,
  substitute,
  variable,
} from "../../problem/expression/tree.js";
import { type Equation, type Extremum, eventsOfKind, exerciseOf, type GridEvent, monitoringOf } from "../equation.js";
import { evenScan, integralOverTime, readsOnlyTime, visibleBreaks } from "../planning/breaks.js";
import { type Accepts, declined } from "../traits.js";
import { atUsualFactor, factorUnder, hasOwnDynamics } from "./factor.js";
import { homogeneity, scaleBack, underNumeraire } from "./homogeneity.js";
import type { Reduction } from "./reduction.js";

const ACCEPTS: Accepts = {
  factor: true,
  extremum: true,
  exercise: true,
  accrual: false,
  localTime: false,
  profile: false,
  extremumWindow: false,
  state: false,
  cap: false,
  fixing: false,
  exit: false,
  reflection: false,
  dividend: false,
  payment: false,
  choice: false,
  assignment: false,
  continuousRule: false,
};

/**
 * The payoff on the values that the extremum can still take, as one formula with no break in it. If it is flat up to a
 * strike and goes on from there without a jump, the extremum may as well have reached that strike.
 */
function beyondBreaks(
  payoff: Expression,
  { name, kind, initial }: Extremum,
): { payoff: Expression; initial: number } | undefined {
  const side = kind === "max" ? 1 : -1;
  // Only a straight condition is sure to show every break on an unbounded range.
  const alone = switchesOf(payoff).filter((condition) => dependsOn(condition, name) && !dependsOn(condition, "x"));
  if (alone.some((condition) => affineForm(condition, [name]) === undefined)) return undefined;
  const breaks = visibleBreaks([payoff], evenScan(name, 0, 1e300)).filter(
    (level) => level > 0 && side * level > side * initial,
  );
  const [strike = initial] = breaks;
  const beyond = near(payoff, name, strike * 2 ** side);
  if (breaks.length === 0) return { payoff: beyond, initial };
  const before = near(payoff, name, (initial + strike) / 2);
  const [flat, rising] = [before, beyond].map((part) => compile(part, ["x", name, "t"]));
  const joins = [0.5, 0.9, 1, 1.1, 2].every(
    (ratio) => flat([ratio * strike, strike, 0]) === rising([ratio * strike, strike, 0]),
  );
  return breaks.length === 1 && !dependsOn(before, name) && joins ? { payoff: beyond, initial: strike } : undefined;
}

/**
 * For a price with coefficients in t alone, and a payoff that is homogeneous of degree p in x and its extremum m but
 * for a constant, u = xᵖ f(m/x). The ratio m/x is a price too, of drift −κ, reflected at 1 whenever m is monitored.
 */
export function reduceExtremum(equation: Equation): Reduction | undefined {
  const { extrema, duration, start } = equation;
  const plain = equation.scale === "price" && !declined(ACCEPTS, equation);
  if (
    !plain ||
    extrema.length !== 1 ||
    !hasOwnDynamics(equation) ||
    !readsOnlyTime(equation.rate) ||
    dependsOn(equation.payoff, "t")
  )
    return undefined;
  const [{ name, kind }] = extrema;
  const { path = "", dates } = monitoringOf(equation, name) ?? {};
  const whole = beyondBreaks(equation.payoff, extrema[0]);
  if (whole === undefined || !(whole.initial > 0)) return undefined;
  const line = exerciseOf(equation) === "european" ? affineForm(whole.payoff, ["x", name]) : undefined;
  const fixed = (line && constantValue(line.offset)) ?? 0;
  const payoff = operation("-", whole.payoff, constant(fixed));
  const scaling = homogeneity(payoff, name);
  if (scaling?.shift !== 0) return undefined;

  const p = scaling.degree;
  const { kappa, rate } = underNumeraire(equation, p);
  const [interest, travel, spread] = [equation.rate, kappa, equation.variance].map((part) =>
    integralOverTime(atUsualFactor(equation, part), duration),
  );
  const layer = spread(duration) / Math.abs(travel(duration));
  const startOf = (spot: number): number => whole.initial / spot;
  const beyond = operation(kind === "max" ? "<" : ">", variable("x"), constant(1));
  const reflection: GridEvent = dates
    ? rule({ path, dates, when: beyond, set: [{ name: "x", value: constant(1) }] })
    : { kind: "reflection", path, level: 1, side: kind === "max" ? 1 : -1 };
  return {
    equation: {
      ...equation,
      start: startOf(start),
      drift: operation("negate", kappa),
      rate,
      factor: factorUnder(equation, p, constant(-1)),
      payoff: substitute(
        payoff,
        new Map([
          ["x", constant(1)],
          [name, variable("x")],
        ]),
      ),
      extrema: [],
      events: [reflection, ...eventsOfKind(equation, "exercise")],
      foci: layer < Infinity && !dates ? [{ at: 0, scale: layer, spacing: layer }] : [],
      notes: [...equation.notes, `The payoff scales with x and ${name} together, so one axis serves for both.`],
    },
    feature: name,
    startOf,
    timeless: true,
    magnitude: start ** p,
    restore: (reading, spot, t) => {
      const scaled = scaleBack(reading, spot, startOf(spot), p);
      const idle = whole.initial !== extrema[0].initial || (startOf(spot) === 1 && !dates);
      const value = scaled.value + fixed * Math.exp(interest(t) - interest(duration));
      return { slopes: [idle ? 0 : spot ** (p - 1) * reading.delta], ...scaled, value };
    },
  };
}
