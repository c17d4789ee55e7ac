// Draws the pictures of the README and the tutorial, as the commands beside them do.
import { converge, solve, surface } from "../../src/index.js";
import { readProblem } from "../../src/node.js";
import { convergenceSvg } from "../../src/report/convergence-plots.js";
import { titleOf } from "../../src/report/field-labels.js";
import { boundarySvg } from "../../src/report/solution-plots.js";
import { surfaceSvg } from "../../src/report/surface-plots.js";
import { savePicture } from "../support/pictures.js";

const parisian = await readProblem("grids/cumulative-parisian.yaml");
const axes = { "model.spot": { from: 80, to: 130, count: 51 }, "contract.maturity": { from: 0.2, to: 1, count: 17 } };
savePicture("surface", await surfaceSvg(await surface(parisian, axes, { tolerance: 1e-3 }), parisian));

const asian = await readProblem("grids/asian.yaml");
savePicture("convergence", await convergenceSvg(await converge(asian), titleOf(asian)));

const put = await readProblem("grids/american-put.yaml");
savePicture("exercise-boundary", await boundarySvg(await solve(put, { exerciseBoundary: true }), put));
