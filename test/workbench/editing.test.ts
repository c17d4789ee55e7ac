import { describe, expect, test } from "vitest";
import { parseProblem, problemJsonSchema } from "../../src/parse.js";
import { suggestionsFor } from "../../src/workbench/browser/completion.js";
import { rangesOf } from "../../src/workbench/worker/ranges.js";
import { failureOf, problemOf } from "../../src/workbench/worker/source.js";

const MODEL = "model: { type: black-scholes, spot: 100, volatility: 0.2 }\n";
const CALL = "contract:\n  type: vanilla\n  right: call\n  strike: 100\n  maturity: 1\n";
const read = (text) => problemOf({ name: "", text, attachments: [] });

describe("completion", () => {
  const schema = problemJsonSchema();
  test.each([
    ["|", ["model", "contract"], ["spot"]],
    [`${MODEL}|`, ["contract"], ["model"]],
    ["contract:\n  |", ["type"], ["strike"]],
    ["contract:\n  type: |\n  maturity: 1", ["asian", "autocallable"], ["heston"]],
    ["contract:\n  type: barrier\n  |\n  strike: 1", ["knock", "rebate"], ["strike", "coupon"]],
    ["contract: { type: vanilla, right: |, strike: 1 }", ["call", "put"], ["strike"]],
    ["model: { type: heston, | }", ["meanReversion"], ["volatility"]],
    ["features:\n  mine: { type: time, | }", ["lower", "clock"], ["edges"]],
    ["events:\n  - dates: 4\n    stop: |", ["true", "false"], ["pay"]],
    ["events:\n  - { dates: { | } }", ["every"], ["pay"]],
  ])("%j", (text, offered, withheld) => {
    const labels = suggestionsFor(schema, ...text.split("|")).map(({ label }) => label);
    expect(labels).toEqual(expect.arrayContaining(offered));
    expect(labels.filter((label) => withheld.includes(label))).toEqual([]);
  });
});

test.each([
  [MODEL.replace("100", "-1") + CALL, "spot: -1"],
  [MODEL + CALL.replace("  right: call\n", ""), "contract"],
  [`${MODEL}horizon: { time: 1 }\npayoff: 1\nevents:\n  - { dates: 2, pay: z }`, "pay: z"],
  [`${MODEL + CALL}  strike: 90\n`, "  strike: 90"],
  [MODEL.replace(" }", ", rate: rates.csv }") + CALL, "rate: rates.csv"],
])("an error is marked where it is written: %#", (text, marked) => {
  const failure = (() => {
    try {
      parseProblem(read(text));
    } catch (error) {
      return failureOf(error, text);
    }
  })();
  expect(text.slice(failure.place.from, failure.place.to)).toBe(marked);
});

test("the surface on offer varies the maturity only where the other dates allow it", () => {
  expect(rangesOf(read(MODEL + CALL)).offered).toEqual(["model.spot", "contract.maturity"]);
  expect(rangesOf(read(`${MODEL + CALL}  exercise: [0.5, 1]`)).offered).toEqual(["model.spot", "model.volatility"]);
});
