export { type ConvergeOptions, converge, type Refinement } from "../studies/converge.js";
export {
  type CellMeasure,
  type CellOptions,
  convergeCells,
  type FunctionalProblem,
  type Partition,
} from "../studies/functional.js";
export type { Convergence, ConvergenceLevel } from "../studies/refinement.js";
export { type Surface, type SurfaceAxes, type SurfaceAxis, type SurfacePoint, surface } from "../studies/surface.js";
