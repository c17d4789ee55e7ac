// Byte offsets in the blocks that `../../layouts.ts` describes.

/** A field. */
export const ROW_STEP: usize = 4;
export const LANE_STEP: usize = 8;

/** An operator. */
export const VARIANCE: usize = 4;
export const DRIFT: usize = 16;
export const RATE: usize = 28;
export const OBSTACLE: usize = 40;

/** How to take an obstacle step. These are bits. */
export const SAME_ROWS = 1;
export const LIFTING = 2;

/** A row's weights. Each side has the variance's, then the drift's. */
export const BELOW: usize = 0;
export const ABOVE: usize = 16;
export const DRIFT_WEIGHT: usize = 8;
export const RATE_WEIGHT: usize = 32;
export const FLOOR: usize = 40;
export const WEIGHTS_ROW: usize = 48;

/** An axis. */
export const COUNT: usize = 0;
export const INNER: usize = 4;
export const WIDTH: usize = 8;
export const SOURCES: usize = 12;
export const SCALES: usize = 16;
export const TARGETS: usize = 20;
export const BOUNDS: usize = 24;
export const SHIFTS: usize = 28;

/** The columns of the factor's table, in rows of lanes. */
export const DOWN: usize = 0;
export const UP: usize = 1;
export const FAR: usize = 2;
export const CROSS_BELOW: usize = 3;
export const CROSS_ABOVE: usize = 4;
export const PIVOT: usize = 5;
export const SOLVED_DOWN: usize = 6;
export const SOLVED_UP: usize = 7;
export const SOLVED_FAR: usize = 8;
