import { readFile } from "node:fs/promises";
import { loadPolicy, type StoppingPolicy } from "../solvers/window/policy.js";
import { fileError } from "./text.js";
import { writeWhole } from "./write.js";

/** Saves a stopping policy, whole or not at all. */
export async function writePolicy(path: string, policy: StoppingPolicy): Promise<void> {
  writeWhole(path, await policy.save());
}

/** Loads a stopping policy, and refuses a damaged one. */
export async function readPolicy(path: string): Promise<StoppingPolicy> {
  const bytes = await readFile(path).catch((error) => Promise.reject(fileError(path, error)));
  return loadPolicy(bytes, path);
}
