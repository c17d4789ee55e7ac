import type { SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import type { Budget } from "../budget.js";
import type { Probes } from "../scheme.js";
import type { Greeks } from "../solution.js";
import { Bumps } from "./bumps.js";
import type { Estimate } from "./estimates.js";
import { type GreekEstimates, GreekReader } from "./greeks.js";
import { type GridSequence, LEVELS } from "./levels.js";
import type { Refined } from "./refine.js";

/** What the caller asked for. */
export interface Request {
  readonly problem: Problem;
  readonly probes: Probes;
  readonly options: SolveOptions;
  readonly budget: Budget;
}

/** Levels are added until the estimates of some Greeks are within a share of them, at up to so much work a level. */
interface Target {
  readonly names: readonly (keyof Greeks)[];
  readonly share: number;
  readonly work: number;
}

/** The estimates are some ten times too wide, so the first means about four digits and the second nearly three. */
const FINE = { share: 2e-4, work: 5e7 };
const ASKED = { share: 4e-3, work: 1e9 };
/** Among many probes, some lie where a Greek jumps, and would never settle. */
const SHARED_WORK = 1e8;
/** An estimate within this many times its floor is as good as it gets. */
const NEAR_FLOOR = 10;

const USUAL = ["delta", "gamma", "theta", "occupation"] as const;

function askedFor({ greeks }: SolveOptions): readonly (keyof Greeks)[] {
  return greeks === true ? ["delta", "gamma", "theta", "vega", "rho"] : greeks || [];
}

export function bumpsAskedFor(options: SolveOptions): number {
  return askedFor(options).filter((name) => name === "vega" || name === "rho").length;
}

function targetsOf(options: SolveOptions, probes: number): Target[] {
  const names = askedFor(options);
  if (probes > 1) return [{ names, share: ASKED.share, work: SHARED_WORK }];
  const fine: Target[] = options.tolerance === undefined ? [{ names: ["delta", "gamma", ...names], ...FINE }] : [];
  return [{ names, ...ASKED }, ...fine];
}

function hasSettled({ plain, features }: GreekEstimates, name: keyof Greeks, share: number): boolean {
  const unsettled = ({ value, error, floor, negligible = 0 }: Estimate): boolean =>
    error > Math.max(share * Math.max(Math.abs(value), negligible), NEAR_FLOOR * floor);
  return !(name === "occupation" ? [...features.values()] : [plain[name] ?? []].flat()).some(unsettled);
}

/** The most work that a level may take for the sake of some Greeks: 0 if they have all settled. */
function workFor(
  names: readonly (keyof Greeks)[],
  targets: readonly Target[],
  estimates: readonly GreekEstimates[],
): number {
  const unmet = targets.filter((target) =>
    target.names.some(
      (name) => names.includes(name) && !estimates.every((greeks) => hasSettled(greeks, name, target.share)),
    ),
  );
  return Math.max(0, ...unmet.map(({ work }) => work));
}

function readerOf(
  { problem, probes, options }: Request,
  refined: Refined,
  bumps: Bumps,
): () => Promise<GreekEstimates[]> {
  const reader = new GreekReader(problem, refined, bumps, new Set([...USUAL, ...askedFor(options)]));
  return async () => {
    const estimates: GreekEstimates[] = [];
    for (const probe of refined.verdicts.keys())
      estimates.push(await reader.read(probe, probes.spots[probe % probes.spots.length]));
    return estimates;
  };
}

/** The Greeks at each probe from the levels as they stand, unless none is wanted. */
export async function readGreeks(request: Request, refined: Refined): Promise<GreekEstimates[] | undefined> {
  const { probes, options, budget } = request;
  return options.greeks === false
    ? undefined
    : readerOf(request, refined, new Bumps(refined, probes, options, budget))();
}

/** The most levels that can run again for each of some bumps in the time that is left. */
function affordableDepth(sequence: GridSequence, bumps: number): number {
  const { levels, plan, budget } = sequence;
  if (bumps === 0 || budget.secondsLeft === Infinity) return levels.length;
  let work = 0;
  return levels.filter(({ sizes }, k) => {
    work += bumps * plan.scheme.cost(sizes).work;
    return k < LEVELS.usual || sequence.forecast(work) < budget.secondsLeft;
  }).length;
}

/** The same, with levels added until the Greeks that were asked for have settled, or that costs too much. */
export async function settleGreeks(
  request: Request,
  refined: Refined & { readonly sequence: GridSequence },
  maxWork: number,
): Promise<GreekEstimates[] | undefined> {
  const { probes, options, budget } = request;
  if (options.greeks === false) return undefined;
  const { sequence, verdicts, obstacle } = refined;
  const targets = targetsOf(options, verdicts.length);
  const bumps = new Bumps(refined, probes, options, budget);
  const read = readerOf(request, refined, bumps);
  bumps.depth = affordableDepth(sequence, bumpsAskedFor(options));
  for (;;) {
    const estimates = await read();
    const affords = (names: readonly (keyof Greeks)[], copies: number): boolean => {
      const work = Math.min(workFor(names, targets, estimates) / copies, maxWork);
      return work > 0 && obstacle === undefined && sequence.obstacle(work, copies) === undefined;
    };
    const bumping = bumps.depth === sequence.levels.length && affords(["vega", "rho", "occupation"], 1 + bumps.count);
    if (!(bumping || affords(USUAL, 1)) || !(await sequence.extend())) return estimates;
    if (bumping) bumps.depth++;
  }
}
