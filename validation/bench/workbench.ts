// The workbench's size, and the time from opening it in offline Chromium to its first price. Run it on an idle machine.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { findTool } from "../../test/tools.js";

const RUNS = 5;

const executablePath = findTool("chromium", "chromium-browser", "google-chrome");
if (executablePath === undefined) process.exit();
const folder = mkdtempSync(join(tmpdir(), "occupied-workbench-"));
const path = join(folder, "workbench.html");
const command = fileURLToPath(new URL("../../dist/occupied.cjs", import.meta.url));
execFileSync(process.execPath, [command, "workbench", "--out", path], { stdio: "ignore" });

const browser = await chromium.launch({ executablePath, args: ["--host-resolver-rules=MAP * ~NOTFOUND"] });
const seconds: string[] = [];
for (let run = 0; run < RUNS; run++) {
  // Each page has a context of its own, and so no compiled code from the last.
  const page = await browser.newPage({ offline: true });
  await page.goto(pathToFileURL(path).href, { waitUntil: "commit" });
  const shown = await page.waitForFunction(
    'document.querySelector("#price .headline")?.textContent && performance.now()',
  );
  seconds.push((Number(await shown.jsonValue()) / 1000).toFixed(2));
  await page.close();
}
await browser.close();
console.log(`size: ${(statSync(path).size / 1e6).toFixed(2)} MB`);
console.log(`seconds to the first price: ${seconds.join(", ")} (load average ${loadavg()[0].toFixed(1)})`);
rmSync(folder, { recursive: true });
