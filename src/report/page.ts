import { formatNumber } from "./table.js";

/** One part of a page. Everything but `svg`, which must come from `renderSvg`, is shown as plain text. */
export type PageBlock =
  | { heading: string }
  | { text: string }
  | { warning: string }
  | { code: string }
  | { svg: string; caption?: string }
  /** A name and its value, a row. */
  | { facts: readonly (readonly string[])[] }
  /** The first row is the heading. */
  | { table: readonly (readonly (string | number | undefined)[])[] };

const STYLE = `
body { font: 15px/1.5 Helvetica, Arial, sans-serif; color: #1f2328; background: white; max-width: 1800px; margin: 24px auto; padding: 0 16px; }
h1 { font-size: 22px; overflow-wrap: anywhere; }
h2 { font-size: 17px; margin-top: 28px; }
figure { display: inline-block; vertical-align: top; margin: 8px 0; max-width: 100%; }
figure svg { max-width: 100%; height: auto; }
figure.wide { overflow-x: auto; }
figure.wide svg { min-width: 760px; }
figcaption { color: #57606a; font-size: 13px; padding: 0 12px; width: 0; min-width: 90%; }
table { display: block; overflow-x: auto; white-space: nowrap; border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 8px 0; }
th, td { text-align: right; padding: 3px 12px; border-bottom: 1px solid #e6e8eb; }
.facts { white-space: normal; }
.facts :is(th, td) { text-align: left; vertical-align: top; }
.facts th { font-weight: normal; color: #57606a; padding-left: 0; }
p { overflow-wrap: anywhere; }
pre { background: #f6f8fa; padding: 12px; overflow-x: auto; font-size: 13px; }
.warning { background: #fff8e1; border-left: 4px solid #e69f00; padding: 6px 12px; }
.role-mark [role="graphics-symbol"]:is([aria-roledescription^="rect"], [aria-roledescription="point"]):hover { stroke: #1f2328; stroke-width: 1.5; opacity: 1; }
#tooltip { position: fixed; pointer-events: none; background: #1f2328; color: white; font-size: 13px; padding: 6px 10px; border-radius: 4px; white-space: pre; }
`;

const TOOLTIPS = `
const tooltip = document.getElementById("tooltip");
addEventListener("pointermove", ({ target, clientX, clientY }) => {
  const label = target.closest?.('.role-mark [role="graphics-symbol"]')?.getAttribute("aria-label");
  tooltip.hidden = !label;
  if (!label) return;
  tooltip.textContent = label.replaceAll("; ", "\\n");
  tooltip.style.left = Math.max(0, Math.min(clientX + 14, innerWidth - tooltip.offsetWidth - 20)) + "px";
  tooltip.style.top = Math.max(0, Math.min(clientY + 14, innerHeight - tooltip.offsetHeight - 8)) + "px";
});
`;

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Pictures on one page share its identifiers, so each gets its own prefix for gradients and clips. */
function scopeIdentifiers(svg: string, prefix: string): string {
  return svg.replace(/(<(?:clipPath|\w+Gradient|pattern|filter) id="|="url\(#)/g, `$1${prefix}`);
}

function renderBlock(block: PageBlock, scope: string): string {
  if ("heading" in block) return `<h2>${escapeHtml(block.heading)}</h2>`;
  if ("text" in block) return `<p>${escapeHtml(block.text)}</p>`;
  if ("warning" in block) return `<p class="warning">${escapeHtml(block.warning)}</p>`;
  if ("code" in block) return `<pre>${escapeHtml(block.code)}</pre>`;
  if ("svg" in block) {
    const caption = block.caption === undefined ? "" : `<figcaption>${escapeHtml(block.caption)}</figcaption>`;
    // On a phone, a picture of several panels scrolls, since it could not be read if it shrank.
    const wide = Number(/ width="(\d+)/.exec(block.svg)?.[1]) > 760;
    return `<figure${wide ? ' class="wide"' : ""}>${scopeIdentifiers(block.svg, scope)}${caption}</figure>`;
  }
  if ("facts" in block) {
    const rows = block.facts.map(([name, text]) => `<tr><th>${escapeHtml(name)}</th><td>${escapeHtml(text)}</td></tr>`);
    return `<table class="facts">\n${rows.join("\n")}\n</table>`;
  }
  const rows = block.table.map((row, line) => {
    const tag = line === 0 ? "th" : "td";
    const cells = row.map((cell) => (typeof cell === "number" ? formatNumber(cell) : escapeHtml(cell ?? "")));
    return `<tr>${cells.map((cell) => `<${tag}>${cell}</${tag}>`).join("")}</tr>`;
  });
  return `<table>\n${rows.join("\n")}\n</table>`;
}

/** Blocks as HTML. Each call for one page needs a `name` of its own, which starts its pictures' identifiers. */
export function renderBlocks(blocks: readonly PageBlock[], name = "figure"): string {
  return blocks.map((block, index) => renderBlock(block, `${name}${index}-`)).join("\n");
}

/** What a page that runs a program adds. `policy` goes on from its security policy's list of scripts. */
interface Program {
  readonly style: string;
  readonly script: string;
  readonly policy: string;
}

/** One self-contained HTML file around `body`. Its security policy forbids every request, and every script but its own. */
export async function htmlDocument(title: string, body: string, program?: Program): Promise<string> {
  const script = TOOLTIPS + (program?.script ?? "");
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(script));
  const hash = btoa(String.fromCharCode(...new Uint8Array(digest)));
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash}'${program?.policy ?? ""}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(title)}</title>
<style>${STYLE}${program?.style ?? ""}</style>
${body}
<div id="tooltip" role="tooltip" hidden></div>
<script>${script}</script>
</html>
`;
}

/** A report as one offline page. */
export function htmlPage(title: string, blocks: readonly PageBlock[]): Promise<string> {
  return htmlDocument(title, `<h1>${escapeHtml(title)}</h1>\n${renderBlocks(blocks)}`);
}
