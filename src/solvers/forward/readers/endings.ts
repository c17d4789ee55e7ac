import { dependsOn, type Expression } from "../../../problem/expression/tree.js";
import type { Equation } from "../../equation.js";
import { Agenda } from "../../events/agenda.js";
import { fillPayoff } from "../../grid/terminal.js";
import { dot } from "../masses.js";
import type { ForwardPass } from "../pass.js";

/** Whether an end at the present time would put its payoff straight on the grid, with only the lanes' own fixings before it. */
export function endsPlainly({ masses, grid }: ForwardPass): boolean {
  const { events, duration, states } = grid.space.layout.equation;
  const today = new Agenda(events, duration).on(masses.time);
  return (
    states.length === 0 &&
    today.every(
      (event) =>
        event.kind === "fixing" ||
        event.kind === "exit" ||
        (event.kind === "monitoring" && !event.dates && !event.window),
    )
  );
}

/** What the measures of a pass are worth if the problem ends at one level, for each of many payoffs. */
export class Endings {
  /** Each measure summed over x. */
  private marginals?: Float64Array[];

  /** With `crossed`, the measures stand after the level's events. `kept` holds payoffs that are the same at every level. */
  constructor(
    private readonly pass: ForwardPass,
    private readonly level: number,
    private readonly crossed: boolean,
    private readonly kept?: Map<Expression, Float64Array[]>,
  ) {}

  /** `equation` is the pass's own, but for what it pays and where it ends. */
  worth(equation: Equation): number[] {
    const { pass, kept, crossed } = this;
    const { masses, march } = pass;
    const { payoff } = equation;
    if (crossed && march.sheets.length === 1 && !dependsOn(payoff, "x")) return this.acrossLanes(equation);
    const solution = kept?.get(payoff) ?? (crossed ? pass.payoffOf(equation) : pass.endingAt(this.level, equation));
    if (kept && !kept.has(payoff) && !dependsOn(payoff, "t"))
      kept.set(
        payoff,
        solution.map((values) => values.slice()),
      );
    return masses.all.map((mass) => masses.against(mass, solution));
  }

  /** A payoff that does not read x is needed on one row only. */
  private acrossLanes(equation: Equation): number[] {
    const { masses, march } = this.pass;
    const { stride } = masses.lanes;
    this.marginals ??= masses.all.map((mass) => {
      const [values, sums] = [masses.on(mass, 0), new Float64Array(stride)];
      for (let first = 0; first < values.length; first += stride)
        for (let lane = 0; lane < stride; lane++) sums[lane] += values[first + lane];
      return sums;
    });
    const [sheet] = march.sheets;
    const row = { ...sheet, hi: sheet.lo, region: { ...sheet.region, to: sheet.lo }, values: new Float64Array(stride) };
    fillPayoff(march, equation, [row]);
    return this.marginals.map((sums) => dot(sums, row.values));
  }
}
