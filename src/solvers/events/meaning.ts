import { cellOf } from "../../numerics/interpolation.js";
import { beyondFixedLevels, type Fixing, rule } from "../../problem/events.js";
import { constant, type Expression, operation, variable } from "../../problem/expression/tree.js";
import type { Rule } from "../../problem/problem.js";
import type { Equation, GridEvent } from "../equation.js";
import { expressionOfTime } from "../planning/breaks.js";

const X = variable("x");

/** The mass of the nearest date, as an expression in t. */
function massOf({ dates, masses }: Fixing): Expression {
  if (masses.every((mass) => Math.abs(mass - masses[0]) <= 1e-12 * Math.abs(mass))) return constant(masses[0]);
  const edges = [-Infinity, ...dates.slice(1).map((date, k) => (dates[k] + date) / 2), Infinity];
  return expressionOfTime("mass", (t) => masses[cellOf(edges, t)], []);
}

/** What an event means, as a rule. Any event can be replayed as that, and the other kinds only allow a quicker way. */
export function asRule(event: GridEvent, { payoff }: Pick<Equation, "payoff">): Rule {
  const { path, dates, window } = event;
  const setting = (name: string, value: Expression): Rule => rule({ path, dates, window, set: [{ name, value }] });
  switch (event.kind) {
    case "rule":
      return event;
    case "fixing":
      return setting(
        event.feature,
        operation("+", variable(event.feature), operation("*", massOf(event), event.weight)),
      );
    case "monitoring":
      return setting(event.feature, operation(event.extremum, variable(event.feature), X));
    case "exercise":
      return rule({ path: "payoff", dates, pay: payoff, stop: true, choice: "holder" });
    case "exit":
      return rule({ path, when: beyondFixedLevels(event), pay: event.pay, stop: true });
    case "reflection":
      return setting("x", operation(event.side === 1 ? "max" : "min", X, constant(event.level)));
  }
}

/** The final payoff, as the last rule of the horizon. */
export const finalRule = ({ payoff, duration }: Equation): Rule =>
  rule({ path: "payoff", dates: [duration], pay: payoff, stop: true });
