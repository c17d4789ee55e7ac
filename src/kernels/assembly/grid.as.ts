// The grid's hot loops, on f64x2. `../grid.ts` defines each kernel and the blocks that it reads, and `../grid-twin`
// holds the same loops in plain TypeScript. Every pointer and stride is in bytes, and every lane count is even.

export { carryBand, openBand } from "./grid/bands";
export { explicitStep, factorise, solveFactorised, solveVarying } from "./grid/diffusion";
export { addChebyshevTerm, factoriseElements, multiplyBanded, solveElements } from "./grid/elements";
export { combine, factorTerms, solveFactor } from "./grid/factor";
export { solveObstacle } from "./grid/obstacle";
export { advanceCounts } from "./grid/simplex";
export { stepStack } from "./grid/stack";
export { prepareAxis, transport } from "./grid/transport";
export { explicitTransposed, scatter, solveTransposed } from "./grid/transposed";
