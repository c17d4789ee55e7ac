import type { RateCurve } from "../problem/curves.js";
import type { HestonParameters } from "../problem/factor.js";
import type { OptionChain } from "./chain.js";
import { type ChainOptions, type FittedQuote, fitChain } from "./fit.js";

/** `fitted` is the model's price, and `volatilityError` its implied volatility less the mid's. */
export type HestonQuote = FittedQuote & { volatilityError: number };

export interface HestonFit {
  /** Ready for a problem. Its curves give the chain's forwards and discount factors. */
  readonly model: HestonParameters & { type: "heston"; spot: number; rate: RateCurve; dividendYield: RateCurve };
  /** The root mean square over all `quoteCount` quotes, one a strike: 0.01 is one point of volatility. */
  readonly volatilityError: number;
  readonly quoteCount: number;
  /** The quotes that the model prices outside their spreads, worst first. */
  readonly misses: readonly HestonQuote[];
  readonly warnings: readonly string[];
}

/** Fits Heston's five parameters to an option chain, which is read as by `fitChain`. */
export async function fitHeston(chain: OptionChain, options: ChainOptions = {}): Promise<HestonFit> {
  const { fitHestonTo } = await import("./heston-search.js");
  return fitHestonTo(await fitChain(chain, options));
}
