import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import * as library from "../../dist/index.js";
import { writeConvergence, writeSurface } from "../../dist/node.js";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { scratchFolder } from "../cli/run.js";
import { findTool } from "../tools.js";

const executablePath = findTool("chromium", "chromium-browser", "google-chrome");
const DIST = fileURLToPath(new URL("../../dist", import.meta.url));
const SCREENSHOTS = fileURLToPath(new URL("../../validation/results", import.meta.url));
const HOSTILE = '</title><script>window.ran = true</script><img src="x">';
const model = { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05 };
const contract = { type: "vanilla", right: "call", strike: 100, maturity: 1 };

describe.skipIf(!executablePath)("in Chromium, offline", () => {
  let browser = null;
  beforeAll(async () => {
    // No name resolves, so the browser's own services cannot call out either.
    browser = await chromium.launch({ executablePath, args: ["--host-resolver-rules=MAP * ~NOTFOUND"] });
    mkdirSync(SCREENSHOTS, { recursive: true });
  });
  afterAll(() => browser?.close());

  async function newPage() {
    const page = await browser.newPage({ offline: true, viewport: { width: 1280, height: 900 } });
    onTestFinished(() => page.close());
    const [requests, errors] = [[], []];
    page.on("request", (request) => requests.push(request.url()));
    page.on("pageerror", (error) => errors.push(error.message));
    page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    return { page, requests, errors };
  }

  async function openReport(name, write) {
    const path = join(scratchFolder(), `${name}.html`);
    await write(path);
    const { page, requests, errors } = await newPage();
    await page.goto(pathToFileURL(path).href);
    await page.screenshot({ path: join(SCREENSHOTS, `${name}.png`), fullPage: true });
    expect([requests.length, errors, await page.evaluate("window.ran")]).toEqual([1, [], undefined]);
    expect(await page.textContent("h1")).toBe(HOSTILE);
    return { page, titles: await page.locator(".role-axis-title").allTextContents() };
  }

  test("the surface report has units on its axes, and a tooltip with the value under the pointer", async () => {
    const problem = { description: HOSTILE, model, contract };
    const axes = { "model.spot": { from: 80, to: 120, count: 9 }, "contract.maturity": [0.5, 1, 1.5, 2] };
    const result = await library.surface(problem, axes);
    const { page, titles } = await openReport("surface", (path) => writeSurface(path, result, problem));
    expect(new Set(titles)).toEqual(
      new Set(["model.spot (price)", "contract.maturity (years)", "value (payoff units)"]),
    );
    const map = page.locator(".mark-rect.role-mark").first();
    const { x, y, width, height } = await map.boundingBox();
    await page.mouse.move(x + width - 5, y + height - 5);
    const tooltip = await page.getByRole("tooltip").innerText();
    expect(tooltip).toMatch(/^model.spot: 120\ncontract.maturity: 0.5\n/);
    const exact = blackScholes({ ...model, ...contract, spot: 120, maturity: 0.5 }).value;
    expect(Number(/value: (\S+) ±/.exec(tooltip)[1])).toBeCloseTo(exact, 3);
    const colours = await map.locator("path").evaluateAll((cells) => cells.map((cell) => cell.getAttribute("fill")));
    expect(colours).toHaveLength(36);
    expect(new Set(colours).size).toBeGreaterThan(30);
  });

  test("the convergence report has its table and its plots", async () => {
    const study = await library.converge({ model, contract }, { levels: 4 });
    const { page, titles } = await openReport("convergence", (path) => writeConvergence(path, study, HOSTILE));
    expect(titles).toEqual(expect.arrayContaining(["cost (seconds)", "|value − extrapolated| (payoff units)"]));
    expect(await page.locator("tr").count()).toBe(5);
  });

  test("the built library loads with no bundler, and gives Node's values", async () => {
    const { page, errors } = await newPage();
    // Playwright answers from the folder, so nothing is sent to any host.
    await page.route("**/*", (route) => {
      const { pathname } = new URL(route.request().url());
      return route.fulfill(pathname === "/" ? { contentType: "text/html", body: "" } : { path: join(DIST, pathname) });
    });
    await page.goto("http://occupied.invalid/");
    const study = async ({ solve, surface, simulate }, model, contract) => [
      (await solve({ model, contract: { ...contract, type: "asian" } }, { tolerance: 1e-3 })).value,
      (await surface({ model, contract }, { "model.spot": [90, 110] })).value.get(1),
      (await simulate({ model, contract }, { paths: 2000, seed: 1 })).value,
    ];
    const args = JSON.stringify([model, contract]);
    const values = await page.evaluate(`import("/index.js").then((library) => (${study})(library, ...${args}))`);
    expect(errors).toEqual([]);
    expect(values).toEqual((await study(library, model, contract)).map((value) => expect.closeTo(value, 9)));
    expect(values[1]).toBeCloseTo(blackScholes({ ...model, ...contract, spot: 110 }).value, 3);
  });
});
