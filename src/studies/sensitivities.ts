import type { Greeks } from "../solvers/solution.js";

/** The Greeks as flat columns, with each feature's as `occupation.NAME` or `occupation.NAME[k]`. */
export function sensitivitiesOf(greeks: Greeks): Record<string, number> {
  const columns: Record<string, number> = {};
  for (const name of Object.keys(greeks) as (keyof Greeks)[]) {
    const value = greeks[name];
    if (typeof value === "number") columns[name] = value;
  }
  for (const [name, value] of Object.entries(greeks.occupation ?? {})) {
    if (Array.isArray(value)) for (const [k, cell] of value.entries()) columns[`occupation.${name}[${k}]`] = cell;
    else if (value !== undefined) columns[`occupation.${name}`] = value;
  }
  return columns;
}
