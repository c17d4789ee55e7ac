import type { Expression } from "./expression/tree.js";
import type { Observed } from "./observed.js";

/**
 * A checked problem with its contract expanded: all that a solver or a simulator sees.
 * Its value is sup E[exp(−∫₀^τ rate dt) · payoff(x, t, features at τ)] over the times τ that `exercise` allows.
 * `t` is calendar time from today, in years.
 */
export interface Problem {
  readonly model: Model;
  readonly horizon: Horizon;
  /** Scalars only: a `cells` feature appears as one feature a cell, named `name[k]`. */
  readonly features: readonly Feature[];
  readonly payoff: Expression;
  readonly exercise: Exercise;
  /** Only one with fixed levels and no window. Any other is the last of the `rules`. */
  readonly exit?: Exit;
  /** What `events` lists. `eventsOf` puts them in order with the dividends, fixings, exit and exercise. */
  readonly rules: readonly Rule[];
  /** Every payment is made this much later than it falls due. */
  readonly lag: number;
  /** Set by a study that runs the equation forward. */
  readonly observed?: Observed;
}

/** A stretch of calendar time, its ends included. */
export interface Window {
  readonly from: number;
  readonly to: number;
}

/** When something happens: on `dates`, or else at every instant of the `window`, or else at every instant. */
export interface Timing {
  /** The field that it comes from, for messages. */
  readonly path: string;
  readonly dates?: readonly number[];
  readonly window?: Window;
}

/** A new value for x or a feature. */
export interface Assignment {
  readonly name: string;
  readonly value: Expression;
}

/** The general event. All of its expressions read the state before it. */
export interface Rule extends Timing {
  readonly kind: "rule";
  readonly when: Expression;
  readonly pay: Expression;
  /** Added to the problem's own. */
  readonly lag: number;
  readonly set: readonly Assignment[];
  readonly stop: boolean;
  /** It happens only if that raises the value (`holder`), or lowers it (`issuer`). */
  readonly choice?: "holder" | "issuer";
}

/** At `time`, the price drops by `amount` but not below 0, or by the share `fraction`. One of the two is 0. */
export interface Dividend {
  readonly time: number;
  readonly amount: number;
  readonly fraction: number;
}

/**
 * On the level scale, dX = drift dt + volatility dW.
 * On the price scale, dX/X = drift dt + volatility dW, where drift is the rate less the dividend yield.
 * On either, the variance clock runs at volatility².
 */
export interface Model {
  readonly scale: "level" | "price";
  readonly start: number;
  /** May read x, t, y and the features. */
  readonly drift: Expression;
  /** May read x, t, y and the features. */
  readonly volatility: Expression;
  /** Reads t and y alone, and no y if any payment has a lag. */
  readonly rate: Expression;
  /** With it, and only then, the variable `y` is the factor. Without it, `y` may be a feature's name. */
  readonly factor?: Factor;
  readonly dividends: readonly Dividend[];
  /** Set when the model is the trinomial walk with this many steps, rather than its continuous limit. */
  readonly walkSteps?: number;
}

/** dy = drift dt + volatility dZ on either scale, with d⟨W, Z⟩ = correlation dt. No event sets y. */
export interface Factor {
  readonly start: number;
  /** May read y, x, t and the features. */
  readonly drift: Expression;
  /** May read y, x, t and the features. */
  readonly volatility: Expression;
  readonly correlation: number;
}

/** The problem ends when calendar time or the variance accrued from today reaches its bound. One may be infinite. */
export interface Horizon {
  readonly time: number;
  readonly variance: number;
}

/** Bermudan dates are sorted, and read on the variance clock if the horizon has a variance. The end is always one. */
export type Exercise =
  | { readonly style: "european" }
  | { readonly style: "american" }
  | { readonly style: "bermudan"; readonly dates: readonly number[] };

/** The problem ends as soon as x ≤ lower or x ≥ upper (on one of `dates`, if given), and pays `payoff` then. */
export interface Exit {
  readonly lower: number;
  readonly upper: number;
  /** Reads x, t and the features. */
  readonly payoff: Expression;
  readonly dates?: readonly number[];
}

export type Clock = "calendar" | "variance";
export type Feature = IntegralFeature | ExtremumFeature | LocalTimeFeature | SpotLocalTimeFeature | StateFeature;

/** A number that only rules change. */
export interface StateFeature {
  readonly kind: "state";
  readonly name: string;
  readonly initial: number;
}

/** initial + ∫ weight(x, t, y) · 1{lower ≤ x < upper} d(clock): times, cells, integrals and corridors at a level. */
export interface IntegralFeature {
  readonly kind: "integral";
  readonly name: string;
  readonly initial: number;
  readonly clock: Clock;
  readonly weight: Expression;
  /** −∞ and ∞ where absent. */
  readonly lower: number;
  readonly upper: number;
  /** With fixings, the integral is the sum of mass · weight · indicator over their times, which may include 0. */
  readonly fixings?: readonly { readonly time: number; readonly mass: number }[];
  /** Outside it nothing accrues. Never with fixings. */
  readonly window?: Window;
  /** Above 0. The feature a also loses decay·a dt, in calendar time: between fixings and outside the window too. */
  readonly decay?: number;
}

/** The largest or smallest of `initial` and x, watched always or on `dates`. */
export interface ExtremumFeature {
  readonly kind: "max" | "min";
  readonly name: string;
  readonly initial: number;
  readonly dates?: readonly number[];
  /** Outside it x is not watched. Never with dates. */
  readonly window?: Window;
  /** Whether `initial` holds only until x is first watched, and takes no part in the extremum. */
  readonly fresh?: boolean;
}

/** initial + the density of the occupation at `level`; on the price scale, per unit of log price. */
export interface LocalTimeFeature {
  readonly kind: "local-time";
  readonly name: string;
  readonly initial: number;
  readonly clock: Clock;
  readonly level: number;
  readonly window?: Window;
  /** As an integral's. */
  readonly decay?: number;
}

/** The occupation of x ± halfWidth over 2·halfWidth, or its limit if that is 0; in log price on the price scale. */
export interface SpotLocalTimeFeature {
  readonly kind: "spot-local-time";
  readonly name: string;
  readonly clock: Clock;
  readonly halfWidth: number;
  readonly accrued: readonly AccruedPiece[];
  readonly window?: Window;
}

/** `mass` spread evenly from `from` to `to` (in log price on the price scale), or an atom if they are equal. Both are in x. */
export interface AccruedPiece {
  readonly from: number;
  readonly to: number;
  readonly mass: number;
}
