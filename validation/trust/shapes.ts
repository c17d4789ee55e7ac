import { closingOn, type RealFunction } from "../references/quadrature.js";
import { type Draw, round } from "./draw.js";

/** A payoff of one quantity, as an expression and as a function, with the points that a quadrature must respect. */
export interface Shape {
  readonly text: (quantity: string) => string;
  readonly at: RealFunction;
  readonly breaks: number[];
}

/** A payoff of size about 1, for a quantity that lies about `spread` from `centre`. Narrow means 2% to 30% of that. */
export function drawShape(draw: Draw, centre: number, spread: number): Shape {
  const k = Number((centre + spread * draw.uniform(-1.2, 1.2)).toPrecision(7));
  const s = round(spread);
  const w = round(spread * draw.logUniform(0.02, 0.3));
  const gap = round(spread * draw.uniform(0.3, 1.2));
  const of =
    (form: (z: string) => string): Shape["text"] =>
    (quantity) =>
      form(`(${quantity} - ${k < 0 ? `(${k})` : k})`);
  const shape = (form: (z: string) => string, f: RealFunction, ...offsets: number[]): Shape => ({
    text: of(form),
    at: (quantity) => f(quantity - k),
    breaks: offsets.map((offset) => k + offset),
  });
  const { abs, exp, max, min, sin, sqrt, tanh } = Math;
  // biome-ignore format: a table
  return draw.pick(
    shape((z) => `max(${z}, 0)/${s}`, (z) => max(z, 0) / s, 0),
    shape((z) => `max(-${z}, 0)/${s}`, (z) => max(-z, 0) / s, 0),
    shape((z) => `abs(${z})/${s}`, (z) => abs(z) / s, 0),
    shape((z) => `min(max(${z}, 0), ${gap})/${s}`, (z) => min(max(z, 0), gap) / s, 0, gap),
    shape((z) => `(max(${z}, 0)/${s})^2`, (z) => (max(z, 0) / s) ** 2, 0),
    shape((z) => `sqrt(max(${z}, 0)/${s})`, (z) => sqrt(max(z, 0) / s), 0, ...closingOn(0, s)),
    shape((z) => `(${z} > 0 ? 1 : 0)`, (z) => (z > 0 ? 1 : 0), 0),
    shape((z) => `(${z} < 0 ? 1 - ${z}/${s} : 0)`, (z) => (z < 0 ? 1 - z / s : 0), 0),
    shape((z) => `((${z} > 0) + (${z} > ${gap}) - (${z} < -${w}))`, (z) => +(z > 0) + +(z > gap) - +(z < -w), -w, 0, gap),
    shape((z) => `(abs(${z}) < ${w} ? 3 : 0)`, (z) => (abs(z) < w ? 3 : 0), -w, w),
    shape((z) => `5*max(1 - abs(${z})/${w}, 0)`, (z) => 5 * max(1 - abs(z) / w, 0), -w, 0, w),
    shape((z) => `3*exp(-(${z}/${w})^2)`, (z) => 3 * exp(-((z / w) ** 2)), ...closingOn(0, 8 * w, 5)),
    shape((z) => `tanh(${z}/${w})`, (z) => tanh(z / w), ...closingOn(0, 16 * w, 6)),
    shape((z) => `sin(${z}/${gap})*exp(-(${z}/${s})^2/8)`, (z) => sin(z / gap) * exp(-((z / s) ** 2) / 8),
      ...Array.from({ length: 25 }, (_, i) => (i - 12) * s)),
  );
}
