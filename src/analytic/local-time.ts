import { normalCdf, normalDensity, normalPositivePart } from "./normal.js";

/** An accrued occupation measure: `times` at `levels`, or spread evenly between `edges`. */
export type Occupation = { levels: number[]; times: number[] } | { edges: number[]; times: number[] };

/** v(T) = E L_T(X_T) = √(2T/π), the expected local time of a standard Brownian motion at its final level. */
export function spotLocalTime(time: number): number {
  return Math.sqrt((2 * time) / Math.PI);
}

/** v^ε(T) = (2/ε) ∫₀^ε E(X_T − y)⁺ dy: the expected occupation of X_T ± ε, over 2ε. */
export function spotCorridorTime(time: number, halfWidth: number): number {
  const z = halfWidth / Math.sqrt(time);
  const tail = (1 + z * z) * normalCdf(-z) - z * normalDensity(z);
  return (time * (0.5 - tail)) / halfWidth;
}

/** The coefficients of 1, ε and ε² in the expansion of v^ε(T). The next term is of order ε⁴. */
export function spotCorridorExpansion(time: number): [number, number, number] {
  return [spotLocalTime(time), -0.5, 1 / Math.sqrt(18 * Math.PI * time)];
}

/**
 * v(o, x) = ∫ φ_T(y − x) o(dy) + v(T), with T the time left: the accrued occupation under the heat kernel, plus what
 * is still to come. With a half width, the kernel is averaged over ± ε and v^ε stands for v.
 */
export function spotLocalTimeFrom(occupation: Occupation, spot: number, time: number, halfWidth = 0): number {
  const deviation = Math.sqrt(time);
  // The heat kernel and its first two antiderivatives: each average over an interval takes the next one.
  const antiderivatives = [
    (gap: number): number => normalDensity(gap / deviation) / deviation,
    (gap: number): number => normalCdf(gap / deviation),
    (gap: number): number => normalPositivePart(gap, deviation),
  ];
  const kernel = (order: number, level: number): number => {
    if (halfWidth === 0) return antiderivatives[order](level - spot);
    const next = antiderivatives[order + 1];
    return (next(level - spot + halfWidth) - next(level - spot - halfWidth)) / (2 * halfWidth);
  };
  const weight = (k: number): number => {
    if ("levels" in occupation) return kernel(0, occupation.levels[k]);
    const [from, to] = occupation.edges.slice(k);
    return (kernel(1, to) - kernel(1, from)) / (to - from);
  };
  const fresh = halfWidth === 0 ? spotLocalTime(time) : spotCorridorTime(time, halfWidth);
  return occupation.times.reduce((sum, mass, k) => sum + mass * weight(k), fresh);
}
