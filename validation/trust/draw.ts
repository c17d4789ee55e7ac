import seedrandom from "seedrandom";
import type { ProblemInput } from "../../src/parse.js";
import type { Callback } from "../../src/problem/fields.js";
import type { SurfaceAxes } from "../../src/studies/surface.js";
import { type Curve, flat, type Market } from "../references/market.js";
import type { Reference } from "../references/quadrature.js";

/** A problem with its independent answer. Tolerances are drawn relative to `scale`, the payoff's typical spread. */
export interface Draft {
  readonly problem: ProblemInput;
  readonly reference: Reference | undefined;
  readonly scale: number;
  /** The payoff again, as a function. */
  readonly callback?: Callback;
  /** If present, the reference is for one point of this surface over the problem. */
  readonly surface?: { readonly axes: SurfaceAxes; readonly at: readonly number[] };
}

export type Family = (draw: Draw) => Draft;

/** Five digits keep a reproduction short, and leave no level on a node by luck. */
export const round = (value: number): number => Number(value.toPrecision(5));

/** Seeded choices. */
export class Draw {
  private readonly next: () => number;

  constructor(seed: string) {
    this.next = seedrandom(seed);
  }

  uniform(from: number, to: number): number {
    return round(from + (to - from) * this.next());
  }

  logUniform(from: number, to: number): number {
    return round(from * (to / from) ** this.next());
  }

  integer(from: number, to: number): number {
    return from + Math.floor((to - from + 1) * this.next());
  }

  chance(probability: number): boolean {
    return this.next() < probability;
  }

  pick<const Options extends readonly unknown[]>(...options: Options): Options[number] {
    return options[this.integer(0, options.length - 1)];
  }

  maybe<Value>(probability: number, make: () => Value): Value | undefined {
    return this.chance(probability) ? make() : undefined;
  }

  /** A count, or uneven dates that may stop short of the end. */
  schedule(end: number, most: number): number | number[] {
    const count = Math.round(this.logUniform(1.5, most));
    if (this.chance(0.6)) return count;
    const dates = Array.from({ length: count }, (_, k) => round((end * (k + this.uniform(0.3, 0.9))) / count));
    return this.chance(0.5) ? [...dates, end] : dates;
  }
}

/** A market and a maturity, and prices placed in deviations of the log price at that maturity. */
export interface Setting {
  readonly market: Market;
  readonly maturity: number;
  readonly deviation: number;
  readonly scale: number;
  level(from: number, to: number): number;
}

function termStructure(draw: Draw, start: number, swing: number, end: number): Curve {
  const change = round(swing * draw.uniform(-1, 1));
  const time = round(end * draw.uniform(0.15, 0.85));
  return draw.pick<Curve[]>(
    { formula: `${start} + ${change}*t/${end}`, at: (t) => start + (change * t) / end },
    { formula: `${start} + ${change}*exp(-t/${time})`, at: (t) => start + change * Math.exp(-t / time) },
    {
      formula: `t < ${time} ? ${start} : ${start} + ${change}`,
      at: (t) => start + (t < time ? 0 : change),
      breaks: [time],
    },
  );
}

/** Mostly ordinary markets, and one in four from the corners. `curved` is the chance of term structures. */
export function drawSetting(draw: Draw, curved = 0): Setting {
  const wild = draw.chance(0.25);
  const spot = wild ? draw.logUniform(0.01, 50_000) : draw.pick(100, draw.logUniform(20, 500));
  const volatility = wild ? draw.logUniform(0.02, 2) : draw.uniform(0.1, 0.5);
  const longest = Math.min(30, 6 / volatility ** 2);
  const maturity = wild ? draw.logUniform(0.003, longest) : draw.logUniform(0.1, 3);
  const rate = draw.pick(0, draw.uniform(-0.03, 0.12), draw.uniform(0, 0.06), draw.uniform(0, 0.06));
  const dividendYield = draw.pick(0, 0, rate, draw.uniform(-0.01, 0.08), draw.uniform(0, 0.04));
  const bends = draw.chance(curved);
  const curve = (start: number, swing: number): Curve =>
    bends && draw.chance(0.7) ? termStructure(draw, start, swing, maturity) : flat(start);
  const market = {
    spot,
    volatility: curve(volatility, volatility / 2),
    rate: curve(rate, 0.04),
    dividendYield: curve(dividendYield, 0.02),
  };
  const deviation = volatility * Math.sqrt(maturity);
  const level = (from: number, to: number): number =>
    Number((spot * Math.exp(deviation * draw.uniform(from, to))).toPrecision(7));
  return { market, maturity, deviation, scale: spot * Math.min(deviation, 1), level };
}
