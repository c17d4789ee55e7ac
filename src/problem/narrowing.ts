import { expressionsOf, mapRule } from "./events.js";
import type { Expression, Opaque } from "./expression/tree.js";
import type { Problem } from "./problem.js";

/** Thrown through a solver when a callback reads a variable that it was taken not to. */
class ReadsMore extends Error {}

const callsBack = (node: Expression): boolean =>
  node.kind === "operation" ? node.args.some(callsBack) : node.kind === "opaque" && node.restrict !== undefined;

/** It must look wherever `narrow` does. */
function hasCallback({ model, features, payoff, exit, rules }: Problem): boolean {
  const { drift, volatility, rate, factor } = model;
  return (
    [drift, volatility, rate, payoff, factor?.drift, factor?.volatility, exit?.payoff].some(
      (part) => part && callsBack(part),
    ) ||
    features.some((feature) => feature.kind === "integral" && callsBack(feature.weight)) ||
    rules.some((rule) => expressionsOf(rule).some(callsBack))
  );
}

function narrow(problem: Problem, reads: Map<Opaque["restrict"], Set<string>>): Problem {
  const visit = (node: Expression): Expression => {
    if (node.kind === "operation") return { ...node, args: node.args.map(visit) };
    if (node.kind !== "opaque" || node.restrict === undefined) return node;
    const names = reads.get(node.restrict) ?? new Set();
    reads.set(node.restrict, names);
    return node.restrict(new Set(names), (name) => {
      names.add(name);
      return new ReadsMore();
    });
  };
  const { model, features, payoff, exit } = problem;
  const { factor } = model;
  return {
    ...problem,
    model: {
      ...model,
      drift: visit(model.drift),
      volatility: visit(model.volatility),
      rate: visit(model.rate),
      ...(factor && { factor: { ...factor, drift: visit(factor.drift), volatility: visit(factor.volatility) } }),
    },
    features: features.map((feature) =>
      feature.kind === "integral" ? { ...feature, weight: visit(feature.weight) } : feature,
    ),
    payoff: visit(payoff),
    rules: problem.rules.map((rule) => mapRule(rule, visit)),
    exit: exit && { ...exit, payoff: visit(exit.payoff) },
  };
}

/**
 * Runs a job on the problem with each callback taken to read only what it has been seen to read, so that it costs no
 * axis or row that it does not need. The job starts again whenever one reads more, which keeps this exact.
 */
export function withNarrowCallbacks<Result>(problem: Problem, job: (narrowed: Problem) => Result): Result {
  if (!hasCallback(problem)) return job(problem);
  const reads = new Map<Opaque["restrict"], Set<string>>();
  const again = (error: unknown): Result => {
    if (error instanceof ReadsMore) return attempt();
    throw error;
  };
  const attempt = (): Result => {
    try {
      const result = job(narrow(problem, reads));
      return result instanceof Promise ? (result.catch(again) as Result) : result;
    } catch (error) {
      return again(error);
    }
  };
  return attempt();
}
