import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

/** The commit of the last release. */
export const RELEASE = "e0141db";

const ROOT = fileURLToPath(new URL("../../", import.meta.url));

export type Library = typeof import("../../src/index.js") & typeof import("../../src/node.js");

/** Both entry points of a built copy of the project. */
export async function libraryIn(folder = ROOT): Promise<Library> {
  const entry = (name: string): Promise<object> => import(pathToFileURL(join(folder, "dist", `${name}.js`)).href);
  return { ...(await entry("index")), ...(await entry("node")) } as Library;
}

/** Builds the release once, in an ignored folder and with today's packages. Returns nothing if git does not have it. */
export function buildRelease(): string | undefined {
  const folder = join(ROOT, ".release", RELEASE);
  if (existsSync(join(folder, "dist", "problem.schema.json"))) return folder;
  let archive: Buffer;
  try {
    archive = execFileSync("git", ["archive", RELEASE], { cwd: ROOT, maxBuffer: 2 ** 28, stdio: "pipe" });
  } catch {
    return undefined;
  }
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  execFileSync("tar", ["-x"], { cwd: folder, input: archive });
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"), "junction");
  execFileSync("npm", ["run", "--silent", "build:kernels"], { cwd: folder, stdio: "inherit" });
  execFileSync("npx", ["tsup", "--no-dts", "--silent"], { cwd: folder, stdio: "inherit" });
  return folder;
}
