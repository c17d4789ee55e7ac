import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readBook } from "../../src/io/book/read.js";
import { scratchFolder } from "../cli/run.js";

async function modelOf(header, cells) {
  const path = join(scratchFolder(), "book.csv");
  writeFileSync(path, `type,right,strike,maturity,spot,${header}\nvanilla,call,100,1,100,${cells}\n`);
  return [...(await readBook(path, {}))][0].problem.model;
}

test("a column called variance is Heston's only beside his other parameters", async () => {
  const header = "model,Variance,Mean reversion,Long run variance,Volatility of variance,Correlation,model.leverage";
  const heston = { type: "heston", variance: 0.04, longRunVariance: 0.05, correlation: -0.7, leverage: 1.1 };
  expect(await modelOf(header, "heston,4%,2,0.05,0.3,-70%,1.1")).toMatchObject(heston);
  const plain = { type: "black-scholes", spot: 100, volatility: 0.2 };
  expect(await modelOf("volatility,Variance,Factor,Variant", "0.2,12,1,A")).toEqual(plain);
});
