import Complex from "complex.js";
import type { HestonParameters } from "../problem/factor.js";
import { black, type Right } from "./black-scholes.js";
import { normalCdf } from "./normal.js";

/** The contour's angle to the real axis, where it helps (Andersen and Lake, 2018). */
const TILT = Math.PI / 12;
/** The trapezoid rule's first spacing in τ, how often it may be halved, and where τ ends: there |u| is above 10¹⁶. */
const RULE = { spacing: 0.25, mostHalvings: 12, end: 39 };
/** A term below this share of the accuracy ends a sum. */
const NEGLIGIBLE = 1e-4;

/** u, and the logarithm of all of the integrand that does not depend on the strike. */
interface Node {
  readonly u: Complex;
  readonly log: Complex;
}

const log1p = ({ re, im }: Complex): Complex =>
  new Complex(0.5 * Math.log1p(re * (2 + re) + im * im), Math.atan2(im, 1 + re));

/** E ∫₀ᵀ v dt. */
export function hestonTotalVariance(
  { variance, meanReversion, longRunVariance }: HestonParameters,
  time: number,
): number {
  const span = meanReversion === 0 ? time : -Math.expm1(-meanReversion * time) / meanReversion;
  return longRunVariance * (time - span) + variance * span;
}

/**
 * European prices at one maturity under Heston's model, undiscounted, by Lewis's integral of the characteristic function.
 * The contour is u = sinh(τ ± i·TILT)/2, on which the trapezoid rule converges geometrically, and the oscillation that
 * a low variance or a strong correlation leaves undamped on the real axis dies out. Strikes share its nodes.
 */
export class HestonSmile {
  /** By the sign of the tilt, then by the number of halvings. */
  private readonly nodes: Node[][][] = [[], [], []];
  private readonly totalVariance: number;
  private readonly isBlack: boolean;

  /** The spacing is halved until that changes a price by less than `accuracy` of the forward. */
  constructor(
    private readonly model: HestonParameters,
    private readonly time: number,
    private readonly accuracy = 1e-12,
  ) {
    this.totalVariance = hestonTotalVariance(model, time);
    this.isBlack = model.volatilityOfVariance === 0 || this.totalVariance === 0;
  }

  price(right: Right, forward: number, strike: number): number {
    if (this.isBlack || strike <= 0) return black(right, forward, strike, this.totalVariance);
    const meanOfLesser = Math.sqrt(forward * strike) * this.integrate(Math.log(forward / strike), 1, 0);
    return (right === "call" ? forward : strike) - Math.min(meanOfLesser, forward, strike);
  }

  /** The probability that the price ends above the strike. */
  probabilityAbove(forward: number, strike: number): number {
    const k = Math.log(forward / strike);
    if (this.isBlack) return normalCdf((k - this.totalVariance / 2) / Math.sqrt(this.totalVariance));
    return Math.exp(k / 2) * this.integrate(k, 0.5, 1);
  }

  /** (1/2π) ∫ (a − i·b·u) exp(iuk) φ(u − i/2) / (u² + ¼) du, or NaN if it does not settle. */
  private integrate(k: number, a: number, b: number): number {
    const { variance, meanReversion, longRunVariance, volatilityOfVariance, correlation } = this.model;
    // Far out, the integrand oscillates as exp(iu·frequency), and near 0 as exp(iuk). A tilt must damp both.
    const frequency =
      k - (correlation * (variance + meanReversion * longRunVariance * this.time)) / volatilityOfVariance;
    const tilt = k * frequency >= 0 ? Math.sign(frequency) : 0;
    let [sum, last] = [0, Number.NaN];
    for (let halvings = 0; halvings <= RULE.mostHalvings; halvings++) {
      const spacing = RULE.spacing / 2 ** halvings;
      this.nodes[tilt + 1][halvings] ??= [];
      const nodes = this.nodes[tilt + 1][halvings];
      for (let j = 0; ; j++) {
        const tau = spacing * (halvings === 0 ? j : 2 * j + 1);
        nodes[j] ??= this.nodeAt(tau, tilt * TILT);
        const { u, log } = nodes[j];
        const size = Math.exp(log.re - k * u.im);
        const phase = log.im + k * u.re;
        const term = (a + b * u.im) * Math.cos(phase) + (b && b * u.re * Math.sin(phase));
        sum += (tau === 0 ? 0.5 : 1) * size * term;
        if (!(size * (a + b * u.re) > NEGLIGIBLE * this.accuracy) || tau > RULE.end) break;
      }
      const value = (sum * spacing) / Math.PI;
      if (halvings > 1 && Math.abs(value - last) <= this.accuracy) return value;
      last = value;
    }
    return Number.NaN;
  }

  private nodeAt(tau: number, angle: number): Node {
    const point = new Complex(tau, angle);
    const u = point.sinh().div(2);
    // du/dτ = cosh/2 and u² + ¼ = cosh²/4.
    return { u, log: this.exponent(u).sub(point.cosh().div(2).log()) };
  }

  /** log φ(u − i/2), in a form that crosses no branch cut and keeps its digits as the volatility of variance vanishes. */
  private exponent(u: Complex): Complex {
    const { variance, meanReversion, longRunVariance, volatilityOfVariance: xi, correlation } = this.model;
    const q = u.mul(u).add(0.25);
    const beta = u.mul(0, -correlation * xi).add(meanReversion - (correlation * xi) / 2);
    const d = beta
      .mul(beta)
      .add(q.mul(xi * xi))
      .sqrt();
    const root = q.div(beta.add(d)).neg();
    const y = d.mul(-this.time).expm1().div(d.mul(2));
    const w = root.mul(y).mul(-xi * xi);
    const level = root.mul(this.time).sub(log1p(w).mul(2 / (xi * xi)));
    return level.mul(meanReversion * longRunVariance).add(q.mul(y).div(w.add(1)).mul(variance));
  }
}

export interface HestonOption {
  readonly right: Right;
  readonly strike: number;
  readonly maturity: number;
}

/** The value of a European option. The rate and the dividend yield default to 0. */
export function hestonValue(
  model: HestonParameters & { spot: number; rate?: number; dividendYield?: number },
  { right, strike, maturity }: HestonOption,
): number {
  const { spot, rate = 0, dividendYield = 0 } = model;
  const forward = spot * Math.exp((rate - dividendYield) * maturity);
  return Math.exp(-rate * maturity) * new HestonSmile(model, maturity).price(right, forward, strike);
}
