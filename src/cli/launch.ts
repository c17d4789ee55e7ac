#!/usr/bin/env node
// The `occupied` executable. Half of a quick command is compiling its code, so the build keeps V8's compiled form beside it.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Script } from "node:vm";

type Command = typeof import("./main.js");

const BUNDLE = join(__dirname, "command.cjs");
const COMPILED = join(__dirname, "command.compiled");

// A script cannot import, so the build has the bundle call `importModule`. V8 ignores code from another version of itself.
const script = new Script(
  `(function (module, exports, require, __filename, __dirname, importModule) {${readFileSync(BUNDLE, "utf8")}\n})`,
  { filename: BUNDLE, cachedData: existsSync(COMPILED) ? readFileSync(COMPILED) : undefined },
);
const loaded = { exports: {} };
script.runInThisContext()(loaded, loaded.exports, require, BUNDLE, __dirname, (name: string) => import(name));
const command = loaded.exports as Command;

export const { run } = command;

/** For the build: saves all that has been compiled so far. */
export const saveCompiled = (): void => writeFileSync(COMPILED, script.createCachedData());

if ((require as unknown as NodeJS.Require).main === module) command.main();
