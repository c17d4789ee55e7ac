import erfc from "@stdlib/math-base-special-erfc";

const ROOT_TWO_PI = Math.sqrt(2 * Math.PI);

/** The standard normal density φ. */
export function normalDensity(z: number): number {
  return Math.exp(-0.5 * z * z) / ROOT_TWO_PI;
}

/** The standard normal distribution Φ, with full relative accuracy in the lower tail. */
export function normalCdf(z: number): number {
  return 0.5 * erfc(-z * Math.SQRT1_2);
}

/** E max(mean + deviation·Z, 0): Bachelier's formula. */
export function normalPositivePart(mean: number, deviation: number): number {
  if (deviation === 0) return Math.max(mean, 0);
  return mean * normalCdf(mean / deviation) + deviation * normalDensity(mean / deviation);
}
