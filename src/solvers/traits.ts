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

/** The first thing in the equation that is not accepted: the field that it comes from, and what it is. */
export function declined(accepts: Accepts, equation: Equation): { path: string; what: string } | undefined {
  const feature = (trait: Trait, { name }: { name: string }): [Trait, string] => [trait, `features.${name}`];
  const present: [Trait, string][] = [
    ...(equation.factor ? [["factor", "model.factor"] as [Trait, string]] : []),
    ...equation.accruals.map((accrual) => feature(accrual.level === undefined ? "accrual" : "localTime", accrual)),
    ...equation.profiles.map((profile) => feature("profile", profile)),
    ...equation.extrema.map((extremum) => feature("extremum", extremum)),
    ...equation.states.map((state) => feature("state", state)),
    ...equation.events.flatMap((event) => traitsOfEvent(event).map((trait): [Trait, string] => [trait, event.path])),
    ...(equation.cap === undefined ? [] : [["cap", "horizon"] as [Trait, string]]),
  ];
  const [trait, path = ""] = present.find(([candidate]) => !accepts[candidate]) ?? [];
  return trait && { path, what: TRAITS[trait] };
}
