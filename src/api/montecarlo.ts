export type { SimulateOptions, Simulation } from "../montecarlo/estimate.js";
export type { Estimate } from "../montecarlo/tally.js";
export { simulate } from "../simulate.js";
