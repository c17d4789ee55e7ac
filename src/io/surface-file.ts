import type { ForwardOccupationSurface } from "../measure/forward-surface.js";
import { invalid } from "../problem/errors.js";
import { readText } from "./text.js";

/** Reads the JSON that `occupied forward-occupation` writes, or its `surface` alone. The model checks its fields. */
export async function readSurfaceFile(path: string): Promise<ForwardOccupationSurface> {
  const text = await readText(path, { megabytes: 200, what: "a surface" });
  let surface: Partial<ForwardOccupationSurface> | undefined;
  try {
    const value = JSON.parse(text);
    surface = value.surface ?? value;
  } catch {
    surface = undefined;
  }
  if (surface?.instantaneous !== undefined) return surface as ForwardOccupationSurface;
  const remedy = "Write one with: occupied forward-occupation CHAIN.csv --out FILE.json";
  return invalid(path, "this file holds no forward occupation surface.", remedy);
}
