// Each scheme's order, measured one size at a time, beside the order that it declares.
import { formatTable } from "../../src/report/table.js";
import { measureOrder, ORDER_AXES } from "../support/orders.js";

const rows = [];
for (const [name, size] of ORDER_AXES) {
  const { method, declared = Number.NaN, observed } = await measureOrder(name, size);
  rows.push([name, method, size, declared, observed.toFixed(2)]);
  if (!(Math.abs(observed - declared) <= 0.2)) process.exitCode = 1;
}
console.log(formatTable([["problem", "method", "size", "declared", "observed"], ...rows]));
