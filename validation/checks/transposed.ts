// The forward pass is the transpose of the backward one, so on one grid their prices agree to rounding.
import { parseArgs } from "node:util";
import { OccupiedError } from "../../src/problem/errors.js";
import { bothWays, drawProblem } from "../support/transposed.js";

const { values } = parseArgs({
  options: { seed: { type: "string", default: "1" }, count: { type: "string", default: "600" } },
  strict: false,
});
const MOST_WORK = 5e7;

for (const factor of [false, true]) {
  let [ran, worst] = [0, 0];
  for (let index = 0; index < Number(values.count); index++) {
    const { id, problem } = drawProblem(String(values.seed), index, factor);
    if (factor && problem.model.type !== "heston") continue;
    const result = await bothWays(problem, MOST_WORK).catch((error) => {
      if (error instanceof OccupiedError && error.code === "unsupported") return undefined;
      console.log(id);
      throw error;
    });
    if (result === undefined) continue;
    ran++;
    worst = Math.max(worst, result.gap);
    if (result.gap <= 1e-10) continue;
    console.log(`${id}: ${result.backward.value} backward, ${result.forward.value} forward`);
    process.exitCode = 1;
  }
  console.log(
    `${factor ? "With" : "Without"} a second factor: ${ran} problems, largest relative gap ${worst.toExponential(1)}`,
  );
}
