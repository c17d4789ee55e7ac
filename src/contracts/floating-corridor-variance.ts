import * as z from "zod/mini";
import { profileSchema } from "../problem/features.js";
import { mapping, positive } from "../problem/fields.js";
import { defineContract, life } from "./contract.js";

export const floatingCorridorVariance = defineContract(
  mapping({
    type: z.literal("floating-corridor-variance"),
    halfWidth: positive,
    varianceSoFar: z.optional(profileSchema),
    ...life,
  }),
  ({ maturity, halfWidth, varianceSoFar: initial }, { name }) => ({
    horizon: { time: maturity },
    features: { [name("around")]: { type: "local-time", level: "spot", clock: "variance", halfWidth, initial } },
    payoff: name("around"),
  }),
);
