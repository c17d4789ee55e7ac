import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readBook } from "../../src/io/book/read.js";
import { scratchFolder } from "../cli/run.js";

test("a column called factor is the model's when it holds a mapping", async () => {
  const path = join(scratchFolder(), "book.csv");
  const row = 'occupied-volatility,100,0.3,1,"max(x - y, 0)","{ start: 95, volatility: 0.25*y }"';
  writeFileSync(path, `model,spot,vol,horizon.time,payoff,Factor\n${row}\n`);
  const book = await readBook(path, {});
  expect([...book][0].problem.model.factor).toEqual({ start: 95, volatility: "0.25*y" });
  expect(book.warnings).toEqual([]);
});
