import {
  type Occupation,
  spotCorridorExpansion,
  spotCorridorTime,
  spotLocalTime,
  spotLocalTimeFrom,
} from "../analytic/local-time.js";
import type { SolveOptions } from "../problem/options.js";
import { solve } from "../solve.js";

/** One computed figure beside what it should be. */
export interface ValidationRow {
  readonly label: string;
  readonly value: number;
  /** Of a value from the grid. */
  readonly errorEstimate?: number;
  /** Of a sampled value. */
  readonly standardError?: number;
  readonly reference?: number;
  /** The standard error of a sampled reference. */
  readonly referenceError?: number;
  /** How far the value may be from the reference. */
  readonly allowed?: number;
  /** Absent on a row that is only reported. */
  readonly passed?: boolean;
  /** Whether a sampled value is more than three standard errors from its reference, whatever else it passes. */
  readonly differs?: boolean;
}

export interface ValidationTable {
  readonly title: string;
  readonly rows: readonly ValidationRow[];
  readonly notes: readonly string[];
}

export type ValidationControls = Pick<SolveOptions, "seed" | "threads" | "kernel" | "signal" | "onProgress">;

const TOLERANCE = 1e-6;

interface State {
  readonly time: number;
  readonly start?: number;
  readonly halfWidth?: number;
  readonly initial?: Occupation;
}
type Computed = Required<Pick<ValidationRow, "value" | "errorEstimate">>;

async function fromGrid({ time, start, halfWidth, initial }: State, controls: ValidationControls): Promise<Computed> {
  const features = { L: { type: "local-time", level: "spot", halfWidth, initial } } as const;
  const problem = { model: { type: "brownian", start }, horizon: { time }, features, payoff: "L" } as const;
  const { value, errorEstimate } = await solve(problem, { ...controls, tolerance: TOLERANCE, greeks: false });
  return { value, errorEstimate };
}

function compare(label: string, computed: Computed, reference: number, allowed = TOLERANCE): ValidationRow {
  return { label, ...computed, reference, allowed, passed: Math.abs(computed.value - reference) <= allowed };
}

export async function spotLocalTimeTables(controls: ValidationControls): Promise<ValidationTable[]> {
  const rows: ValidationRow[] = [];
  for (const time of [0.01, 0.25, 1, 2, 5]) {
    rows.push(compare(`T = ${time}`, await fromGrid({ time }, controls), spotLocalTime(time)));
  }
  return [{ title: "Spot local time v(T) against √(2T/π)", rows, notes: [] }];
}

const HALF_WIDTHS = [0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4];
/** With T = 1, the expansion of v^ε goes on −φ(0)ε⁴/60 + φ(0)ε⁶/840 − …, and each term bounds what follows it. */
const [QUARTIC, SEXTIC] = [60, 840].map((divisor) => 1 / (divisor * Math.sqrt(2 * Math.PI)));

/** Least squares on 1, ε, ε² and ε⁴. A coefficient may miss by what the grid's tolerance and the ε⁶ term can move it. */
async function fitExpansion(values: readonly Computed[]): Promise<ValidationRow[]> {
  const { Matrix, pseudoInverse } = await import("ml-matrix");
  const influence = pseudoInverse(new Matrix(HALF_WIDTHS.map((width) => [1, width, width ** 2, width ** 4])));
  const labels = ["1: √(2T/π)", "ε: −1/2", "ε²: 1/√(18πT)"];
  return spotCorridorExpansion(1).map((coefficient, power) => {
    const sum = (term: (weight: number, k: number) => number): number =>
      influence.getRow(power).reduce((total, weight, k) => total + term(weight, k), 0);
    const value = sum((weight, k) => weight * values[k].value);
    const errorEstimate = sum(
      (weight, k) => Math.abs(weight) * (values[k].errorEstimate + SEXTIC * HALF_WIDTHS[k] ** 6),
    );
    const allowed = sum((weight, k) => Math.abs(weight) * (TOLERANCE + SEXTIC * HALF_WIDTHS[k] ** 6));
    return compare(labels[power], { value, errorEstimate }, coefficient, allowed);
  });
}

export async function corridorTables(controls: ValidationControls): Promise<ValidationTable[]> {
  const values: Computed[] = [];
  for (const halfWidth of HALF_WIDTHS) values.push(await fromGrid({ time: 1, halfWidth }, controls));
  const [constant, linear, quadratic] = spotCorridorExpansion(1);
  const expansion = (width: number): number => constant + linear * width + quadratic * width ** 2;
  return [
    {
      title: "The corridor v^ε(1) against its exact integral",
      rows: HALF_WIDTHS.map((width, k) => compare(`ε = ${width}`, values[k], spotCorridorTime(1, width))),
      notes: [],
    },
    {
      title: "The corridor v^ε(1) against the expansion v − ε/2 + ε²/√(18πT)",
      rows: HALF_WIDTHS.map((width, k) =>
        compare(`ε = ${width}`, values[k], expansion(width), TOLERANCE + QUARTIC * width ** 4),
      ),
      notes: ["The allowance includes the expansion's next term, ε⁴/(60√(2π))."],
    },
    {
      title: "The expansion's coefficients, fitted to the grid's values",
      rows: await fitExpansion(values),
      notes: ["Least squares on 1, ε, ε² and ε⁴."],
    },
  ];
}

const ATOMS = { levels: [-0.5, 0.1, 0.8], times: [0.2, 0.5, 0.3] };
const HISTOGRAM = { edges: [-1, -0.25, 0, 0.5, 1.5], times: [0.1, 0.3, 0.4, 0.2] };

export async function heatKernelTables(controls: ValidationControls): Promise<ValidationTable[]> {
  const rows: ValidationRow[] = [];
  for (const [name, initial] of Object.entries({ atoms: ATOMS, histogram: HISTOGRAM })) {
    for (const [start, time] of [
      [-1, 0.5],
      [0, 0.5],
      [0.3, 0.1],
      [0.3, 2],
    ]) {
      const computed = await fromGrid({ time, start, initial }, controls);
      rows.push(compare(`${name}, x = ${start}, T = ${time}`, computed, spotLocalTimeFrom(initial, start, time)));
    }
  }
  const notes = [
    `T is the time left. The atoms have times ${ATOMS.times.join(", ")} at levels ${ATOMS.levels.join(", ")}.`,
    `The histogram has times ${HISTOGRAM.times.join(", ")} between edges ${HISTOGRAM.edges.join(", ")}.`,
  ];
  return [{ title: "v(o, x) against the heat-kernel formula ∫ φ_T(y − x) o(dy) + √(2T/π)", rows, notes }];
}
