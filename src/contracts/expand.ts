import { buildProblem, type Claim } from "../problem/claim.js";
import { readDividends } from "../problem/dividends.js";
import { invalid, OccupiedError } from "../problem/errors.js";
import { type ModelInput, originOf } from "../problem/models.js";
import type { Problem } from "../problem/problem.js";
import { DATE_RESOLUTION } from "../problem/schedule.js";
import { type ContractInput, translateContract } from "./index.js";

/** What stands beside a contract in a problem. */
type Surroundings = Partial<Claim> & { readonly model: ModelInput };

interface Expansion {
  readonly problem: Problem;
  readonly expanded: Claim & { model: ModelInput };
  readonly swapStrike?: number;
  /** Whether the translation looked at the spot. */
  readonly readsSpot: boolean;
}

/** The contract's field behind a field of the claim that it wrote. */
function contractField(path: string, terms: ContractInput, userFeatures: object): string | undefined {
  const [root, name = "", field = ""] = path.split(".");
  if (root.startsWith("exercise")) return `contract.${path}`;
  if (root === "exit" || root.startsWith("events")) {
    return /^(dates|from|to|lower|upper)\b/.test(name) ? `contract.${name.replace("dates", "monitoring")}` : "contract";
  }
  if (root !== "features" || Object.hasOwn(userFeatures, name)) return undefined;
  const dates = terms.type === "asian" ? "fixings" : "monitoring";
  if (field === "") return "contract";
  return `contract.${field.replace("dates", dates).replace("initial", "varianceSoFar")}`;
}

/** How much later than it falls due every payment is made. */
function lagOf({ paymentDate, maturity }: ContractInput): number | undefined {
  if (paymentDate === undefined) return undefined;
  const path = "contract.paymentDate";
  if (maturity === undefined) return invalid(path, "there is no maturity for it to follow.", "Give one.", paymentDate);
  if (paymentDate >= maturity * (1 - DATE_RESOLUTION)) return Math.max(paymentDate - maturity, 0);
  const reason = `${paymentDate} is before contract.maturity (${maturity}).`;
  return invalid(path, reason, "Give the time of the payment from today, not its delay.", paymentDate);
}

/** The problem that a contract stands for. An error in it names the contract's own field. */
export function expandContract(input: Surroundings, terms: ContractInput): Expansion {
  const { model, features = {} } = input;
  for (const key of ["horizon", "payoff", "exercise", "exit", "events", "lag"] as const) {
    if (input[key] === undefined) continue;
    const remedy = key === "exercise" ? "Move it into the contract." : "Remove it, or remove the contract.";
    invalid(key, "the contract already decides this.", remedy, input[key]);
  }
  const name = (wanted: string): string => (Object.hasOwn(features, wanted) ? name(`${wanted}_`) : wanted);
  const dividends = readDividends("dividends" in model ? model.dividends : [], "model.dividends");
  let readsSpot = false;
  const spot = (): number => {
    readsSpot = true;
    return originOf(model).start;
  };
  const {
    horizon,
    features: own,
    events,
    payoff,
    exit,
    swapStrike,
  } = translateContract(terms, { spot, dividends, name });
  const { exercise } = terms;
  const lag = lagOf(terms);
  try {
    const problem = buildProblem(model, { horizon, features: own, events, payoff, exit, exercise, lag }, features);
    const expanded = {
      model,
      horizon,
      features: { ...features, ...own },
      ...(events && { events }),
      payoff,
      ...(exit && { exit }),
      exercise,
      lag,
    };
    // A solver names an event by its path, and the user wrote no events.
    const rules = problem.rules.map((rule) => (rule.path === "exit" ? rule : { ...rule, path: "contract" }));
    return { problem: rules.length > 0 ? { ...problem, rules } : problem, expanded, swapStrike, readsSpot };
  } catch (error) {
    if (!(error instanceof OccupiedError)) throw error;
    const path = contractField(error.path, terms, features) ?? error.path;
    throw new OccupiedError(error.code, path, error.reason, error.remedy, error.received);
  }
}
