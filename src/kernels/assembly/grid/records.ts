// The work space of an obstacle problem: a record for each row of a pair of lanes.

/** The lower coupling comes first. Neither it, the upper nor the rate has been multiplied by dt. */
export const UPPER: usize = 16;
export const DISCOUNTING: usize = 32;
export const RIGHT: usize = 48;
export const PAYOFF: usize = 64;
export const SOLUTION: usize = 80;
/** What an elimination leaves: the pivot's inverse in a single sweep, and otherwise the share of the row that is its own. */
export const FACTOR: usize = 96;
export const STOPPED: usize = 112;
export const RECORD: usize = 128;

/** The coupling towards the record that is `step` bytes on. */
export function towards(step: isize): usize {
  return step > 0 ? UPPER : 0;
}
