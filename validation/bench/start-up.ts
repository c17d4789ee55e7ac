// A vanilla solve from the command line against an empty Node process, the best of 20 runs each.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { formatTable } from "../../src/report/table.js";
import { bestOf } from "../support/built.js";

const [command, problem] = ["dist/occupied.cjs", "grids/vanilla.yaml"].map((path) =>
  fileURLToPath(new URL(`../../${path}`, import.meta.url)),
);
// Where NODE_EXTRA_CA_CERTS is set, Node reads those certificates at every start, which flatters the ratio.
const { NODE_EXTRA_CA_CERTS, ...bare } = process.env;
const environments = { ...(NODE_EXTRA_CA_CERTS && { "with NODE_EXTRA_CA_CERTS": process.env }), plain: bare };

const rows = [];
for (const [name, env] of Object.entries(environments)) {
  const time = async (...args: string[]): Promise<number> =>
    (await bestOf(20, () => execFileSync(process.execPath, args, { env }))).seconds;
  const [empty, solving] = [await time("-e", "0"), await time(command, "solve", problem)];
  rows.push([name, (1000 * empty).toFixed(0), (1000 * solving).toFixed(0), (solving / empty).toFixed(2)]);
}
console.log(formatTable([["environment", "node -e 0 (ms)", "occupied solve (ms)", "ratio"], ...rows]));
