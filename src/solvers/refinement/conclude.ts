import { OccupiedError } from "../../problem/errors.js";
import { rulesOf } from "../equation.js";
import type { Solution } from "../solution.js";
import type { Estimate } from "./estimates.js";
import { type GreekEstimates, type GreekName, greeksOf } from "./greeks.js";
import type { GridSequence } from "./levels.js";
import type { Obstacle, Refined } from "./refine.js";
import { type Request, readGreeks, settleGreeks } from "./settle.js";
import { type Goal, reconsider, type Verdict } from "./verdict.js";

export const OBSTACLES: Record<Obstacle, string> = {
  memory: "the next grid would not fit in maxMemory",
  time: "the next grid would not finish within maxSeconds",
  work: "the next grid is over the default budget; set maxSeconds to go further",
  rounding: "a finer grid would gain nothing beside rounding and what the domain leaves out",
  stragglers: "the shared grid stopped refining",
  degree: "the elements have reached their highest degree",
  given: "the grid was given",
};

const CHOICE_UNSHOWN = "exerciseBoundary shows the contract's exercise, and not where an event's choice is taken.";
const GREEKS_LEFT_OUT = "Vega or rho is left out: its grids would not finish within maxSeconds.";

function warningsOf(
  { plan, obstacle }: Refined,
  { error, tolerance, column, observedOrder, levels, doubt }: Verdict,
): string[] {
  const [declared] = plan.scheme.expansion.orders;
  const warnings = doubt === undefined ? [] : [doubt];
  const slow = declared !== undefined && !((observedOrder ?? Number.NaN) > declared - 0.35);
  if (column === 0 && levels > 2 && slow && error > 0.01 * tolerance) {
    const seen = observedOrder === undefined ? "no steady order" : `order ${observedOrder.toFixed(1)}`;
    warnings.push(
      `The grids show ${seen} where ${declared} was expected, so the value is not extrapolated and its error estimate is wider.`,
    );
  }
  if (error > tolerance && obstacle) warnings.push(`The tolerance was not reached: ${OBSTACLES[obstacle]}.`);
  return warnings;
}

/** A value this many times a usual payoff, with no digit right, has blown up if it is out of bounds or moving ever faster. */
const BLOWN_UP = 1000;

function requireStable({ plan, levels, verdicts }: Refined, { bounds = [-Infinity, Infinity] }: Goal): void {
  const usual = Math.max(plan.magnitude, ...bounds.filter(Number.isFinite).map(Math.abs));
  const blown = verdicts.find(({ value, error, tolerance }, probe) => {
    if (!(usual > 0 && error >= Math.max(Math.abs(value), tolerance) && Math.abs(value) > BLOWN_UP * usual))
      return false;
    const [a, b, c] = levels.slice(-3).map(({ run }) => run.readings[probe].value);
    return value < bounds[0] || value > bounds[1] || Math.abs(c - b) > Math.max(Math.abs(b - a), 0.1 * Math.abs(c));
  });
  if (blown === undefined) return;
  const reason = `The values blew up, to ${blown.value.toPrecision(2)} where a usual payoff is ${usual.toPrecision(2)}.`;
  const remedy =
    "Check that the payoff has a finite mean, and rescale any feature or coefficient that spans many orders of magnitude.";
  throw new OccupiedError("diverged", "", reason, remedy, blown.value);
}

function solutionsOf(
  { options, budget }: Request,
  refined: Refined,
  greeks: readonly GreekEstimates[] | undefined,
): Solution[] {
  const unshown = options.exerciseBoundary && rulesOf(refined.plan.equation).some(({ choice }) => choice);
  return refined.verdicts.map((verdict, probe) => {
    const { value, error, tolerance, levels, doubt } = verdict;
    const { sizes, run } = refined.levels[levels - 1];
    const { vega, rho } = greeks?.[probe].plain ?? {};
    const late = [vega, rho].some((greek) => Number.isNaN(greek?.value)) && budget.overdue;
    return {
      value: value + 0,
      errorEstimate: error,
      converged: error <= tolerance && doubt === undefined,
      tolerance,
      greeks: greeks ? greeksOf(greeks[probe], "value") : {},
      greekErrors: greeks ? greeksOf(greeks[probe], "error") : {},
      ...(options.exerciseBoundary && { exerciseBoundary: run.exerciseBoundary ?? [] }),
      method: refined.plan.scheme.method,
      grid: sizes,
      warnings: [
        ...warningsOf(refined, verdict),
        ...(late ? [GREEKS_LEFT_OUT] : []),
        ...(unshown ? [CHOICE_UNSHOWN] : []),
      ],
    };
  });
}

/** Turns what refinement found into solutions, with their Greeks and warnings. */
export async function conclude(
  request: Request,
  refined: Refined & { readonly sequence: GridSequence },
  goal: Goal,
): Promise<Solution[]> {
  requireStable(refined, goal);
  const reviewed = refined.levels.length;
  const greeks = await settleGreeks(request, refined, goal.maxWork);
  if (refined.levels.length === reviewed) return solutionsOf(request, refined, greeks);
  const verdicts = refined.verdicts.map((verdict, probe) =>
    reconsider(verdict, refined.plan, refined.levels, probe, goal),
  );
  return solutionsOf(request, { ...refined, verdicts }, greeks);
}

/** A grid's own Greeks, with their distance from a reference's as their errors. */
function measuredAgainst(own: GreekEstimates, reference: GreekEstimates): GreekEstimates {
  const measured = ({ value }: Estimate, other?: Estimate): Estimate => {
    const error = other ? Math.abs(value - other.value) + other.error : Number.NaN;
    return { value, error, floor: error };
  };
  const plain = Object.entries(own.plain).map(([name, greek]) => [
    name,
    measured(greek, reference.plain[name as GreekName]),
  ]);
  return {
    plain: Object.fromEntries(plain),
    features: new Map([...own.features].map(([name, greek]) => [name, measured(greek, reference.features.get(name))])),
  };
}

export async function concludeOnGivenGrid(request: Request, given: Refined, references: Refined): Promise<Solution[]> {
  const [own, others] = [await readGreeks(request, given), await readGreeks(request, references)];
  return solutionsOf(request, given, others && own?.map((greeks, probe) => measuredAgainst(greeks, others[probe])));
}
