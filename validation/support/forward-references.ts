// What the total mass of the forward occupation models must reproduce, worked out without them.
import Complex from "complex.js";
import { normalCdf } from "../../src/analytic/normal.js";
import { Random } from "../../src/numerics/random.js";

function midpoint(f: (x: number) => number, from: number, to: number, count: number): number {
  let sum = 0;
  for (let k = 0; k < count; k++) sum += f(from + ((k + 0.5) * (to - from)) / count);
  return (sum * (to - from)) / count;
}

/** dV = reversion · (mean − V) dt + volOfVariance · √V dZ. */
export interface Heston {
  readonly variance: number;
  readonly mean: number;
  readonly reversion: number;
  readonly volOfVariance: number;
  readonly correlation: number;
}

/** E exp(A + B·V₀), where B′ = source − decay·B + ½η²B² and A′ = reversion · mean · B, from zero. */
function riccati(
  { variance, mean, reversion, volOfVariance }: Heston,
  source: Complex,
  decay: Complex,
  time: number,
): Complex {
  const eta2 = volOfVariance ** 2;
  const root = decay
    .mul(decay)
    .sub(source.mul(2 * eta2))
    .sqrt();
  const [low, fade] = [decay.sub(root), root.mul(-time).exp()];
  const ratio = low.div(decay.add(root));
  const damped = Complex.ONE.sub(ratio.mul(fade));
  const b = low.mul(Complex.ONE.sub(fade)).div(damped);
  const a = low.mul(time).sub(damped.div(Complex.ONE.sub(ratio)).log().mul(2));
  return a
    .mul(reversion * mean)
    .add(b.mul(variance))
    .div(eta2)
    .exp();
}

/** E exp(−rate · ∫V dt). */
export function hestonLaplace(model: Heston, rate: number, time: number): number {
  return riccati(model, new Complex(-rate), new Complex(model.reversion), time).re;
}

/** A call with no interest, by Lewis's integral of the characteristic function. */
export function hestonCall(model: Heston, spot: number, strike: number, time: number): number {
  const term = (u: number): number => {
    const decay = new Complex(0.5, u).mul(-model.correlation * model.volOfVariance).add(model.reversion);
    const transform = riccati(model, new Complex(-(u * u + 0.25) / 2), decay, time);
    return transform.mul(new Complex(0, u * Math.log(spot / strike)).exp()).re / (u * u + 0.25);
  };
  return spot - (Math.sqrt(spot * strike) / Math.PI) * midpoint(term, 0, 200, 4000);
}

/** dξᵀ/ξᵀ = volOfVariance · exp(−reversion · (T − t)) dZ, from a flat curve. */
export interface Bergomi {
  readonly variance: number;
  readonly reversion: number;
  readonly volOfVariance: number;
}

/** The variance of the Ornstein–Uhlenbeck factor at `time`, times volOfVariance². */
const factorVariance = ({ reversion, volOfVariance }: Bergomi, time: number): number =>
  (volOfVariance ** 2 * (1 - Math.exp(-2 * reversion * time))) / (2 * reversion);

/** A call on the VIX: one Gaussian integral over the factor. */
export function bergomiVixCall(model: Bergomi, strike: number, time: number, window: number): number {
  const deviation = Math.sqrt(factorVariance(model, time));
  const term = (z: number): number => {
    const curve = (lag: number): number => {
      const loading = deviation * Math.exp(-model.reversion * lag);
      return Math.exp(loading * z - loading ** 2 / 2);
    };
    const vix = Math.sqrt((model.variance * midpoint(curve, 0, window, 40)) / window);
    return (Math.max(vix - strike, 0) * Math.exp((-z * z) / 2)) / Math.sqrt(2 * Math.PI);
  };
  return midpoint(term, -9, 9, 3000);
}

/** E (∫V dt)². */
export function bergomiSecondMoment(model: Bergomi, time: number): number {
  const pair = (s: number, t: number): number =>
    Math.exp(Math.exp(-model.reversion * (t - s)) * factorVariance(model, s));
  return 2 * model.variance ** 2 * midpoint((t) => midpoint((s) => pair(s, t), 0, t, 200), 0, time, 200);
}

/** A call on the spot with no interest: the factor is sampled exactly, and given its path the price is Black's. */
export function bergomiCall(
  model: Bergomi & { correlation: number },
  { spot, strike, time, paths, steps }: Record<"spot" | "strike" | "time" | "paths" | "steps", number>,
): { value: number; standardError: number } {
  const { variance, reversion, correlation } = model;
  const random = new Random(0, "bergomi");
  const dt = time / steps;
  const [fade, kick] = [Math.exp(-reversion * dt), Math.sqrt(factorVariance(model, dt))];
  const compensators = Array.from({ length: steps }, (_, n) => factorVariance(model, n * dt) / 2);
  let [sum, squares] = [0, 0];
  for (let path = 0; path < paths; path++) {
    let [factor, total, driven] = [0, 0, 0];
    for (let n = 0; n < steps; n++) {
      const [v, z] = [variance * Math.exp(factor - compensators[n]) * dt, random.normal()];
      total += v;
      driven += Math.sqrt(v) * z;
      factor = fade * factor + kick * z;
    }
    const forward = spot * Math.exp(correlation * driven - (correlation ** 2 * total) / 2);
    const deviation = Math.sqrt((1 - correlation ** 2) * total);
    const d = Math.log(forward / strike) / deviation + deviation / 2;
    const price = forward * normalCdf(d) - strike * normalCdf(d - deviation);
    sum += price;
    squares += price * price;
  }
  return { value: sum / paths, standardError: Math.sqrt((squares / paths - (sum / paths) ** 2) / (paths - 1)) };
}
