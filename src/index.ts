export type { DroppedQuote, DropReason, OptionChain, OptionQuote, VolatilityQuote } from "./market/chain.js";
export { type ChainFit, type ChainOptions, type FittedExpiry, type FittedQuote, fitChain } from "./market/fit.js";
export { fitHeston, type HestonFit } from "./market/fit-heston.js";
export { type CalibrateOptions, type Calibration, calibrate, type Extrapolation } from "./market/leverage/index.js";
export type { Residual } from "./market/leverage/residuals.js";
export type { SwapTerms, SwapValue } from "./market/replication.js";
export type { SurfaceCells } from "./market/surface.js";
export {
  type CalculusOptions,
  type ItoDecomposition,
  type ItoTerms,
  itoDecomposition,
  linearDerivative,
  malliavinDerivative,
  type OccupationFunctional,
  occupationDerivative,
} from "./measure/calculus.js";
export { type ChronologyOptions, type ChronologyVerdict, checkChronology } from "./measure/chronology.js";
export { boundedLipschitzDistance, localTimeDistance } from "./measure/distances.js";
export type { ForwardOccupationSurface } from "./measure/forward-surface.js";
export { historyPath, type PriceHistory } from "./measure/history.js";
export { type MeasureOptions, type OccupationMeasure, occupationMeasure } from "./measure/measure.js";
export type { Path } from "./measure/path.js";
export { type Seasoned, type SeasonOptions, seasonProblem } from "./measure/season.js";
export { type InspectionOptions, inspectionBaseline } from "./montecarlo/baselines/inspection.js";
export { type LeastSquaresOptions, leastSquaresBaseline } from "./montecarlo/baselines/least-squares.js";
export { type TwoDateOptions, twoDateBaseline } from "./montecarlo/baselines/two-dates.js";
export type { SimulateOptions, Simulation } from "./montecarlo/estimate.js";
export {
  type ChainRuleTerms,
  type ForwardDecomposition,
  type ForwardFunctional,
  forwardDecomposition,
} from "./montecarlo/forward/chain-rule.js";
export {
  type ForwardModelInput,
  type ForwardOptions,
  type ForwardPrice,
  type ForwardSample,
  type ForwardSampleOptions,
  priceForwardModel,
  sampleForwardModel,
} from "./montecarlo/forward/index.js";
export type { Estimate } from "./montecarlo/tally.js";
export { type ProblemInput, problemJsonSchema } from "./parse.js";
export type { RateCurve, VolatilityCurve } from "./problem/curves.js";
export { type ErrorCode, OccupiedError } from "./problem/errors.js";
export type { Callback, GeneratedSchedule, State, Time } from "./problem/fields.js";
export type { Leverage } from "./problem/leverage.js";
export type { LocalVolatility } from "./problem/local-volatility.js";
export type { GridSizes, Progress, SolveOptions } from "./problem/options.js";
export { simulate } from "./simulate.js";
export { solve } from "./solve.js";
export type { Bounds, CashFlow, ExerciseRegion, Greeks, Method, Solution, WalkValue } from "./solvers/solution.js";
export type { StoppingResult } from "./solvers/window/index.js";
export { type Decision, loadPolicy, type StoppingPolicy, type WalkState } from "./solvers/window/policy.js";
export { AuditFailure, type AuditOptions, assertAgrees, audit } from "./studies/audit.js";
export type { Audit, EngineResult, Verdict } from "./studies/audit-judge.js";
export type { EngineSamples } from "./studies/audit-samples.js";
export { type ConvergeOptions, converge, type Refinement } from "./studies/converge.js";
export { type Distribution, type DistributionOptions, distribution } from "./studies/distribution.js";
export { type Explanation, explain } from "./studies/explain.js";
export {
  type CellMeasure,
  type CellOptions,
  convergeCells,
  type FunctionalProblem,
  type Partition,
} from "./studies/functional.js";
export { type ModelRisk, type ModelRiskOptions, type ModelValue, modelRisk } from "./studies/model-risk.js";
export type { Convergence, ConvergenceLevel } from "./studies/refinement.js";
export { solveStopping } from "./studies/stopping.js";
export { type Surface, type SurfaceAxes, type SurfaceAxis, type SurfacePoint, surface } from "./studies/surface.js";
