import Complex from "complex.js";
import { type Reference, settled } from "./quadrature.js";

// Occupation times of a standard Brownian motion W from 0, by Feynman–Kac and Talbot's inversion.

/** f(y) = Σ size · exp(growth · y) over the terms with from < y < to. */
export type Exponentials = readonly { size: number; growth: number; from: number; to: number }[];

/** ∫₀^∞ E[exp(−∫₀ᵗ killing(W) ds) f(Wₜ)] dt: the solution at 0 of ½u″ − killing·u = −f, constant between edges. */
function resolvent(f: Exponentials, edges: readonly number[], killing: (y: number) => Complex): Complex {
  const cuts = [...new Set([0, ...edges, ...f.flatMap(({ from, to }) => [from, to])])].filter(Number.isFinite);
  // From each infinity inwards, carry the relation u′ = slope · u + offset that a bounded solution obeys.
  const sweep = (side: number): [Complex, Complex] => {
    const stops = cuts.map((cut) => cut * side).filter((cut) => cut <= 0);
    let [slope, offset] = [Complex.ZERO, Complex.ZERO];
    stops.sort((a, b) => a - b);
    stops.forEach((to, i) => {
      const from = stops[i - 1] ?? to - 1;
      const middle = (side * (from + to)) / 2;
      const rate = killing(middle);
      const k = rate.mul(2).sqrt();
      const terms = f.filter((term) => term.from < middle && middle < term.to);
      const mismatch = (y: number): Complex =>
        terms.reduce((sum, { size, growth }) => {
          const particular = new Complex(size * Math.exp(growth * side * y)).div(rate.sub(growth ** 2 / 2));
          return sum.add(particular.mul(slope.sub(growth * side)));
        }, Complex.ZERO);
      if (i === 0) slope = k;
      else {
        const decay = k.mul(from - to).exp();
        const [even, odd] = [Complex.ONE.add(decay.mul(decay)), Complex.ONE.sub(decay.mul(decay))];
        const gain = k.div(k.mul(even).add(slope.mul(odd)));
        offset = offset.add(mismatch(from)).mul(gain).mul(decay).mul(2);
        slope = gain.mul(slope.mul(even).add(k.mul(odd)));
      }
      offset = offset.sub(mismatch(to));
    });
    return [slope, offset];
  };
  const [[leftSlope, leftOffset], [rightSlope, rightOffset]] = [sweep(1), sweep(-1)];
  return leftOffset.add(rightOffset).div(leftSlope.add(rightSlope)).neg();
}

/** Nodes and weights with g(time) = Σ weight · ĝ(node), on Weideman's contour moved right by `shift`. */
function talbot(time: number, size: number, shift: number): { node: Complex; weight: Complex }[] {
  return Array.from({ length: size }, (_, k) => {
    const angle = Math.PI * ((2 * k + 1) / size - 1);
    const cotangent = 1 / Math.tan(0.6407 * angle);
    const node = new Complex(0.5017 * angle * cotangent - 0.6122, 0.2645 * angle).mul(size / time).add(shift);
    const tangent = new Complex(0.5017 * (cotangent - 0.6407 * angle * (1 + cotangent ** 2)), 0.2645);
    return { node, weight: node.mul(time).exp().mul(tangent).div(0, time) };
  });
}

const abscissa = (f: Exponentials): number => Math.max(0, ...f.map(({ growth }) => growth ** 2 / 2));
const sizeOf = (f: Exponentials): number => Math.max(0, ...f.map(({ size }) => Math.abs(size)));

/** f(y) · exp(drift · y − drift² · time / 2): Girsanov's density gives W that drift. */
export function withDrift(f: Exponentials, drift: number, time: number): Exponentials {
  const factor = Math.exp((-time * drift ** 2) / 2);
  return f.map((term) => ({ ...term, size: term.size * factor, growth: term.growth + drift }));
}

/** E[exp(−Σ rates[k] · time in cell k) f(W at `time`)]. */
export function killedExpectation(f: Exponentials, time: number, edges: number[], rates: number[]): Reference {
  const rateAt = (y: number): number => rates[edges.filter((edge) => edge <= y).length];
  const invert = (size: number): number =>
    talbot(time, size, abscissa(f) - Math.min(...rates)).reduce(
      (sum, { node, weight }) => sum + weight.mul(resolvent(f, edges, (y) => node.add(rateAt(y)))).re,
      0,
    );
  return settled(invert(28), invert(36), sizeOf(f));
}

/** The time Γ that W spends between `lower` and `upper` by `time`, against a threshold between 0 and `time`. */
export interface Sojourn {
  readonly lower: number;
  readonly upper: number;
  readonly time: number;
  readonly threshold: number;
}

/**
 * E[f(W); Γ > threshold] or E[f(W) (Γ − threshold)⁺]. Each is smooth in the threshold and in the rest of the time,
 * and is inverted in both.
 */
export function sojournExpectation(f: Exponentials, sojourn: Sojourn, pays: "indicator" | "excess"): Reference {
  const { lower, upper, time, threshold } = sojourn;
  const transform = (inside: Complex, outside: Complex): Complex =>
    resolvent(f, [lower, upper], (y) => (lower < y && y < upper ? inside : outside));
  // −∂/∂inside where the two rates meet, by Cauchy's formula on a small circle.
  const sensitivity = (rate: Complex): Complex => {
    let sum = Complex.ZERO;
    for (let k = 0; k < 8; k++) {
      const nudge = new Complex({ abs: 0.01 * rate.sub(abscissa(f)).abs(), arg: (Math.PI * k) / 4 });
      sum = sum.sub(transform(rate.add(nudge), rate).div(nudge));
    }
    return sum.div(8);
  };
  const invert = (size: number): number => {
    const inner = talbot(threshold, size + 6, abscissa(f));
    let sum = 0;
    for (const outside of talbot(time - threshold, size, abscissa(f)).slice(size / 2)) {
      const free = transform(outside.node, outside.node);
      const mean = pays === "excess" ? sensitivity(outside.node) : undefined;
      for (const inside of inner) {
        const gap = inside.node.sub(outside.node);
        const tail = free.sub(transform(inside.node, outside.node)).div(gap);
        sum += 2 * (mean ? mean.sub(tail).div(gap) : tail).mul(inside.weight).mul(outside.weight).re;
      }
    }
    return sum;
  };
  return settled(invert(22), invert(28), 10 * sizeOf(f));
}
