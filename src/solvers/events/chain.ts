import { compile, type PointFunction } from "../../problem/expression/evaluate.js";
import { isComparison } from "../../problem/expression/switches.js";
import { constantValue, type Expression, OPERATORS, variablesOf } from "../../problem/expression/tree.js";
import type { Rule } from "../../problem/problem.js";
import { notFinite } from "../equation.js";

/**
 * A hash of every branch that an evaluation took. Between two points with the same one, the outcome is taken to be
 * smooth. The branches that read a feature which is smoothed along its own axis are kept apart.
 */
export class Signature {
  inX = 0;
  inLanes = 0;

  note(branch: number, lanewise = false): void {
    if (lanewise) this.inLanes = (Math.imul(this.inLanes, 31) + branch + 1) | 0;
    else this.inX = (Math.imul(this.inX, 31) + branch + 1) | 0;
  }
}

interface Link {
  readonly rule: Rule;
  /** Absent if it always holds, and if nothing is paid. */
  readonly when?: PointFunction;
  readonly pay?: PointFunction;
  readonly lanewise: boolean;
  readonly slots: readonly number[];
  readonly values: readonly PointFunction[];
  readonly results: Float64Array;
  /** Room for the state while a choice is weighed. */
  readonly trial: Float64Array;
}

/** A choice must gain more than this share of the value, so that rounding makes none. */
export const INDIFFERENCE = 1e-13;

/**
 * The rules of one instant, run forward on one state. Composing them before the grid is read means one interpolation a
 * date, of a solution that diffusion has already smoothed.
 */
export class Chain {
  readonly signature = new Signature();
  /** Whether the last run ended in a rule that stops. */
  stopped = false;
  private readonly links: Link[];

  /** `worth` values a state after the last rule, which only choices need. `lanewise` names the smoothed features. */
  constructor(
    rules: readonly Rule[],
    private readonly names: readonly string[],
    private readonly worth: (state: Float64Array) => number,
    private readonly lanewise: ReadonlySet<string> = new Set(),
  ) {
    this.links = rules.map((rule) => ({
      rule,
      when: constantValue(rule.when) ? undefined : this.traced(rule.when),
      pay: constantValue(rule.pay) === 0 ? undefined : this.traced(rule.pay),
      lanewise: this.readsLanewise(rule.when),
      slots: rule.set.map(({ name }) => names.indexOf(name)),
      values: rule.set.map(({ value }) => this.traced(value)),
      results: new Float64Array(rule.set.length),
      trial: new Float64Array(rule.choice ? names.length : 0),
    }));
  }

  /** Changes `state` to what the rules leave, and returns what they paid. */
  run(state: Float64Array): number {
    this.signature.inX = 0;
    this.signature.inLanes = 0;
    return this.runFrom(0, state);
  }

  private runFrom(first: number, state: Float64Array): number {
    const { links, signature } = this;
    let cash = 0;
    for (let k = first; k < links.length; k++) {
      const link = links[k];
      if (link.when) {
        const holds = link.when(state);
        if (Number.isNaN(holds)) this.fail(link, "when", holds, state);
        signature.note(holds === 0 ? 0 : 1, link.lanewise);
        if (holds === 0) continue;
      }
      if (link.rule.choice && !this.isChosen(k, state)) continue;
      cash += this.fire(link, state);
      if (link.rule.stop) {
        this.stopped = true;
        return cash;
      }
    }
    this.stopped = false;
    return cash;
  }

  private fire(link: Link, state: Float64Array): number {
    const { pay, slots, values, results } = link;
    const cash = pay ? pay(state) : 0;
    if (!Number.isFinite(cash)) this.fail(link, "pay", cash, state);
    for (let k = 0; k < slots.length; k++) {
      results[k] = values[k](state);
      if (!Number.isFinite(results[k])) this.fail(link, `set.${this.names[slots[k]]}`, results[k], state);
    }
    for (let k = 0; k < slots.length; k++) state[slots[k]] = results[k];
    return cash;
  }

  private valueFrom(first: number, state: Float64Array): number {
    const cash = this.runFrom(first, state);
    return this.stopped ? cash : cash + this.worth(state);
  }

  private isChosen(k: number, state: Float64Array): boolean {
    const { signature } = this;
    const link = this.links[k];
    const { trial, rule } = link;
    const { inX, inLanes } = signature;
    trial.set(state);
    const declined = this.valueFrom(k + 1, trial);
    trial.set(state);
    const taken = this.fire(link, trial) + (rule.stop ? 0 : this.valueFrom(k + 1, trial));
    const chosen = (rule.choice === "holder" ? taken - declined : declined - taken) > INDIFFERENCE * Math.abs(declined);
    signature.inX = inX;
    signature.inLanes = inLanes;
    signature.note(chosen ? 1 : 0);
    return chosen;
  }

  private fail({ rule: { path } }: Link, field: string, value: number, state: Float64Array): never {
    const whole = path.startsWith("events")
      ? `${path}.${field}`
      : path === "exit" && field === "pay"
        ? "exit.payoff"
        : path;
    throw notFinite(
      whole,
      value,
      this.names.map((name, slot) => [name, state[slot]]),
    );
  }

  private readsLanewise(node: Expression): boolean {
    return this.lanewise.size > 0 && [...variablesOf(node)].some((name) => this.lanewise.has(name));
  }

  /** Compiles an expression so that each comparison, max, min and abs notes the branch that it takes. */
  private traced(expression: Expression): PointFunction {
    const { signature } = this;
    return compile(expression, this.names, (node, [a, b]) => {
      const { operator } = node;
      if (!isComparison(node) && operator !== "max" && operator !== "min" && operator !== "abs") return undefined;
      const apply = OPERATORS[operator] as (a: number, b: number) => number;
      const [lanewise, compares] = [this.readsLanewise(node), isComparison(node)];
      return (values) => {
        const left = a(values);
        const right = b ? b(values) : 0;
        const result = apply(left, right);
        signature.note(compares ? result : left > right ? 1 : 0, lanewise);
        return result;
      };
    });
  }
}

/** A place where a signature changes, between two points that are as good as equal. */
export interface Break {
  readonly below: number;
  above: number;
}

const MOST_BREAKS = 8;

/** The places between `from` and `to` at which `signatureAt` changes, each to within `precision`. */
export function findBreaks(signatureAt: (at: number) => number, from: number, to: number, precision: number): Break[] {
  const breaks: Break[] = [];
  const last = signatureAt(to);
  for (let below = from, own = signatureAt(from); own !== last && breaks.length < MOST_BREAKS; ) {
    let [above, next] = [to, last];
    for (
      let middle = (below + above) / 2;
      above - below > precision && middle > below && middle < above;
      middle = (below + above) / 2
    ) {
      const found = signatureAt(middle);
      if (found === own) below = middle;
      else [above, next] = [middle, found];
    }
    breaks.push({ below, above });
    [below, own] = [above, next];
  }
  return breaks;
}
