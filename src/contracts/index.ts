import type * as z from "zod/mini";
import { tagged } from "../problem/fields.js";
import { accumulator } from "./accumulator.js";
import { asian } from "./asian.js";
import { autocallable } from "./autocallable.js";
import { barrier } from "./barrier.js";
import { cliquet } from "./cliquet.js";
import type { Context, Translation } from "./contract.js";
import { convertible } from "./convertible.js";
import { cumulativeParisian } from "./cumulative-parisian.js";
import { requireStated } from "./dates.js";
import { floatingCorridorVariance } from "./floating-corridor-variance.js";
import { forwardStart } from "./forward-start.js";
import { lookback } from "./lookback.js";
import { parisian } from "./parisian.js";
import { rangeAccrual } from "./range-accrual.js";
import { step } from "./step.js";
import { timer } from "./timer.js";
import { touch } from "./touch.js";
import { vanilla } from "./vanilla.js";
import { varianceOption, varianceSwap } from "./variance.js";

const CONTRACTS = [
  vanilla,
  asian,
  lookback,
  barrier,
  touch,
  cumulativeParisian,
  step,
  rangeAccrual,
  varianceSwap,
  varianceOption,
  timer,
  floatingCorridorVariance,
  parisian,
  forwardStart,
  cliquet,
  autocallable,
  accumulator,
  convertible,
] as const;

type Schema = (typeof CONTRACTS)[number]["schema"];
export const contractSchema = tagged(...(CONTRACTS.map(({ schema }) => schema) as [Schema, ...Schema[]]));
export type ContractInput = z.infer<typeof contractSchema>;

export type Terms<Type extends ContractInput["type"]> = Extract<ContractInput, { type: Type }>;

const BY_TYPE = new Map(CONTRACTS.map((contract) => [contract.schema.shape.type.def.values[0], contract]));

/** What may say how the price stood on past monitoring dates. A contract must state the first that it has. */
const MONITORED_SO_FAR = ["timeSoFar", "extremumSoFar", "touched"];

export function translateContract(terms: ContractInput, context: Context): Translation {
  const contract = BY_TYPE.get(terms.type) as (typeof CONTRACTS)[number];
  const field = MONITORED_SO_FAR.find((name) => name in contract.schema.shape);
  const given: Record<string, unknown> = terms;
  if (field && Array.isArray(given.monitoring))
    requireStated(given.monitoring, "monitoring", { [field]: given[field] });
  return contract.translate(terms as never, context);
}
