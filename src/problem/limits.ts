import type { Claim } from "./claim.js";
import { OccupiedError } from "./errors.js";
import type { FeatureInput } from "./features.js";
import type { Schedule } from "./fields.js";

/** A short file can ask for a great deal. Each limit is near what takes a second to read, and far above any term sheet. */
export const LIMITS = {
  features: 500,
  cells: 5000,
  /** Of all schedules together, counted once for each cell and each `with` name that they apply to. */
  dates: 2_000_000,
  /** Days that generated schedules run over, all together. */
  days: 200_000,
  pillars: 5000,
  /** Of one expression. Solvers do not share a tree's parts, so a `sum` inside another multiplies them by the cells. */
  terms: 20_000,
  /** Of all events together, whose expressions are read again for each distinct row of `with`. */
  eventTerms: 200_000,
} as const;

/** Refuses a size over its limit. `what` is what is counted, in the plural. */
export function requireWithin(size: number, limit: number, what: string, path: string, remedy: string): void {
  if (size <= limit) return;
  const reason = `there are more than ${limit.toLocaleString("en-US")} ${what}.`;
  throw new OccupiedError("limit-exceeded", path, reason, remedy, size);
}

/** Refuses a claim that is too large to read, before any of it is built. */
export function requireReadable(features: Readonly<Record<string, FeatureInput>>, events: Claim["events"] = []): void {
  const names = Object.keys(features).length;
  requireWithin(names, LIMITS.features, "features", "features", "Join them in one integral, or one cells feature.");
  let [cells, dates] = [0, 0];
  const addDates = (schedule: Schedule | undefined, uses: number, path: string): void => {
    dates += uses * (typeof schedule === "number" ? schedule : (schedule?.length ?? 1));
    const what = "dates in all, counting each for every feature and event that it applies to";
    requireWithin(dates, LIMITS.dates, what, `${path}.dates`, "Use fewer, or watch continuously.");
  };
  for (const [name, feature] of Object.entries(features)) {
    const size = feature.type === "cells" ? feature.edges.length + 1 : 1;
    cells += size;
    requireWithin(cells, LIMITS.cells, "cells", `features.${name}`, "Use fewer edges.");
    addDates("dates" in feature ? feature.dates : undefined, size, `features.${name}`);
  }
  for (const [k, event] of events.entries()) {
    addDates(event.dates, event.with ? names + Object.keys(event.with).length : 1, `events[${k}]`);
  }
}
