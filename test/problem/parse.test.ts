import { expect, test } from "vitest";
import { explain, OccupiedError, problemJsonSchema, solve } from "../../src/index.js";

const MARKET = { type: "black-scholes", spot: 100, volatility: 0.2 };
const CALL = { type: "vanilla", right: "call", strike: 100, maturity: 1 };
const raw = (fields) => ({ model: { type: "brownian" }, horizon: { time: 1 }, payoff: "x", ...fields });

test.each([
  [{ model: { ...MARKET, volatility: -0.2 }, contract: CALL }, "model.volatility", /negative/],
  [{ model: { ...MARKET, volatility: "t - 0.2" }, contract: CALL }, "model.volatility", /0 or more/],
  [{ model: { type: "black-scholes", spot: 100, volatilty: 0.2 }, contract: CALL }, "model.volatilty", /"volatility"/],
  [{ model: { ...MARKET, volatility: "x / 500" }, contract: CALL }, "model.volatility", /occupied-volatility/],
  [{ model: { ...MARKET, spot: "100" }, contract: CALL }, "model.spot", /plain number/],
  [{ model: MARKET, contract: { ...CALL, type: "vanila" } }, "contract.type", /"vanilla"/],
  [{ model: MARKET, contract: { ...CALL, strike: undefined } }, "contract.strike", /missing/],
  [{ model: MARKET, contract: { ...CALL, exercise: [0.5, 2] } }, "contract.exercise[1]", /after the end/],
  [{ model: MARKET, contract: CALL, payoff: "x" }, "payoff", /contract/],
  [{ version: 2, model: MARKET, contract: CALL }, "version", /version 1/],
  [raw({ features: { above: { type: "time" } }, payoff: "abov" }), "payoff", /"above"/],
  [raw({ features: { o: { type: "cells", edges: [1, 0] } } }), "features.o.edges[1]", /increasing/],
  [
    raw({ features: { o: { type: "cells", edges: [0], initial: [1] } } }),
    "features.o.initial",
    /one accrued time a cell/,
  ],
  [raw({ features: { x: { type: "time" } } }), "features.x", /cannot name/],
  [raw({ features: { m: { type: "max", initial: -1 } } }), "features.m.initial", /below/],
  [raw({ features: { L: { type: "local-time", level: "spot" } }, payoff: "L^2" }), "features.L", /linear/],
  [raw({ payoff: "log(x)" }), "payoff", /NaN at x = -/],
  [raw({ payoff: () => "1" }), "payoff", /Return a number/],
  [raw({ horizon: {} }), "horizon", /time or a variance/],
  [
    raw({
      grid: { steps: 100, nodes: 1000, featureNodes: 1e6 },
      features: { a: { type: "integral", weight: "x" } },
      payoff: "max(a, x)",
    }),
    "grid",
    /nearest that fits/,
  ],
])("bad input %# names its field and the remedy", async (problem, path, message) => {
  const error = await solve(problem).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(OccupiedError);
  expect(error.path).toBe(path);
  expect(error.message).toMatch(message);
  expect(error.remedy).not.toBe("");
});

test("options are checked too", async () => {
  await expect(solve(raw({}), { tolerence: 1 })).rejects.toThrow(/options.tolerence.*"tolerance"/);
  await expect(solve(raw({}), { tolerance: 0 })).rejects.toMatchObject({ path: "options.tolerance", received: 0 });
});

test("a contract's expansion is a problem with the same value, beside the user's features of the same name", async () => {
  const problem = {
    model: { type: "occupied-volatility", spot: 100, volatility: "0.2 + 0.1*beyond" },
    features: { beyond: { type: "time", upper: 100 } },
    contract: { type: "step", right: "call", strike: 100, barrier: 110, direction: "up", knockOutRate: 2, maturity: 1 },
  };
  const { problem: expanded, equation } = explain(problem);
  expect(Object.keys(expanded.features)).toEqual(["beyond", "beyond_"]);
  expect(equation[0]).toContain("∂u/∂beyond_");
  const options = { tolerance: 0.1, greeks: false };
  expect((await solve(JSON.parse(JSON.stringify(expanded)), options)).value).toBe(
    (await solve(problem, options)).value,
  );
});

test("the JSON Schema is closed, and lists the models and the contracts", () => {
  const schema = problemJsonSchema();
  const types = (field) => schema.properties[field].oneOf.map((form) => form.properties.type.const);
  expect(schema).toMatchObject({ additionalProperties: false, required: ["model"] });
  expect(types("model")).toContain("trinomial-walk");
  expect(types("contract")).toHaveLength(18);
  expect(schema.properties.payoff).toEqual({ type: ["number", "string"] });
});
