import type { Frame } from "./frame.js";
import { Margins } from "./margins.js";
import { meshSpacing, Profile } from "./profile.js";

/** What one bound is given. */
export interface Mesh {
  readonly spacing: number;
  readonly paths: number;
}

/** Fewer paths would leave the standard error itself in doubt. */
export const FEWEST_PATHS = 64;
const [COARSEST, FINEST] = [1 / 128, 1e-6];
const BYTES_PER_NODE = 17;
/** The work of a move, of each node in its half-width and of each in the corridor, in the units of `workOf`. Measured. */
const WORK = { move: 4e-6, node: 50e-9, corridor: 2e-9 };
/** For spot local time: the deviation of a score, a usual height, and what the rule loses for each √spacing. */
const [DEVIATION, HEIGHT, MISSED_PEAK] = [0.19, 1.7, 1.9];

/** Standard errors that count as looseness: three, and more so that the mean is of enough paths to be near normal. */
const CAUTION = 6;

/** About how much a mesh loosens a bound, as a height. */
function looseness(frame: Frame, spacing: number, side: "lower" | "upper"): number {
  const margins = new Margins(spacing, frame.drift, 2 * Profile.origin(frame, spacing), 1000);
  const width = 2 * frame.halfWidth;
  const height = Math.min(HEIGHT, 1 / width);
  const late = (margins.occupationRange(1, 1)[1] - 1) * height;
  if (side === "upper") return late + margins.mostNear(height, width) - height;
  const missed = (MISSED_PEAK * spacing) / Math.sqrt(Math.max(spacing, width));
  return late + missed + height - margins.around(height, width)[0];
}

/** The spacing and the paths that make a bound tightest, with its sampling error, for that much work. */
export function chooseMesh(frame: Frame, stride: number, side: "lower" | "upper", work: number, bytes: number): Mesh {
  let best: Mesh | undefined;
  let least = Infinity;
  for (let wanted = Math.min(COARSEST, stride / 4); wanted > FINEST || !best; wanted /= 1.2) {
    const spacing = meshSpacing(frame, wanted);
    const nodes = 2 * Profile.origin(frame, spacing);
    const corridor = Math.min(nodes, (2 * frame.halfWidth) / spacing);
    const move = WORK.move + (WORK.node * stride) / spacing + WORK.corridor * corridor;
    const paths = Math.floor((work * stride ** 2) / move);
    if (best && (paths < FEWEST_PATHS || nodes * BYTES_PER_NODE > bytes)) break;
    const loss = looseness(frame, spacing, side) + (CAUTION * DEVIATION) / Math.sqrt(paths);
    if (best && !(loss < least)) continue;
    [best, least] = [{ spacing, paths: Math.max(FEWEST_PATHS, paths) }, loss];
  }
  return best;
}
