// The residual of the chain rule of forward occupation shrinks like the time step, or like its root with the model's drift.
import { formatError, formatTable } from "../../src/report/table.js";
import { CHAIN_RULE_MODELS, chainRuleRates } from "../support/chain-rule.js";

const STEPS = [16, 64, 256];
const ORDERS = { realised: 1, expected: 0.5 };

const rows = [];
for (const [name, model] of Object.entries(CHAIN_RULE_MODELS)) {
  const rates = await chainRuleRates(model, STEPS, 2000);
  for (const term of ["realised", "expected"] as const) {
    const { sizes, order } = rates[term];
    if (!(Math.abs(order - ORDERS[term]) <= 0.1)) process.exitCode = 1;
    rows.push([name, term, ...sizes.map(formatError), order.toFixed(2)]);
  }
}
console.log(formatTable([["model", "second-order term", ...STEPS.map((count) => `${count} steps`), "order"], ...rows]));
