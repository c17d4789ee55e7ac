import { parseProblem } from "../../src/parse.js";
import { eventsOf } from "../../src/problem/events.js";
import { compile } from "../../src/problem/expression/evaluate.js";

/**
 * What a problem with states and dated events pays along one path, as [time, amount]. `priceAt` is the price after any
 * dividend. Nobody makes a choice, and an event with no dates is tried on the dates of the others.
 */
export function paymentsOf(input, priceAt: (time: number) => number): number[][] {
  const { problem } = parseProblem(input);
  const state = Object.fromEntries(problem.features.map(({ name, initial }) => [name, initial]));
  const read = (expression) => compile(expression, Object.keys(state))(Object.values(state));
  const rules = eventsOf(problem).filter(({ path, choice }) => path !== "model.dividends" && !choice);
  const round = (time) => Number(time.toFixed(10));
  const times = [...new Set([...rules.flatMap(({ dates }) => dates ?? []), problem.horizon.time].map(round))];
  const payments = [];
  const pay = (amount) => amount !== 0 && payments.push([round(state.t + problem.lag), Number(amount.toFixed(9))]);
  for (const t of times.sort((a, b) => a - b)) {
    Object.assign(state, { t, x: priceAt(t) });
    for (const { dates, window, when, set, stop, pay: amount } of rules) {
      const due = dates ? dates.map(round).includes(t) : !window || (window.from <= t && t <= window.to);
      if (!due || !read(when)) continue;
      pay(read(amount));
      if (stop) return payments;
      Object.assign(state, Object.fromEntries(set.map(({ name, value }) => [name, read(value)])));
    }
  }
  pay(read(problem.payoff));
  return payments;
}
