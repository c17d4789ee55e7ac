import { OPERATOR, WEIGHTS } from "../layouts.js";

const { variance: VARIANCE, drift: DRIFT, rate: RATE } = OPERATOR;

interface OperatorReader {
  field(operator: number, slot: number, row: number, lane: number): number;
  varies(operator: number): boolean;
  /** Leaves a row of dt·L, at one lane, in `coefficients`. */
  loadRow(operator: number, row: number, lane: number, held: boolean, dt: number): void;
  readonly coefficients: { lower: number; upper: number; rate: number };
  isHeld(row: number, lo: number, hi: number, fixed: number): boolean;
  /** The cell above an inner row, over the cell below. */
  cellRatio(operator: number, row: number): number;
}

/** Reads the operators in a block of memory, for the twins. */
export function operatorReader(buffer: ArrayBufferLike): OperatorReader {
  const f = new Float64Array(buffer);
  const words = new Uint32Array(buffer);

  const field = (operator: number, slot: number, row: number, lane: number): number => {
    const at = operator / 4 + slot;
    return f[((words[at] + words[at + 1] * row) >>> 3) + words[at + 2] * lane];
  };
  const varies = (operator: number): boolean =>
    [VARIANCE, DRIFT, RATE].some((slot) => words[operator / 4 + slot + 2] !== 0);

  const coefficients = { lower: 0.5, upper: 0.5, rate: 0.5 };
  const loadRow = (operator: number, row: number, lane: number, held: boolean, dt: number): void => {
    const w = words[operator / 4] / 8 + WEIGHTS.perRow * (held ? -1 : row);
    const variance = field(operator, VARIANCE, row, lane);
    const drift = field(operator, DRIFT, row, lane);
    coefficients.lower =
      dt * Math.max(drift * f[w + WEIGHTS.driftBelow] + variance * f[w + WEIGHTS.varianceBelow], f[w + WEIGHTS.floor]);
    coefficients.upper =
      dt * Math.max(drift * f[w + WEIGHTS.driftAbove] + variance * f[w + WEIGHTS.varianceAbove], f[w + WEIGHTS.floor]);
    coefficients.rate = dt * f[w + WEIGHTS.rate] * field(operator, RATE, row, lane);
  };
  const isHeld = (row: number, lo: number, hi: number, fixed: number): boolean =>
    (row === lo && (fixed & 1) !== 0) || (row === hi && (fixed & 2) !== 0);

  const cellRatio = (operator: number, row: number): number => {
    const w = words[operator / 4] / 8 + WEIGHTS.perRow * row;
    return f[w + WEIGHTS.varianceBelow] / f[w + WEIGHTS.varianceAbove];
  };

  return { field, varies, loadRow, coefficients, isHeld, cellRatio };
}
