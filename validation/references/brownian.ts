import { normalCdf, normalDensity } from "../../src/analytic/normal.js";
import { integrate, type RealFunction } from "./quadrature.js";

/** E exp(−rate ∫₀ᵀ X² dt) for a standard Brownian motion from `start`: Cameron and Martin's formula. */
export function cameronMartin(rate: number, time: number, start = 0): number {
  const frequency = Math.sqrt(2 * rate);
  return Math.exp(-0.5 * frequency * start ** 2 * Math.tanh(frequency * time)) / Math.sqrt(Math.cosh(frequency * time));
}

/** E f(the time spent above the start): Lévy's arcsine law, under which it is T sin²θ with θ uniform. */
export function arcsineExpectation(f: RealFunction, time: number, breaks: number[]): number {
  const angles = breaks.map((edge) => Math.asin(Math.sqrt(edge / time)));
  return (2 / Math.PI) * integrate((angle) => f(time * Math.sin(angle) ** 2), 0, Math.PI / 2, angles, 32);
}

/** E f(the local time at `distance` from the start), which has the law of (|W_T| − distance)⁺. */
export function localTimeExpectation(f: RealFunction, time: number, distance: number, breaks: number[]): number {
  const deviation = Math.sqrt(time);
  const weighted = (local: number): number =>
    (2 * f(local) * normalDensity((local + distance) / deviation)) / deviation;
  return (1 - 2 * normalCdf(-distance / deviation)) * f(0) + integrate(weighted, 0, 10 * deviation, breaks, 32);
}

/** E f(max − min), by Feller's density of the range. Below a quarter of √T that density is under 1e-30. */
export function rangeExpectation(f: RealFunction, time: number, breaks: number[]): number {
  const deviation = Math.sqrt(time);
  const weighted = (z: number): number => {
    let sum = 0;
    for (let k = 1; k * z < 10; k++) sum += (k % 2 ? 8 : -8) * k * k * normalDensity(k * z);
    return sum * f(z * deviation);
  };
  const standard = breaks.map((edge) => edge / deviation);
  return integrate(weighted, 0.25, 10, standard, 40);
}

/** dX = (constant + spot(t)·X + area·A) dt + volatility dW with dA = X dt: a Gaussian pair. */
export interface LinearSystem {
  readonly start: number;
  readonly initialArea: number;
  readonly constant: number;
  readonly spot: RealFunction;
  readonly area: number;
  readonly volatility: number;
}

/** The law of a·X + b·A at `time`, from the equations of the first two moments by Runge–Kutta. */
export function linearLaw(
  system: LinearSystem,
  time: number,
  a: number,
  b: number,
): { mean: number; deviation: number } {
  const { constant, spot, area, volatility } = system;
  const slope = (t: number, [x, sum, xx, xSum, sumSum]: number[]): number[] => [
    constant + spot(t) * x + area * sum,
    x,
    2 * (spot(t) * xx + area * xSum) + volatility ** 2,
    spot(t) * xSum + area * sumSum + xx,
    2 * xSum,
  ];
  const STEPS = 2000;
  const h = time / STEPS;
  let moments = [system.start, system.initialArea, 0, 0, 0];
  for (let n = 0; n < STEPS; n++) {
    const along = (direction: number[], length: number): number[] => moments.map((m, i) => m + length * direction[i]);
    const k1 = slope(n * h, moments);
    const k2 = slope((n + 0.5) * h, along(k1, h / 2));
    const k3 = slope((n + 0.5) * h, along(k2, h / 2));
    const k4 = slope((n + 1) * h, along(k3, h));
    moments = moments.map((m, i) => m + (h * (k1[i] + 2 * k2[i] + 2 * k3[i] + k4[i])) / 6);
  }
  const [x, sum, xx, xSum, sumSum] = moments;
  return { mean: a * x + b * sum, deviation: Math.sqrt(a * a * xx + 2 * a * b * xSum + b * b * sumSum) };
}
