import { functionOfTime } from "../problem/expression/evaluate.js";
import { constantValue } from "../problem/expression/tree.js";
import type { Probe, RuleAction } from "./actions.js";
import { type Column, column, LANES } from "./columns.js";
import { ENDED } from "./euler.js";
import { EVERY_LANE, Lanes } from "./lanes.js";
import type { Paths } from "./paths.js";

/** The interest over a payment's lag is found to this accuracy, in no fewer and no more halvings than these. */
const INTEREST = { accuracy: 1e-12, leastDepth: 2, mostDepth: 30 };

/** ∫ f from a to b by adaptive Simpson's rule, which closes in on the jumps of a curve. */
function integrate(f: (t: number) => number, a: number, b: number, depth = 0): number {
  const [f0, f1, f2, f3, f4] = [0, 0.25, 0.5, 0.75, 1].map((share) => f(a + share * (b - a)));
  const coarse = ((b - a) * (f0 + 4 * f2 + f4)) / 6;
  const fine = ((b - a) * (f0 + 4 * f1 + 2 * f2 + 4 * f3 + f4)) / 12;
  const settled = depth >= INTEREST.leastDepth && !(Math.abs(fine - coarse) > INTEREST.accuracy);
  if (settled || depth === INTEREST.mostDepth) return fine;
  return integrate(f, a, 0.5 * (a + b), depth + 1) + integrate(f, 0.5 * (a + b), b, depth + 1);
}

/**
 * What each path is paid. A path that has ended stays as it was, so its last payment is worked out only when the block
 * is settled.
 */
export class Ledger {
  /** The payments so far that did not end the path, discounted to today. */
  readonly cash = column();
  /** Whether a choice that is always open could have been made an instant before the stops that now happen. */
  avoidable = false;

  private readonly ends = new Array<RuleAction | undefined>(LANES);
  private readonly wasAvoidable = new Uint8Array(LANES);
  private readonly lanes = new Lanes();
  private readonly last = column();
  /** Only a lag needs it, and then it reads t alone. */
  private rate?: (t: number) => number;
  private readonly fixedRate?: number;
  private delay = { t: 0, lag: 0, factor: 1 };

  constructor(private readonly paths: Paths) {
    this.fixedRate = constantValue(paths.problem.model.rate);
  }

  reset(): void {
    this.cash.fill(0);
    this.ends.fill(undefined);
    this.wasAvoidable.fill(0);
  }

  /** The discount over the lag of a rule's payment that falls due now on path i. */
  lagFactor({ event }: RuleAction, i: number): number {
    const { fixedRate, paths } = this;
    const lag = event.lag + paths.problem.lag;
    if (lag === 0) return 1;
    const t = fixedRate === undefined ? paths.t[i] : 0;
    if (t !== this.delay.t || lag !== this.delay.lag) {
      this.rate ??= functionOfTime(paths.problem.model.rate);
      const interest = fixedRate === undefined ? integrate(this.rate, t, t + lag) : fixedRate * lag;
      this.delay = { t, lag, factor: Math.exp(-interest) };
    }
    return this.delay.factor;
  }

  credit(rule: RuleAction, lanes: Lanes): void {
    const { cash, paths } = this;
    const amount = rule.pay(lanes);
    const discount = paths.discounts();
    lanes.each((i) => {
      if (!Number.isFinite(amount[i])) throw paths.notFinite(rule.payPath, amount[i], i);
      cash[i] += amount[i] * this.lagFactor(rule, i) * discount[i];
    });
  }

  stop(rule: RuleAction, lanes: Lanes): void {
    const avoidable = +(this.avoidable && rule.event.choice === undefined);
    lanes.each((i) => {
      this.paths.status[i] = ENDED;
      this.ends[i] = rule;
      this.wasAvoidable[i] = avoidable;
    });
  }

  /**
   * Writes all that each path has paid, discounted to today. A path that no rule ended gets the `payoff`. `escapes` are
   * the choices to stop that are open at every instant.
   */
  settle(out: Column, payoff: RuleAction, escapes: readonly RuleAction[], probe: Probe): void {
    const { paths, ends, last, cash } = this;
    for (const end of new Set(ends)) {
      const rule = end ?? payoff;
      const lanes = this.lanes.keep(EVERY_LANE, (i) => ends[i] === end);
      const amount = rule.pay(lanes);
      lanes.each((i) => {
        if (!Number.isFinite(amount[i])) throw paths.notFinite(rule.payPath, amount[i], i);
        last[i] = amount[i] * this.lagFactor(rule, i);
      });
    }
    probe.x.set(paths.spot());
    probe.t.set(paths.t);
    for (const choice of escapes.toReversed()) this.escape(choice);
    const discount = paths.discounts();
    for (let i = 0; i < LANES; i++) {
      out[i] = cash[i] + last[i] * discount[i];
      if (!Number.isFinite(out[i])) throw paths.notFinite("model.rate", -Math.log(discount[i]), i);
    }
  }

  /** A diffusion is continuous, so whoever may stop at any time can do so an instant before a forced stop. */
  private escape(choice: RuleAction): void {
    const { last } = this;
    const lanes = choice.holding(this.lanes.keep(EVERY_LANE, (i) => this.wasAvoidable[i] === 1));
    const amount = choice.pay(lanes);
    lanes.each((i) => {
      const offer = amount[i] * this.lagFactor(choice, i);
      if (choice.event.choice === "holder" ? offer > last[i] : offer < last[i]) last[i] = offer;
    });
  }
}
