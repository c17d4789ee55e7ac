export type { SimulateOptions, Simulation } from "../montecarlo/estimate.js";
export {
  type ForwardModelInput,
  type ForwardOptions,
  type ForwardPrice,
  type ForwardSample,
  type ForwardSampleOptions,
  priceForwardModel,
  sampleForwardModel,
} from "../montecarlo/forward/index.js";
export type { Estimate } from "../montecarlo/tally.js";
export { simulate } from "../simulate.js";
export { AuditFailure, type AuditOptions, assertAgrees, audit } from "../studies/audit.js";
export type { Audit, EngineResult, Verdict } from "../studies/audit-judge.js";
