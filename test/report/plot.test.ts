import { expect, test } from "vitest";
import { htmlPage } from "../../src/report/page.js";
import { renderSvg } from "../../src/report/plot.js";

const NAME = '<script>alert("x")</script>\u0007';
const spec = {
  title: NAME,
  data: { values: [0, 1].map((x) => ({ x, name: NAME })) },
  mark: { type: "point", clip: true },
  encoding: {
    x: { field: "x", type: "quantitative", title: NAME },
    color: { field: "x", type: "quantitative" },
    description: { field: "name" },
  },
};

test("a picture keeps text as text, and has the same bytes every time", async () => {
  const svg = await renderSvg(spec);
  expect(svg).toContain("&lt;script&gt;");
  expect(svg).not.toContain("<script");
  expect(svg).not.toContain("\u0007");
  expect(await renderSvg(spec)).toBe(svg);
});

test("a page holds one script, and its pictures do not share identifiers", async () => {
  const svg = await renderSvg(spec);
  const page = await htmlPage(NAME, [{ svg, caption: NAME }, { svg }, { table: [[NAME], [1]] }, { code: NAME }]);
  expect(page.match(/<script/g)).toHaveLength(1);
  const defined = [...page.matchAll(/ id="([^"]+)"/g)].map((match) => match[1]);
  const used = [...page.matchAll(/url\(#([^)]+)\)/g)].map((match) => match[1]);
  expect(new Set(defined).size).toBe(defined.length);
  expect(used.length).toBeGreaterThan(2);
  expect(defined).toEqual(expect.arrayContaining(used));
});
