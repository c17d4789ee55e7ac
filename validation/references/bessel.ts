// Squared Bessel processes, whose laws are mixtures of gamma laws. They give square-root and CEV diffusions theirs.

/** By Stirling's series, after shifting the argument to where that is good to rounding. */
function logGamma(a: number): number {
  if (a < 20) return logGamma(a + 1) - Math.log(a);
  const series = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / (1680 * a * a)) / (a * a)) / (a * a)) / a;
  return (a - 0.5) * Math.log(a) - a + 0.5 * Math.log(2 * Math.PI) + series;
}

/** xᵃ e⁻ˣ / Γ(a + 1), which is Poisson's weight for a whole a. */
const poisson = (a: number, x: number): number => Math.exp(a * Math.log(x) - x - logGamma(a + 1));

const termsFor = (mean: number): number[] =>
  Array.from({ length: Math.ceil(mean + 12 * Math.sqrt(mean) + 40) }, (_, j) => j);

/** The chance that a gamma variable of shape a and scale 1 exceeds x. */
export function gammaTail(a: number, x: number): number {
  return termsFor(x).reduce((rest, j) => rest - poisson(a + j, x), 1);
}

/** Σⱼ poisson(j + offset, mean) · weight(j) · gammaTail(shape + j, x). */
function mixedTail(mean: number, offset: number, shape: number, x: number, weight = (_: number): number => 1): number {
  let [sum, tail] = [0, gammaTail(shape, x)];
  for (const j of termsFor(mean)) {
    sum += poisson(j + offset, mean) * weight(j) * tail;
    tail += poisson(shape + j, x);
  }
  return sum;
}

/** dX = (inflow − reversion·X) dt + volatility·√X dW. */
export interface SquareRoot {
  readonly start: number;
  readonly inflow: number;
  readonly reversion: number;
  readonly volatility: number;
}

/** E max(X − strike, 0) and P(X > strike) at a time. */
export function squareRootCall(
  { start, inflow, reversion, volatility }: SquareRoot,
  time: number,
  strike: number,
): { call: number; digital: number } {
  const scale = (volatility ** 2 / 2) * (reversion === 0 ? time : -Math.expm1(-reversion * time) / reversion);
  const [mean, shape] = [(start * Math.exp(-reversion * time)) / scale, (2 * inflow) / volatility ** 2];
  const digital = mixedTail(mean, 0, shape, strike / scale);
  return { call: scale * mixedTail(mean, 0, shape + 1, strike / scale, (j) => shape + j) - strike * digital, digital };
}

/** E exp(−∫X dt), by Cox, Ingersoll and Ross. */
export function squareRootBond({ start, inflow, reversion, volatility }: SquareRoot, time: number): number {
  const root = Math.sqrt(reversion ** 2 + 2 * volatility ** 2);
  const divisor = (root + reversion) * Math.expm1(root * time) + 2 * root;
  const level = ((2 * root * Math.exp(((root + reversion) * time) / 2)) / divisor) ** ((2 * inflow) / volatility ** 2);
  return level * Math.exp((-2 * Math.expm1(root * time) * start) / divisor);
}

/** For dX = volatility·X^power dW from 1, with a power below 1: a call, and the chance of having been absorbed at 0. */
export function elasticCall(
  volatility: number,
  power: number,
  time: number,
  strike: number,
): { call: number; absorbed: number } {
  const index = 1 / (2 * (1 - power));
  const mean = 1 / (2 * time * (volatility * (1 - power)) ** 2);
  const x = mean * strike ** (1 / index);
  return {
    call: mixedTail(mean, 0, 1 + index, x) - strike * mixedTail(mean, index, 1, x),
    absorbed: gammaTail(index, mean),
  };
}
