import { blackScholes, type EuropeanOption } from "../../src/analytic/black-scholes.js";
import { normalCdf } from "../../src/analytic/normal.js";
import { exact, gaussLegendre, type RealFunction, type Reference, settled, sumOver } from "./quadrature.js";

type Option = Required<EuropeanOption>;

/** Barycentric interpolation through values at the Chebyshev extrema `nodes`. */
function interpolant(nodes: readonly number[], values: readonly number[]): RealFunction {
  return (z) => {
    let [top, bottom] = [0, 0];
    for (let i = 0; i < nodes.length; i++) {
      if (z === nodes[i]) return values[i];
      const weight = ((i % 2 ? -1 : 1) * (i === 0 || i === nodes.length - 1 ? 0.5 : 1)) / (z - nodes[i]);
      top += weight * values[i];
      bottom += weight;
    }
    return top / bottom;
  };
}

/**
 * The European put plus the early-exercise premium. The boundary B is the fixed point of the value-matching
 * equation, with log²(B/B(0)) interpolated in the fourth root of the time left.
 */
function putByIntegralEquation(option: Option, size: number): number {
  const { spot, strike, maturity, volatility, rate, dividendYield } = option;
  const start = dividendYield > rate ? (strike * rate) / dividendYield : strike;
  const nodes = Array.from({ length: size + 1 }, (_, i) => (1 - Math.cos((Math.PI * i) / size)) / 2);
  const d1 = (time: number, logRatio: number): number =>
    (logRatio + (rate - dividendYield + volatility ** 2 / 2) * time) / (volatility * Math.sqrt(time));
  const d2 = (time: number, logRatio: number): number => d1(time, logRatio) - volatility * Math.sqrt(time);
  // ∫₀^end f, in a variable that straightens a square root at either end.
  const over = (rule: ReturnType<typeof gaussLegendre>, end: number, f: RealFunction): number =>
    sumOver(rule, (u) => f(end * Math.sin((Math.PI * u) / 2) ** 2) * end * (Math.PI / 2) * Math.sin(Math.PI * u));
  const depthFrom = (depths: number[]): RealFunction => {
    const squared = interpolant(
      nodes,
      depths.map((depth) => depth ** 2),
    );
    return (left) => Math.sqrt(Math.max(squared(Math.sqrt(Math.sqrt(Math.max(left, 0) / maturity))), 0));
  };

  const rule = gaussLegendre(2 * size);
  let depths = nodes.map((z) => 0.5 * volatility * Math.sqrt(maturity) * z * z);
  for (let iteration = 0; iteration < 2 * size; iteration++) {
    const depthAt = depthFrom(depths);
    depths = depths.map((depth, i) => {
      if (i === 0) return 0;
      const left = maturity * nodes[i] ** 4;
      const leg = (yieldRate: number, d: typeof d1): number =>
        Math.exp(-yieldRate * left) * normalCdf(d(left, Math.log(start / strike) - depth)) +
        yieldRate * over(rule, left, (t) => Math.exp(-yieldRate * t) * normalCdf(d(t, depthAt(left - t) - depth)));
      return Math.max(Math.log((start * leg(dividendYield, d1)) / (strike * leg(rate, d2))), 0);
    });
  }
  if (spot <= start * Math.exp(-depths[size])) return strike - spot;
  const depthAt = depthFrom(depths);
  const premium = over(gaussLegendre(8 * size), maturity, (t) => {
    const logRatio = Math.log(spot / start) + depthAt(maturity - t);
    const interest = rate * strike * Math.exp(-rate * t) * normalCdf(-d2(t, logRatio));
    return interest - dividendYield * spot * Math.exp(-dividendYield * t) * normalCdf(-d1(t, logRatio));
  });
  return blackScholes(option).value + premium;
}

/** An American call or put. There is no answer where negative rates give two boundaries. */
export function americanVanilla(option: Option): Reference | undefined {
  const { right, spot, strike, maturity, volatility, rate, dividendYield } = option;
  if (right === "call") {
    const mirror = { spot: strike, strike: spot, rate: dividendYield, dividendYield: rate };
    return americanVanilla({ ...option, right: "put", ...mirror });
  }
  if (volatility * maturity === 0) {
    const turn = Math.log((rate * strike) / (dividendYield * spot)) / (rate - dividendYield);
    const times = turn > 0 && turn < maturity ? [0, turn, maturity] : [0, maturity];
    return exact(Math.max(...times.map((time) => blackScholes({ ...option, maturity: time }).value)), strike);
  }
  if (rate <= 0 && dividendYield >= rate) return exact(blackScholes(option).value, strike);
  if (rate < 0) return undefined;
  return settled(putByIntegralEquation(option, 14), putByIntegralEquation(option, 22), 100 * strike);
}
