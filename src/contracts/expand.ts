import { buildProblem, type Claim } from "../problem/claim.js";
import { invalid, OccupiedError } from "../problem/errors.js";
import { type ModelInput, originOf } from "../problem/models.js";
import type { Problem } from "../problem/problem.js";
import { type ContractInput, translateContract } from "./index.js";

/** What stands beside a contract in a problem. */
type Surroundings = Partial<Claim> & { readonly model: ModelInput };

interface Expansion {
  readonly problem: Problem;
  readonly expanded: Claim & { model: ModelInput };
  readonly swapStrike?: number;
}

/** The contract's field behind a field of the claim that it wrote. */
function contractField(path: string, terms: ContractInput, userFeatures: object): string | undefined {
  const [root, name, field = ""] = path.split(".");
  if (root.startsWith("exercise")) return `contract.${path}`;
  if (root === "exit") return `contract.${name.replace("dates", "monitoring")}`;
  if (root !== "features" || Object.hasOwn(userFeatures, name)) return undefined;
  const dates = terms.type === "asian" ? "fixings" : "monitoring";
  return `contract.${field.replace("dates", dates).replace("initial", "varianceSoFar")}`;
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
  const { swapStrike, ...translation } = translateContract(terms, { spot: originOf(model).start, name });
  const claim = { ...translation, exercise: terms.exercise };
  try {
    const expanded = { model, ...claim, features: { ...features, ...claim.features } };
    return { problem: buildProblem(model, claim, features), expanded, swapStrike };
  } catch (error) {
    if (!(error instanceof OccupiedError)) throw error;
    const path = contractField(error.path, terms, features) ?? error.path;
    throw new OccupiedError(error.code, path, error.reason, error.remedy, error.received);
  }
}
