import fc from "fast-check";

/** The paper's problem, with any fields replaced. */
export function walkProblem(steps, { model = {}, feature = {}, ...fields } = {}) {
  return {
    model: { type: "trinomial-walk", steps, ...model },
    horizon: { time: 1 },
    features: { L: { type: "local-time", level: "spot", ...feature } },
    payoff: "L",
    exercise: "american",
    ...fields,
  };
}

/** Every reachable state of the 20-step walk, from the reference cases. */
export const EXACT_20 = 0.94582133706369;

const PAYOFFS = {
  L: ({ L }) => L,
  "exp(-t) * L + t / 5": ({ L, t }) => Math.exp(-t) * L + t / 5,
  "(1 + tanh(x)) * L - x ^ 2 / 4": ({ L, x }) => (1 + Math.tanh(x)) * L - x ** 2 / 4,
  "t - L / 2": ({ L, t }) => t - L / 2,
  "max(x, 0) - t / 3": ({ x, t }) => Math.max(x, 0) - t / 3,
};

const decimal = (min, max) => fc.integer({ min: 100 * min, max: 100 * max }).map((n) => n / 100);
const perhaps = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });

/** Walks of `least` to `most` steps, over every kind of term. */
export function walkProblems(least, most) {
  return fc
    .record({
      steps: fc.integer({ min: least, max: most }),
      model: fc.record({ start: decimal(-1, 1), drift: perhaps(decimal(-0.5, 0.5)), volatility: decimal(0.75, 2) }),
      feature: fc.record({
        halfWidth: perhaps(decimal(0.25, 2)),
        clock: fc.constantFrom("calendar", "variance"),
        initial: perhaps(fc.record({ levels: fc.constant([-0.4137, 0.9371]), times: fc.constant([0.3, 0.2]) })),
      }),
      payoff: fc.constantFrom(...Object.keys(PAYOFFS)),
      style: fc.constantFrom("american", "european", "bermudan"),
    })
    .map(({ steps, style, ...terms }) => {
      const dates = [1, 3, 4].filter((step) => step < steps).map((step) => step / steps);
      return walkProblem(steps, { ...terms, exercise: style === "bermudan" ? dates : style });
    });
}

/**
 * The value over all 3^N paths, straight from the definition. With `stops(step, nodes)` it is the value of that rule,
 * and otherwise of the best one.
 */
export function overEveryPath({ model, features, payoff, exercise }, stops) {
  const { steps, start = 0, drift = 0, volatility = 1 } = model;
  const { halfWidth, clock, initial = { levels: [], times: [] } } = features.L;
  const spacing = volatility * Math.sqrt(3 / steps);
  const u = drift / (volatility * Math.sqrt(steps));
  const weights = [(1 + u * u) / 6 - u / Math.sqrt(12), (2 - u * u) / 3, (1 + u * u) / 6 + u / Math.sqrt(12)];
  const reach = halfWidth ?? spacing / 2;
  const reward = (nodes) => {
    const x = start + spacing * (nodes.at(-1) ?? 0);
    const near = (level) => Math.abs(level - x) <= reach + 1e-13;
    const visits = nodes.filter((node) => near(start + spacing * node)).length;
    const accrued = initial.times.reduce((sum, time, k) => sum + time * near(initial.levels[k]), 0);
    const L = ((visits * (clock === "variance" ? volatility ** 2 : 1)) / steps + accrued) / (2 * reach);
    return PAYOFFS[payoff]({ L, x, t: nodes.length / steps });
  };
  const value = (nodes) => {
    const step = nodes.length;
    const allowed = exercise === "american" || (Array.isArray(exercise) && exercise.includes(step / steps));
    if (step === steps || (allowed && stops?.(step, nodes))) return reward(nodes);
    const next = weights.reduce((sum, weight, k) => sum + weight * value([...nodes, (nodes.at(-1) ?? 0) + k - 1]), 0);
    return allowed && !stops ? Math.max(reward(nodes), next) : next;
  };
  return value([]);
}

/** A path's nodes, as the policy wants them. */
export function stateOf(nodes) {
  const step = nodes.length;
  const node = nodes.at(-1) ?? 0;
  const visits = new Array(2 * step + 1).fill(0);
  for (const visited of nodes) visits[step + visited - node]++;
  return { step, visits, node };
}
