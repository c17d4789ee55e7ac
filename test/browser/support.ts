import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, onTestFinished } from "vitest";
import { findTool } from "../tools.js";

export const executablePath = findTool("chromium", "chromium-browser", "google-chrome");
export const SCREENSHOTS = fileURLToPath(new URL("../../validation/results", import.meta.url));
export const HOSTILE = '</title></script><!--<script>window.ran = true</script><img src="x">';
const DIST = fileURLToPath(new URL("../../dist", import.meta.url));

/** Runs a browser for a suite, and returns what opens an offline page in it. */
export function useChromium() {
  let browser = null;
  beforeAll(async () => {
    // No name resolves, so the browser's own services cannot call out either.
    browser = await chromium.launch({ executablePath, args: ["--host-resolver-rules=MAP * ~NOTFOUND"] });
    mkdirSync(SCREENSHOTS, { recursive: true });
  });
  afterAll(() => browser?.close());
  return async (width = 1280) => {
    const page = await browser.newPage({ offline: true, viewport: { width, height: 900 } });
    onTestFinished(() => page.close());
    const [requests, errors] = [[], []];
    page.on("request", (request) => requests.push(request.url()));
    page.on("pageerror", (error) => errors.push(error.message));
    page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    return { page, requests, errors };
  };
}

/** Calls `use(library, ...args)` in the page, with the built library. */
export async function withLibrary(page, use, ...args) {
  // Playwright answers from the folder, so nothing is sent to any host.
  await page.route("**/*", (route) => {
    const { pathname } = new URL(route.request().url());
    return route.fulfill(pathname === "/" ? { contentType: "text/html", body: "" } : { path: join(DIST, pathname) });
  });
  await page.goto("http://occupied.invalid/");
  return page.evaluate(`import("/index.js").then((library) => (${use})(library, ...${JSON.stringify(args)}))`);
}
