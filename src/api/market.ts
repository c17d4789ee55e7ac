export type { DroppedQuote, DropReason, OptionChain, OptionQuote } from "../market/chain.js";
export { type ChainFit, type ChainOptions, type FittedExpiry, type FittedQuote, fitChain } from "../market/fit.js";
export type { SwapTerms, SwapValue } from "../market/replication.js";
export type { ForwardOccupationSurface, SurfaceCells } from "../market/surface.js";
export {
  type CalculusOptions,
  type ItoDecomposition,
  type ItoTerms,
  itoDecomposition,
  linearDerivative,
  malliavinDerivative,
  type OccupationFunctional,
  occupationDerivative,
} from "../measure/calculus.js";
export { type ChronologyOptions, type ChronologyVerdict, checkChronology } from "../measure/chronology.js";
export { boundedLipschitzDistance, localTimeDistance } from "../measure/distances.js";
export { historyPath, type PriceHistory } from "../measure/history.js";
export { type MeasureOptions, type OccupationMeasure, occupationMeasure } from "../measure/measure.js";
export type { Path } from "../measure/path.js";
export { type Seasoned, type SeasonOptions, seasonProblem } from "../measure/season.js";
export type { LocalVolatility } from "../problem/local-volatility.js";
