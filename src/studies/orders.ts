/** One level of a refinement: its spacing, in any unit, its value, and the error in it that refining does not touch. */
export interface Sample {
  readonly spacing: number;
  readonly value: number;
  readonly noise: number;
}

/** What a sequence of refinements says of its limit. */
export interface Limit {
  /** The order between the last three levels, if their changes shrink and keep their sign. */
  observedOrder?: number;
  /** Set if `observedOrder` is that of what remains once the error of this higher declared order is removed. */
  removedOrder?: number;
  /** Whether the levels follow one power law, or no longer change. */
  asymptotic: boolean;
  /** Richardson's value if `asymptotic`, and otherwise the finest level's. */
  extrapolated: number;
  /** Covers only what was refined. */
  errorEstimate: number;
  warnings: string[];
}

/** Two orders that differ by no more than this are the same order. */
const ORDER_SLACK = 0.2;
const [LOWEST_ORDER, HIGHEST_ORDER] = [0.02, 30];
/** Rounding in a solve of many steps, relative to the value. */
const ROUNDING = 1e-12;

function isNoise(a: Sample, b: Sample): boolean {
  return Math.abs(b.value - a.value) <= a.noise + b.noise + ROUNDING * Math.abs(b.value);
}

/** The p for which value = limit + C·spacing^p passes through levels k − 2, k − 1 and k. */
export function orderAt(samples: readonly Sample[], k: number): number | undefined {
  if (k < 2) return undefined;
  const [a, b, c] = samples.slice(k - 2, k + 1);
  if (isNoise(a, b) || isNoise(b, c)) return undefined;
  const ratio = (a.value - b.value) / (b.value - c.value);
  // Increasing in p.
  const predicted = (p: number): number => ((a.spacing / b.spacing) ** p - 1) / (1 - (c.spacing / b.spacing) ** p);
  let [low, high] = [LOWEST_ORDER, HIGHEST_ORDER];
  if (!(ratio > predicted(low) && ratio < predicted(high))) return undefined;
  for (let pass = 0; pass < 50; pass++) {
    const middle = (low + high) / 2;
    if (predicted(middle) < ratio) low = middle;
    else high = middle;
  }
  return (low + high) / 2;
}

/** The limit of the power law of this order through two levels, with their noise as it is magnified on the way. */
function richardson(coarse: Sample, fine: Sample, order: number): { value: number; noise: number } {
  const gain = 1 / ((coarse.spacing / fine.spacing) ** order - 1);
  return {
    value: fine.value + gain * (fine.value - coarse.value),
    noise: (1 + gain) * fine.noise + gain * coarse.noise,
  };
}

function whyUnsettled(samples: readonly Sample[], last?: number, before?: number): string {
  if (samples.length < 3) return "an order needs three levels";
  const [a, b, c] = samples.slice(-3);
  if (isNoise(a, b) || isNoise(b, c)) return "a change is lost in the levels' own error";
  if ((a.value - b.value) * (b.value - c.value) < 0) return "the last two changes have opposite signs";
  if (last === undefined) return "the changes do not shrink";
  if (before === undefined) return `only one order was observed (${last.toFixed(2)})`;
  return `the observed order moved from ${before.toFixed(2)} to ${last.toFixed(2)}`;
}

/** Whether the last observed order can be relied on, given the one before it and the scheme's own. */
function isSettled(levels: number, last: number, before?: number, declared?: number): boolean {
  const from = (order = Infinity, other = last): number => Math.abs(order - other);
  if (before === undefined) return levels === 3 && from(declared) <= ORDER_SLACK;
  if (from(before) <= ORDER_SLACK / 2) return true;
  // An order that falls fast may be passing through the declared one, on its way to a lower.
  const near = from(declared, before) <= 3 * ORDER_SLACK;
  const slack = near ? ORDER_SLACK : before < last ? ORDER_SLACK / 2 : -1;
  return from(declared) <= slack && from(declared) < from(declared, before);
}

/** Extrapolates only on an order that has stopped moving, or that is closing on the declared one. */
function limitOfOneTerm(samples: readonly Sample[], declaredOrder?: number): Limit {
  const n = samples.length;
  const [a, b, c] = [3, 2, 1].map((back) => samples[Math.max(0, n - back)]);
  const [observedOrder, before] = [orderAt(samples, n - 1), orderAt(samples, n - 2)];
  const changes = [Math.abs(b.value - a.value), Math.abs(c.value - b.value)];
  if (n >= 3 && isNoise(a, b) && isNoise(b, c)) {
    const warnings = ["The last three levels agree within their own error, so no order can be observed."];
    return { asymptotic: true, extrapolated: c.value, errorEstimate: Math.max(...changes) + c.noise, warnings };
  }
  if (observedOrder === undefined || !isSettled(n, observedOrder, before, declaredOrder)) {
    const slow = observedOrder === undefined ? c : richardson(b, c, observedOrder);
    const errorEstimate = 2 * Math.max(...changes, Math.abs(slow.value - c.value)) + c.noise;
    const reason = whyUnsettled(samples, observedOrder, before);
    const warnings = [
      `The asymptotic regime has not been reached: ${reason}. Nothing is extrapolated; refine further.`,
    ];
    return { observedOrder, asymptotic: false, extrapolated: c.value, errorEstimate, warnings };
  }

  const confirmed = declaredOrder !== undefined && Math.abs(observedOrder - declaredOrder) <= ORDER_SLACK;
  const order = confirmed ? declaredOrder : observedOrder;
  const best = richardson(b, c, order);
  // The previous level's extrapolation, and this level's on an order that has drifted as far again.
  const rivals = [richardson(a, b, confirmed ? order : (before ?? order)), richardson(b, c, observedOrder)];
  if (!confirmed) rivals.push(richardson(b, c, Math.max(LOWEST_ORDER, 2 * order - (before ?? order))));
  const errorEstimate = 2 * Math.max(...rivals.map(({ value }) => Math.abs(value - best.value))) + best.noise;
  const warnings = [];
  if (declaredOrder !== undefined && observedOrder < declaredOrder - ORDER_SLACK) {
    const orders = `${observedOrder.toFixed(2)}, below the scheme's ${declaredOrder}`;
    warnings.push(
      `The order has settled at ${orders}, as it does at a kink or a free boundary that the grid cannot follow.`,
    );
  }
  return { observedOrder, asymptotic: true, extrapolated: best.value, errorEstimate, warnings };
}

/**
 * The limit of a refinement whose directions have these declared orders. With two, as when time is first order and
 * space second, the observed order drifts from one to the other; removing the higher term shows the lower one sooner.
 */
export function limitOf(samples: readonly Sample[], declaredOrders: readonly number[] = []): Limit {
  const [low, high] = [...new Set(declaredOrders)].sort((a, b) => a - b);
  const plain = limitOfOneTerm(samples, low);
  const confirms = ({ asymptotic, observedOrder = Infinity }: Limit): boolean =>
    asymptotic && Math.abs(observedOrder - low) <= ORDER_SLACK;
  if (high === undefined || samples.length < 4 || confirms(plain)) return plain;
  const reduced = samples.slice(1).map((fine, k) => {
    const [a, b] = [samples[k], fine].map(({ spacing }) => ({ spacing, value: spacing ** low, noise: 0 }));
    return { ...richardson(samples[k], fine, high), spacing: richardson(a, b, high).value ** (1 / low) };
  });
  const limit = limitOfOneTerm(reduced, low);
  return confirms(limit) ? { ...limit, removedOrder: high } : plain;
}
