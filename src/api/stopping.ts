export type { StoppingResult } from "../solvers/window/index.js";
export { type Decision, loadPolicy, type StoppingPolicy, type WalkState } from "../solvers/window/policy.js";
export type { WalkValue } from "../solvers/window/trial.js";
export { solveStopping } from "../studies/stopping.js";
