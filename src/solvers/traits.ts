import { constantValue, variablesOf } from "../problem/expression/tree.js";
import type { Rule } from "../problem/problem.js";
import type { Equation, GridEvent } from "./equation.js";

/** Everything that an equation can have beyond one diffusion and a final payoff, in the words of a refusal. */
const TRAITS = {
  factor: "a second factor",
  accrual: "a feature that accrues",
  localTime: "a local time",
  profile: "occupation at the spot",
  extremum: "an extremum",
  extremumWindow: "an extremum that is watched in a window",
  state: "a state",
  cap: "a second horizon",
  fixing: "fixings",
  exercise: "early exercise",
  exit: "an exit",
  reflection: "a reflection",
  dividend: "a dividend or another move of x",
  payment: "an event that pays or stops on dates",
  choice: "an event that is chosen",
  assignment: "an event that sets a feature or x",
  continuousRule: "an event that is watched continuously",
} as const;
export type Trait = keyof typeof TRAITS;

/** What a scheme or a symmetry takes. It answers for every trait, so a new one does not compile until all have. */
export type Accepts = Readonly<Record<Trait, boolean>>;

/** Whether a rule only moves x, by a function of x alone and on no condition, as a dividend does. */
export function isDividend({ dates, when, pay, set, stop, choice }: Rule): boolean {
  const plain = dates !== undefined && constantValue(when) === 1 && constantValue(pay) === 0 && !stop && !choice;
  return plain && set.length === 1 && set[0].name === "x" && [...variablesOf(set[0].value)].join() === "x";
}

function traitsOfEvent(event: GridEvent): Trait[] {
  if (event.kind === "monitoring") return event.window ? ["extremumWindow"] : [];
  if (event.kind !== "rule") return [event.kind];
  if (isDividend(event)) return ["dividend"];
  return [
    event.dates ? "payment" : "continuousRule",
    ...(event.set.length > 0 ? (["assignment"] as const) : []),
    ...(event.choice ? (["choice"] as const) : []),
  ];
}

/** The field that something comes from, and what it is. */
interface Declined {
  readonly path: string;
  readonly what: string;
}

/** The first thing in the equation that is not accepted. */
export function declined(accepts: Accepts, equation: Equation): Declined | undefined {
  if (equation.factor && !accepts.factor) return { path: "model.factor", what: TRAITS.factor };
  const feature = (trait: Trait, { name }: { name: string }): Declined => ({
    path: `features.${name}`,
    what: TRAITS[trait],
  });
  for (const accrual of equation.accruals) {
    const trait = accrual.level === undefined ? "accrual" : "localTime";
    if (!accepts[trait]) return feature(trait, accrual);
  }
  if (equation.profiles.length > 0 && !accepts.profile) return feature("profile", equation.profiles[0]);
  if (equation.extrema.length > 0 && !accepts.extremum) return feature("extremum", equation.extrema[0]);
  if (equation.states.length > 0 && !accepts.state) return feature("state", equation.states[0]);
  for (const event of equation.events) {
    const trait = traitsOfEvent(event).find((candidate) => !accepts[candidate]);
    if (trait) return { path: event.path, what: TRAITS[trait] };
  }
  return equation.cap !== undefined && !accepts.cap ? { path: "horizon", what: TRAITS.cap } : undefined;
}
