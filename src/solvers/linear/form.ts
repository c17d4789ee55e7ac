import { type AffineForm, affineForm } from "../../problem/expression/affine.js";
import { compile } from "../../problem/expression/evaluate.js";
import { hidesBreaks } from "../../problem/expression/switches.js";
import { type Expression, operation, substitute, variablesOf } from "../../problem/expression/tree.js";
import { dynamicsOf, type Equation, eventsOfKind, initialState, rulesOf, stateNames } from "../equation.js";
import { Agenda } from "../events/agenda.js";
import { type Accepts, declined } from "../traits.js";

const ACCEPTS: Accepts = {
  factor: false,
  accrual: true,
  localTime: true,
  profile: true,
  fixing: true,
  dividend: true,
  extremum: false,
  extremumWindow: false,
  state: false,
  cap: false,
  exercise: false,
  exit: false,
  reflection: false,
  payment: false,
  choice: false,
  assignment: false,
  continuousRule: false,
};

/** A callback has no formula to read, so its affine form is taken at 0 and 1 and then tried at other states. */
function probedForm(equation: Equation, payoff: Expression, features: readonly string[]): AffineForm | undefined {
  const at = (unit: string): Expression =>
    substitute(payoff, new Map(features.map((name) => [name, +(name === unit)])));
  const form = { offset: at(""), coefficients: features.map((name) => operation("-", at(name), at(""))) };
  const names = stateNames(equation);
  const [whole, offset, ...coefficients] = [payoff, form.offset, ...form.coefficients].map((part) =>
    compile(part, names),
  );
  for (let trial = 1; trial <= 200; trial++) {
    const draw = (k: number): number => (trial * Math.sqrt(2 + k * 1.37)) % 1;
    const state = initialState(equation).map((_, k) => 10 ** (8 * draw(k) - 6));
    state[0] = equation.scale === "price" ? equation.start * 4 ** (draw(0) - 0.5) : equation.start + 6 * draw(0) - 3;
    const terms = [offset(state), ...coefficients.map((part, k) => part(state) * state[2 + k]), -whole(state)];
    if (!(Math.abs(terms.reduce((sum, term) => sum + term)) <= 1e-11 * Math.max(...terms.map(Math.abs))))
      return undefined;
  }
  return form;
}

/** The payoff as an affine form in the features, if the equation is linear in the occupation measure. */
export function linearForm(equation: Equation): AffineForm | undefined {
  const features = stateNames(equation).slice(2);
  if (features.length === 0 || declined(ACCEPTS, equation)) return undefined;
  const read = variablesOf(...dynamicsOf(equation));
  if (features.some((name) => read.has(name))) return undefined;
  // A dividend reads the solution between nodes, where a fixing or the payoff of the same date would have left a jump.
  const agenda = new Agenda(
    [...eventsOfKind(equation, "fixing"), { path: "payoff", dates: [0, equation.duration] }],
    equation.duration,
  );
  if (equation.profiles.length === 0 && rulesOf(equation).some(({ dates = [] }) => agenda.on(dates[0]).length > 0))
    return undefined;
  const payoff = substitute(equation.payoff, new Map([["t", equation.duration]]));
  const onlyWay = equation.profiles.some(({ name }) => hidesBreaks(payoff, name));
  return onlyWay ? probedForm(equation, payoff, features) : affineForm(payoff, features);
}
