// Forward occupation times are martingales, and the total mass is Bergomi's model or Heston's.
import { formatError, formatTable } from "../../src/report/table.js";
import { bergomiTrials, hestonTrials, martingaleTrials } from "../support/forward-trials.js";

const sizes = { paths: 200_000, steps: 200 };
const trials = [
  ...(await martingaleTrials({ ...sizes, steps: 50 })),
  ...(await hestonTrials(sizes)),
  ...(await bergomiTrials(sizes)),
];
const rows = trials.map(({ name, value, expected, standardError }) => {
  const z = (value - expected) / standardError;
  if (!(Math.abs(z) <= 4)) process.exitCode = 1;
  return [name, value, expected, formatError(standardError), z.toFixed(1)];
});
console.log(formatTable([["quantity", "simulated", "expected", "standard error", "z"], ...rows]));
