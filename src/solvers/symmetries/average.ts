import { affineForm } from "../../problem/expression/affine.js";
import { functionOfTime } from "../../problem/expression/evaluate.js";
import { constant, constantValue, operation, substitute, variable } from "../../problem/expression/tree.js";
import { type Equation, eventsOfKind, exerciseOf, fixingOf, gainOf } from "../equation.js";
import { expressionOfTime, integralOverTime, readsOnlyTime, timeBreaks } from "../planning/breaks.js";
import { paysOnYoungAverage } from "../planning/dates.js";
import { finalPayoffs } from "../planning/landmarks.js";
import { type Accepts, declined } from "../traits.js";
import { atUsualFactor, factorUnder, hasOwnDynamics } from "./factor.js";
import { homogeneity, scaleBack, underNumeraire } from "./homogeneity.js";
import { type Reduction, stillToAccrue } from "./reduction.js";

const ACCEPTS: Accepts = {
  factor: true,
  accrual: true,
  fixing: true,
  exercise: true,
  localTime: false,
  profile: false,
  extremum: false,
  extremumWindow: false,
  state: false,
  cap: false,
  exit: false,
  reflection: false,
  dividend: false,
  payment: false,
  choice: false,
  assignment: false,
  continuousRule: false,
};

/**
 * Removes an axis by scaling. Let a price with coefficients in t alone accrue a = ∫ c(t)·x dt, and let the payoff be
 * homogeneous of degree p in x and a − K. With xᵖ as numeraire and κ = drift + (p − 1)·variance,
 * z = (a − K)/x · exp(−∫ₜᵀκ) + q(t), q(t) = ∫ₜᵀ c(s) exp(−∫ₛᵀκ) ds, is a martingale of volatility σ·(z − q).
 */
export function reduceAverage(equation: Equation): Reduction | undefined {
  const { duration, variance, start } = equation;
  const accrual = equation.accruals.length === 1 && !declined(ACCEPTS, equation) ? equation.accruals[0] : undefined;
  const weight = accrual && equation.scale === "price" && affineForm(gainOf(equation, accrual), ["x"]);
  if (!accrual || !weight || constantValue(weight.offset) !== 0) return undefined;
  const { name, initial } = accrual;
  const fixing = fixingOf(equation, name);
  const [c] = weight.coefficients;
  const early = exerciseOf(equation) !== "european";
  const [payoff] = early ? [equation.payoff] : finalPayoffs(equation);
  const scaling = readsOnlyTime(c) && hasOwnDynamics(equation) && homogeneity(payoff, name);
  const rising = initial >= 0 && (constantValue(c) ?? -1) > 0 && (fixing?.masses ?? []).every((mass) => mass >= 0);
  // A young average needs an axis that closes towards today, which a fixed mesh in z is not.
  if (!scaling || (early && !(rising && scaling.shift === 0)) || paysOnYoungAverage(equation)) return undefined;

  const { shift, degree: p } = scaling;
  const { kappa, rate } = underNumeraire(equation, p);
  if (!readsOnlyTime(kappa)) return undefined;
  const grown = integralOverTime(kappa, duration);
  const shrink = (t: number): number => Math.exp(grown(t) - grown(duration));
  const weightAt = functionOfTime(c);
  const breaks = fixing?.dates ?? timeBreaks([c, kappa], duration);
  const { total, after } = stillToAccrue(fixing, (t) => weightAt(t) * shrink(t), breaks, duration);
  const gap = operation("-", variable("x"), expressionOfTime("q", after, breaks));
  // Before the end, z gives the ratio a/x through q, and below z = q there is nothing that a path can reach.
  const ratio = operation("max", operation("/", gap, expressionOfTime("shrink", shrink, [])), constant(0));
  const startOf = (spot: number): number => ((initial - shift) / spot) * shrink(0) + total;

  // The volatility vanishes on z = q(t), which sweeps [0, q(0)] with a layer about 1/∫σ² of that wide.
  const turnover = 1 + integralOverTime(atUsualFactor(equation, variance), duration)(duration) / 4;
  const layer = Math.abs(total) / turnover;
  const sweep = { at: total / 2, scale: Math.abs(total) / 2, spacing: Math.max(layer / 2, Math.abs(total) / 8) };
  return {
    equation: {
      ...equation,
      scale: "level",
      start: startOf(start),
      drift: constant(0),
      variance: operation("*", variance, operation("*", gap, gap)),
      rate,
      factor: factorUnder(equation, p, operation("negate", gap)),
      payoff: substitute(
        payoff,
        new Map([
          ["x", constant(1)],
          [name, early ? ratio : operation("+", variable("x"), constant(shift))],
        ]),
      ),
      accruals: [],
      events: eventsOfKind(equation, "exercise"),
      foci: total === 0 ? [] : [sweep, ...[0, total].map((at) => ({ at, scale: layer / 2, spacing: layer / 2 }))],
      extraSteps: turnover - 1,
      notes: [...equation.notes, `The payoff scales with x and ${name} together, so one axis serves for both.`],
    },
    startOf,
    timeless: false,
    magnitude: start ** p,
    feature: name,
    restore: (reading, spot) => ({
      slopes: [spot ** (p - 1) * shrink(0) * reading.delta],
      ...scaleBack(reading, spot, startOf(spot) - total, p),
    }),
  };
}
