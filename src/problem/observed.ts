import type { Expression } from "./expression/tree.js";

/** In an observation of a law: what is paid when the problem ends. No user's feature can have this name. */
export const PAID = "amount paid";

/** An expression, read at a time or else at the horizon. */
export interface Observation {
  readonly time?: number;
  readonly from?: number;
  readonly value: Expression;
}

/** What a forward pass reads, in place of one value. */
export type Observed = { readonly items: readonly Observation[] } & (
  | {
      /** Each item is the payoff of the same problem, ending at the item's time. */
      readonly kind: "prices";
      readonly greeks: boolean;
    }
  | {
      /** The mean of each item, undiscounted. All have one time, and a path that stops sooner is read where it stops. */
      readonly kind: "law";
      /** Turns one grid's means into the figures to extrapolate. */
      readonly derive?: (means: number[]) => number[];
      /** Whether to keep the masses on the values of the first item. */
      readonly histogram?: boolean;
    }
  | {
      /** What is paid and what stops in each item's row: at its time, or in the stretch up to it if it has a `from`. */
      readonly kind: "cash-flows";
      /** The factor that turns what falls due at t, on a date or between dates, into the amount that is paid after its lag. */
      readonly nominal: (t: number, onDate: boolean) => number;
    }
);

export function mapObserved(observed: Observed, change: (value: Expression) => Expression): Observed {
  // Items that share an expression go on sharing it.
  const changed = new Map(distinctValues(observed).map((value) => [value, change(value)]));
  return {
    ...observed,
    items: observed.items.map((item) => ({ ...item, value: changed.get(item.value) ?? item.value })),
  };
}

export const distinctValues = ({ items }: Observed): Expression[] => [...new Set(items.map(({ value }) => value))];
