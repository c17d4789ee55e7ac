export { type InspectionOptions, inspectionBaseline } from "../montecarlo/baselines/inspection.js";
export { type LeastSquaresOptions, leastSquaresBaseline } from "../montecarlo/baselines/least-squares.js";
export { type TwoDateOptions, twoDateBaseline } from "../montecarlo/baselines/two-dates.js";
export type { StoppingResult } from "../solvers/window/index.js";
export { type Decision, loadPolicy, type StoppingPolicy, type WalkState } from "../solvers/window/policy.js";
export type { WalkValue } from "../solvers/window/trial.js";
export { solveStopping } from "../studies/stopping.js";
