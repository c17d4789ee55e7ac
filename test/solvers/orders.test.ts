import { expect, test } from "vitest";
import { measureOrder, ORDER_AXES } from "../../validation/support/orders.js";

test.each(ORDER_AXES)("%s converges at its declared order in %s", async (name, size) => {
  const { declared, observed } = await measureOrder(name, size);
  expect(Math.abs(observed - declared)).toBeLessThanOrEqual(0.2);
});
