import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import * as library from "../../dist/index.js";
import { readProblem, writeConvergence, writeSurface } from "../../dist/node.js";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { occupied, scratchFolder } from "../cli/run.js";
import { executablePath, HOSTILE, SCREENSHOTS, useChromium, withLibrary } from "./support.js";

const model = { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05 };
const contract = { type: "vanilla", right: "call", strike: 100, maturity: 1 };

describe.skipIf(!executablePath)("in Chromium, offline", () => {
  const newPage = useChromium();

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
    expect(new Set(titles)).toEqual(new Set(["spot", "maturity (years)", "value"]));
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
    expect(titles).toEqual(expect.arrayContaining(["counted operations (first level = 1)", "error"]));
    expect(await page.locator("table:not(.facts) tr").count()).toBe(5);
  });

  test("the built library loads with no bundler, and gives Node's values", async () => {
    const { page, errors } = await newPage();
    const study = async ({ solve, surface, simulate }, model, contract) => [
      (await solve({ model, contract: { ...contract, type: "asian" } }, { tolerance: 1e-3 })).value,
      (await surface({ model, contract }, { "model.spot": [90, 110] })).value.get(1),
      (await simulate({ model, contract }, { paths: 2000, seed: 1 })).value,
    ];
    const values = await withLibrary(page, study, model, contract);
    expect(errors).toEqual([]);
    expect(values).toEqual((await study(library, model, contract)).map((value) => expect.closeTo(value, 9)));
    expect(values[1]).toBeCloseTo(blackScholes({ ...model, ...contract, spot: 110 }).value, 3);
  });

  async function openWorkbench(args = [], width = 1280) {
    const path = join(scratchFolder(), "workbench.html");
    expect(occupied(["workbench", ...args, "--out", path]).status).toBe(0);
    expect(statSync(path).size).toBeLessThan(4e6);
    const opened = await newPage(width);
    await opened.page.goto(pathToFileURL(path).href);
    await opened.page.getByText("Done in").waitFor();
    return opened;
  }

  async function downloaded(page, button) {
    const [file] = await Promise.all([page.waitForEvent("download"), button.click()]);
    return readFileSync(await file.path(), "utf8");
  }

  test("the workbench: pick an example, edit it, mend an error, solve, cancel, and download a surface", async () => {
    const { page, requests, errors } = await openWorkbench();
    const { keyboard } = page;
    const [price, surface] = ["#price", "#surface"].map((id) => page.locator(id));
    await page.getByLabel("Example").selectOption({ label: "american-put — An American put." });
    await price.getByText("exercise boundary").waitFor();

    await page.getByRole("textbox", { name: "Problem" }).focus();
    await keyboard.press("Control+End");
    await keyboard.type("tolerence: 0.001");
    await page
      .getByRole("alert")
      .getByText('Line 4: tolerence: this key is not known. Did you mean "tolerance"?')
      .waitFor();
    expect(await page.locator(".cm-lintRange-error").allTextContents()).toEqual(["tolerence: 0.001"]);
    expect(await price.getByText("has changed since").isVisible()).toBe(true);
    await keyboard.press("Shift+Home");
    await keyboard.type("tol");
    await page.getByRole("option", { name: "tolerance" }).click();
    await keyboard.type("0.001");
    await page.getByRole("alert").waitFor({ state: "hidden" });
    await keyboard.press("Control+Enter");
    await price.getByText("tolerance 1.0e-3").waitFor();
    expect(await price.getByText("has changed since").isVisible()).toBe(false);
    const problem = parse(await downloaded(page, page.getByRole("button", { name: "Download problem" })));
    expect(problem).toEqual({ ...(await readProblem("grids/american-put.yaml")), tolerance: 0.001 });
    const solution = JSON.parse(await downloaded(page, price.getByRole("button", { name: "Download JSON" })));

    await page.getByRole("textbox", { name: "Problem" }).focus();
    await keyboard.insertText("\ngrid: { steps: 200000, nodes: 20000 }");
    await keyboard.press("Control+Enter");
    await price.locator("progress[value]").waitFor();
    await price.getByRole("button", { name: "Cancel" }).press("Enter");
    await price.getByText("Cancelled.").waitFor();
    await page.getByRole("textbox", { name: "Problem" }).press("Control+Shift+K");
    await keyboard.press("Control+Enter");
    await price.getByText("Done in").waitFor();

    await surface.getByLabel("Points").first().fill("3");
    await surface.getByLabel("Second axis").getByRole("combobox").selectOption("");
    await surface.getByRole("button", { name: "Draw" }).click();
    const csv = await downloaded(page, surface.getByRole("button", { name: "Download CSV" }));
    await page.screenshot({ path: join(SCREENSHOTS, "workbench.png"), fullPage: true });
    expect([requests.filter((url) => !url.startsWith("blob:")).length, errors]).toEqual([1, []]);

    const values = async ({ solve, surface }, problem) => [
      (await solve(problem)).value,
      ...(await surface(problem, { "model.spot": [80, 100, 120] })).value.data,
    ];
    const shown = [
      solution.value,
      ...csv
        .trim()
        .split("\n")
        .slice(1)
        .map((row) => Number(row.split(",")[1])),
    ];
    expect(shown).toEqual(await withLibrary(page, values, problem));
    // Each JavaScript engine rounds its own exp and log.
    expect(shown).toEqual((await values(library, problem)).map((value) => expect.closeTo(value, 9)));
  });

  test("the workbench opens on a file with its fitted volatility, keeps its text as text, and fits a phone", async () => {
    const file = join(scratchFolder(), "note.json");
    const localVolatility = join(process.cwd(), "grids/market/local-volatility.json");
    const model = { type: "occupied-volatility", spot: 100, localVolatility };
    writeFileSync(file, JSON.stringify({ description: HOSTILE, model, contract, tolerance: 0.01 }));
    const { page, errors } = await openWorkbench([file], 360);
    const { value } = await library.solve(await readProblem(file));
    expect(Number.parseFloat(await page.textContent("#price .headline"))).toBeCloseTo(value, 4);
    await page.getByRole("button", { name: "Draw the distribution" }).click();
    const mean = await page.locator("#distribution tr", { hasText: "mean" }).locator("td").textContent();
    // The made-up chain has a rate of 4% and a dividend yield of 1.5%.
    expect(Number.parseFloat(mean)).toBeCloseTo(100 * Math.exp(0.025), 1);
    await page.getByRole("button", { name: "Show the PDE" }).click();
    await page.getByText("Method: ").waitFor();
    expect(await page.locator("#gallery option:checked").textContent()).toContain(HOSTILE);
    expect(await page.evaluate("[window.ran, document.documentElement.scrollWidth]")).toEqual([undefined, 360]);
    expect(errors).toEqual([]);
  });
});
