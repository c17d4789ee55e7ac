export type { SimulateOptions, Simulation } from "../montecarlo/estimate.js";
export type { Estimate } from "../montecarlo/tally.js";
export { simulate } from "../simulate.js";
export { AuditFailure, type AuditOptions, assertAgrees, audit } from "../studies/audit.js";
export type { Audit, EngineResult, Verdict } from "../studies/audit-judge.js";
