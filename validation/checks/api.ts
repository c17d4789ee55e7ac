// Whether docs/api.md is what the source's comments give. `--write` makes it so, as `npm run api` does.
import { readFileSync, writeFileSync } from "node:fs";
import { API_PAGE, apiReference } from "../support/api.js";

const page = apiReference();
if (process.argv.includes("--write")) writeFileSync(API_PAGE, page);
const current = readFileSync(API_PAGE, "utf8") === page;
console.log(current ? "docs/api.md is up to date." : "docs/api.md is out of date. Run npm run api.");
if (!current) process.exitCode = 1;
