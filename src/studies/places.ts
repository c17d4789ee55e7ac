import { type ParsedProblem, type ProblemInput, parseProblem } from "../parse.js";
import { OccupiedError } from "../problem/errors.js";
import type { Budget } from "../solvers/budget.js";
import { familyKey } from "./families.js";
import { keysOf, withField } from "./field-path.js";
import type { Point } from "./payoff-families.js";
import type { SurfaceAxis } from "./surface.js";

/** A point of a surface, with the value of each axis there. */
export type Place = Point & { readonly at: number[] };

/** Says where on the surface a failure happened. */
export function locate(error: unknown, axes: readonly SurfaceAxis[], at: readonly number[]): unknown {
  if (!(error instanceof OccupiedError) || error.code === "aborted") return error;
  const place = axes.map(({ field }, k) => `${field} = ${at[k]}`).join(", ");
  return new OccupiedError(error.code, error.path, `at ${place}, ${error.reason}`, error.remedy, error.received);
}

interface Read {
  readonly parsed: ParsedProblem;
  readonly key: string;
}

/** Parses points. One that differs from an earlier one only by a spot that has no other effect takes that one's parse. */
class PointReader {
  private readonly spotAxis: number;
  private readonly checkedSpots = new Set<number>();
  private readonly byOtherAxes = new Map<string, Read>();

  constructor(private readonly axes: readonly SurfaceAxis[]) {
    this.spotAxis = axes.findIndex(({ field }) => field === "model.spot" || field === "model.start");
  }

  startAt(at: readonly number[], { problem }: ParsedProblem): number {
    return this.spotAxis < 0 ? problem.model.start : at[this.spotAxis];
  }

  read(input: ProblemInput, at: readonly number[]): Read {
    const { spotAxis, checkedSpots, byOtherAxes } = this;
    const others = at.filter((_, k) => k !== spotAxis).join();
    const known = checkedSpots.has(at[spotAxis]) ? byOtherAxes.get(others) : undefined;
    if (known) return known;
    try {
      const parsed = parseProblem(input);
      const read = { parsed, key: familyKey(parsed) };
      if (spotAxis < 0 || parsed.readsSpot) return read;
      checkedSpots.add(at[spotAxis]);
      byOtherAxes.set(others, read);
      return read;
    } catch (error) {
      throw locate(error, this.axes, at);
    }
  }
}

/** Every combination of the axes' values, the last varying fastest. All are read before any is solved, so that bad input costs nothing. */
export async function readPlaces(input: ProblemInput, axes: readonly SurfaceAxis[], budget: Budget): Promise<Place[]> {
  const keys = axes.map(({ field }) => keysOf(field));
  const points = axes.reduce(
    (list, { values }, k) =>
      list.flatMap(({ at, varied }) =>
        values.map((value) => ({ at: [...at, value], varied: withField(varied, keys[k], value) })),
      ),
    [{ at: [] as number[], varied: input }],
  );
  const reader = new PointReader(axes);
  const reads: Read[] = [];
  for (const { at, varied } of points) {
    if (budget.due) await budget.pause("reading points", reads.length / points.length);
    budget.checkpoint(`reading point ${reads.length + 1} of ${points.length}`);
    reads.push(reader.read(varied, at));
  }
  const startOf = (n: number): number => reader.startAt(points[n].at, reads[n].parsed);
  const timeOf = (n: number): number => reads[n].parsed.problem.horizon.time;
  // Keys cannot see inside a callback or a table, so only an axis that moves the start or the horizon may be shared.
  const shared = axes.map((_, k) => {
    const next = points.findIndex(({ at }) => at[k] !== points[0].at[k]);
    return next > 0 && (startOf(next) !== startOf(0) || timeOf(next) !== timeOf(0));
  });
  // A key is long, and a number stands for it.
  const numbers = new Map([...new Set(reads.map(({ key }) => key))].map((key, number) => [key, number]));
  return points.map(({ at, varied }, n) => ({
    input: varied,
    start: startOf(n),
    time: timeOf(n),
    at,
    parsed: reads[n].parsed,
    model: `${at.filter((_, k) => keys[k][0] === "model")}`,
    family: `${at.filter((_, k) => !shared[k])} ${numbers.get(reads[n].key)}`,
    solution: undefined,
  }));
}
