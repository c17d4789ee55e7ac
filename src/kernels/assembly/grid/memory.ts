import { ROW_STEP } from "./layouts";

export const F: usize = 8;

export function word(block: usize, offset: usize): usize {
  return load<usize>(block + offset);
}

export function mulAdd(a: v128, b: v128, c: v128): v128 {
  return f64x2.add(f64x2.mul(a, b), c);
}

/** The address of a field at a row. A field is three words: its start, its row step and its lane step (0 or 1). */
export function fieldRow(field: usize, row: i32): usize {
  return word(field, 0) + word(field, ROW_STEP) * <usize>row;
}
