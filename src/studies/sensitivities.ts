import type { Greeks } from "../solvers/solution.js";

/** The Greeks as flat columns, with each feature's as `occupation.NAME` or `occupation.NAME[k]`. */
export function sensitivitiesOf({ occupation = {}, ...plain }: Greeks): Record<string, number> {
  const features = Object.entries(occupation).flatMap(([name, value]) =>
    Array.isArray(value) ? value.map((cell, k) => [`occupation.${name}[${k}]`, cell]) : [[`occupation.${name}`, value]],
  );
  return Object.fromEntries([...Object.entries(plain), ...features].filter(([, value]) => value !== undefined));
}
