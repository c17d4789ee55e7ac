// The blocks that the grid's kernels read. `assembly/grid/layouts.ts` has the same in bytes.

/** In 32-bit words: the pointer to the mesh weights, then four fields. */
export const OPERATOR = { weights: 0, variance: 1, drift: 4, rate: 7, obstacle: 10, words: 13 } as const;

/** The bits that say how to take an obstacle step: with the last call's rows of L, and with the boundaries placed within their cells. */
export const OBSTACLE_STEP = { sameRows: 1, lifting: 2 } as const;

/** In numbers: a row's weights towards its neighbours, its rate's, and a floor for both couplings. Zeros precede row 0. */
export const WEIGHTS = {
  varianceBelow: 0,
  driftBelow: 1,
  varianceAbove: 2,
  driftAbove: 3,
  rate: 4,
  floor: 5,
  perRow: 6,
} as const;

/**
 * In 32-bit words: the nodes, the lanes inside one, and the stencil's width; pointers to the source nodes, their scales,
 * the target nodes and each row's bounds on the feet; and the field of shifts.
 */
export const AXIS = {
  count: 0,
  inner: 1,
  width: 2,
  sources: 3,
  scales: 4,
  targets: 5,
  bounds: 6,
  shifts: 7,
  words: 10,
} as const;

/**
 * The columns of the factor's table, each a row of lanes. The couplings to the node of y below, above, and two above; the
 * mixed term's weights; and after elimination the pivot's inverse and the three couplings times it.
 */
export const FACTOR = {
  down: 0,
  up: 1,
  far: 2,
  crossBelow: 3,
  crossAbove: 4,
  pivot: 5,
  solvedDown: 6,
  solvedUp: 7,
  solvedFar: 8,
  columns: 9,
} as const;
