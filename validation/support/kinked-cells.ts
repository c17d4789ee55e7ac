// Random kinked payoffs of the times in many cells, under random models.
import type { ProblemInput } from "../../src/index.js";
import type { CellModel, CellPayoff } from "../references/cell-times.js";
import { type Draw, round } from "../trust/draw.js";

/** A model with its cells, for the library and for the simulation. `spot` is x as a function of the simulated y. */
export interface CellSetting {
  readonly problem: Omit<ProblemInput, "payoff">;
  readonly simulated: CellModel;
  readonly spot: Term;
  readonly discount: number;
}

/** One function, as a formula and as code. */
export interface Term {
  readonly formula: string;
  readonly at: CellPayoff;
}

export function drawSetting(draw: Draw): CellSetting {
  const count = draw.pick(5, 6, 7, 8, 8, 10, 12, 16);
  const time = draw.pick(1, 1, 0.5, 2);
  const kind = draw.pick("brownian", "drifting", "price", "reverting", "occupied");
  const sigma = kind === "price" ? draw.uniform(0.15, 0.4) : kind === "brownian" ? 1 : draw.uniform(0.5, 1.5);
  const deviation = sigma * Math.sqrt(time) * (kind === "reverting" ? 0.7 : 1);
  const [width, jitter, centre] = [draw.uniform(1.6, 3.6) / (count - 2), draw.pick(0, 0.3), draw.uniform(-0.3, 0.3)];
  const edges = Array.from({ length: count - 1 }, (_, k) =>
    round(deviation * (centre + width * (k - (count - 2) / 2 + draw.uniform(-jitter, jitter)))),
  );
  const plain = { time, edges, drift: () => 0, volatility: () => sigma };
  const level = (model: ProblemInput["model"], simulated: Partial<CellModel>): CellSetting => ({
    problem: { model, horizon: { time }, features: { o: { type: "cells", edges } } },
    simulated: { ...plain, ...simulated },
    spot: { formula: `(x/${round(deviation)})`, at: (_, y) => y / round(deviation) },
    discount: 1,
  });
  if (kind === "brownian") return level({ type: "brownian" }, {});
  if (kind === "drifting") {
    const drift = round((draw.uniform(-1, 1) * deviation) / time);
    return level({ type: "diffusion", drift, volatility: sigma }, { drift: () => drift });
  }
  if (kind === "reverting") {
    const pull = round(draw.uniform(0.5, 2) / time);
    return level({ type: "diffusion", drift: `-${pull}*x`, volatility: sigma }, { drift: (y) => -pull * y });
  }
  if (kind === "occupied") {
    const [a, b, slope] = [(count >> 1) - 1, (count >> 1) + 1, round((draw.uniform(0.2, 0.6) * sigma) / time)];
    return level(
      { type: "diffusion", volatility: `${sigma} + ${slope}*(o[${a}] - o[${b}])` },
      { volatility: (o) => sigma + slope * (o[a] - o[b]) },
    );
  }
  const rate = draw.uniform(0, 0.06);
  return {
    problem: {
      model: { type: "black-scholes", spot: 100, volatility: sigma, rate },
      horizon: { time },
      features: { o: { type: "cells", edges: edges.map((edge) => 100 * Math.exp(edge)) } },
    },
    simulated: { ...plain, drift: () => rate - sigma ** 2 / 2 },
    spot: { formula: `(log(x/100)/${round(deviation)})`, at: (_, y) => y / round(deviation) },
    discount: Math.exp(-rate * time),
  };
}

/** A payoff of the shares of the time. */
export function drawKinked(draw: Draw, { simulated: { edges, time }, spot }: CellSetting): Term {
  const count = edges.length + 1;
  const all = Array.from({ length: count }, (_, k) => k);
  const share = (k: number): Term => ({ formula: `o[${k}]/${time}`, at: (o) => o[k] / time });
  const fold = (name: "max" | "min", terms: readonly Term[]): Term => ({
    formula: `${name}(${terms.map(({ formula }) => formula).join(", ")})`,
    at: (o, y) => {
      const side = name === "max" ? 1 : -1;
      let most = -Infinity;
      for (let k = 0; k < terms.length; k++) most = Math.max(most, side * terms[k].at(o, y));
      return side * most;
    },
  });
  const sum = (terms: readonly Term[], weight: (k: number) => number = () => 1, less = 0): Term => {
    const weights = terms.map((_, k) => weight(k));
    return {
      formula: `(${terms.map(({ formula }, k) => `${weights[k]}*${formula}`).join(" + ")} - ${less})`,
      at: (o, y) => {
        let total = -less;
        for (let k = 0; k < terms.length; k++) total += weights[k] * terms[k].at(o, y);
        return total;
      },
    };
  };
  const times = (a: Term, b: Term): Term => ({
    formula: `${a.formula}*${b.formula}`,
    at: (o, y) => a.at(o, y) * b.at(o, y),
  });
  const size = ({ formula, at }: Term): Term => ({ formula: `abs(${formula})`, at: (o, y) => Math.abs(at(o, y)) });
  const number = (value: number): Term => ({ formula: `${value}`, at: () => value });
  const call = (term: Term, strike: number, sign = 1): Term =>
    fold("max", [sum([term], () => sign, sign * strike), number(0)]);

  const shares = all.map(share);
  const squares = sum(shares.map((term) => times(term, term)));
  const usualSquares = 0.1 + 1.8 / count;
  const basket = (): Term => sum(shares, () => draw.uniform(-1, 1));
  const some = shares.slice(draw.integer(0, (count >> 1) - 2), draw.integer((count >> 1) + 2, count));
  const sign = draw.pick(1, -1);
  return draw.pick<(() => Term)[]>(
    () => fold("max", some),
    () =>
      fold(
        "max",
        shares.map((term) => sum([term], () => draw.uniform(0.5, 1.5))),
      ),
    () => call(fold("max", shares), round(draw.uniform(0.7, 1.4) * (usualSquares + 0.13)), sign),
    () => call(squares, round(draw.uniform(0.7, 1.5) * usualSquares), sign),
    () => call(basket(), draw.uniform(-0.25, 0.25), sign),
    () => size(basket()),
    () => fold(draw.pick("max", "min"), [basket(), basket(), basket()]),
    () =>
      sum(
        shares.map((term) => call(term, draw.uniform(0.02, 0.35))),
        () => draw.uniform(-0.5, 1),
      ),
    () => sum(shares.map((term) => fold("min", [term, number(draw.uniform(0.06, 0.25))]))),
    () => sum(all.slice(1).map((k) => size(sum([shares[k], shares[k - 1]], (j) => 1 - 2 * j)))),
    () => fold("min", some),
    () =>
      call(
        sum([basket(), spot], (k) => (k ? 0.2 : 1)),
        draw.uniform(-0.2, 0.2),
      ),
    () => times(fold("max", shares), call(spot, draw.uniform(-0.5, 0.5), sign)),
    () => fold("min", [call(basket(), draw.uniform(-0.2, 0.1)), number(draw.uniform(0.1, 0.3))]),
  )();
}
