export const STYLE = `
body { max-width: 1640px; margin-top: 16px; }
h1 { margin: 0; }
header p, .hint, .status, .stage { color: #57606a; }
header p { margin: 0 0 8px; }
.hint { font-size: 13px; margin: 4px 0; }
h2 { margin: 12px 0 8px; }
#top { display: grid; grid-template-columns: minmax(0, 6fr) minmax(0, 5fr); gap: 0 40px; margin-bottom: 20px; }
main > .panel { border-top: 1px solid #d0d7de; padding-bottom: 12px; }
form, fieldset, .row, .downloads { display: flex; flex-wrap: wrap; gap: 8px 12px; align-items: end; min-width: 0; }
fieldset { border: 0; margin: 0 16px 0 0; padding: 0; }
label { display: grid; font-size: 13px; color: #57606a; min-width: 0; }
label.tick { display: flex; gap: 4px; align-items: center; height: 34px; font-size: 14px; color: inherit; }
button, select, input:not([type=checkbox]) { font: inherit; font-size: 14px; color: #1f2328; height: 34px; box-sizing: border-box; padding: 0 8px; border: 1px solid #8c959f; border-radius: 5px; background: white; }
input[type=number] { width: 92px; }
input:disabled { background: #f6f8fa; border-color: #d0d7de; }
select { max-width: 100%; text-overflow: ellipsis; }
fieldset select { width: 190px; }
#gallery { flex: 1 1 240px; width: 0; }
button { padding: 0 14px; cursor: pointer; background: #f6f8fa; }
button.run { background: #0072b2; border-color: #0072b2; color: white; font-weight: 600; }
:focus-visible, .cm-editor.cm-focused { outline: 2px solid #0072b2 !important; outline-offset: 1px; }
.cm-content:focus-visible { outline: 0 !important; }
.cm-editor { margin-top: 8px; border: 1px solid #8c959f; border-radius: 5px; font-size: 14px; min-height: 330px; max-height: 70vh; overflow: hidden; }
.cm-scroller { flex: 1; }
.running { display: none; gap: 12px; align-items: center; }
[data-state=busy] .running { display: flex; }
.status { margin: 6px 0; font-size: 13px; }
#fault:not(:empty), [data-state=failed] .status { background: #fdecea; border-left: 4px solid #d55e00; color: #1f2328; font-size: 14px; padding: 6px 12px; margin: 8px 0; }
.headline { font-size: 28px; font-weight: 600; font-variant-numeric: tabular-nums; }
.outdated, [data-state=busy] .result { opacity: 0.45; }
@media (max-width: 900px) {
  #top { grid-template-columns: minmax(0, 1fr); }
  .cm-editor { min-height: 0; }
  .headline { font-size: 24px; }
}
`;

const numberField = (label: string, name: string, rules = 'step="any"'): string =>
  `<label>${label}<input type="number" name="${name}" ${rules}></label>`;

const tick = (label: string, name: string): string =>
  `<label class="tick"><input type="checkbox" name="${name}">${label}</label>`;

/** More points than 50 by 50 would stall the page while it lays out their pictures. */
const axis = (k: number, label: string): string => `<fieldset aria-label="${label}">
<label>${label}<select name="field${k}"${k === 0 ? " required" : ""}></select></label>
${numberField("From", `from${k}`, 'step="any" required')}
${numberField("To", `to${k}`, 'step="any" required')}
${numberField("Points", `count${k}`, 'min="2" max="50" required')}
</fieldset>`;

const tolerance = numberField("Tolerance", "tolerance", 'step="any" min="0" placeholder="default"');

const panel = (task: string, title: string, action: string, fields = ""): string => `
<section class="panel" id="${task}" aria-label="${title}">
<h2>${title}</h2>
<form>
${fields}
<button class="run">${action}</button>
<span class="running"><button type="button" class="cancel">Cancel</button><progress aria-label="Progress"></progress><span class="stage"></span></span>
</form>
<p class="status" role="status"></p>
<p class="warning stale" hidden>The problem has changed since this was solved.</p>
<div class="result"><div class="headline"></div><div class="report"></div><div class="downloads"></div></div>
</section>`;

const REFINE = `<label>Refine<select name="refine">
<option value="">everything</option><option>time</option><option>space</option><option>occupation</option>
</select></label>
${numberField("Levels", "levels", 'min="2" max="20" placeholder="default"')}
${numberField("Exact value", "reference", 'step="any" placeholder="if known"')}`;

const LAW = `<label>Of: x, payoff, or an expression<input name="of" value="x" required autocapitalize="off" spellcheck="false"></label>
<label>At: years or a date<input name="at" size="11" placeholder="the horizon"></label>
${tolerance}`;

export const BODY = `<header>
<h1>occupied-pde workbench</h1>
<p>Path-dependent prices with an error estimate. The solver runs in this page, and nothing leaves it.</p>
</header>
<noscript><p class="warning">The workbench needs JavaScript.</p></noscript>
<main>
<div id="top">
<section aria-label="Problem">
<h2>Problem</h2>
<div class="row">
<select id="gallery" aria-label="Example"></select>
<button id="open">Open a file</button><input id="file" type="file" accept=".yaml,.yml,.json" hidden>
<button id="save">Download problem</button>
</div>
<div id="editor"></div>
<p class="hint">Ctrl+Enter solves (⌘+Enter on a Mac). Ctrl+Space lists the fields and values that fit.</p>
<p id="fault" role="alert"></p>
</section>
${panel("price", "Price", "Solve", tick("Vega and rho", "greeks") + tick("Cash flows", "cashFlows"))}
</div>
${panel("surface", "Surface", "Draw the surface", `${axis(0, "First axis")}${axis(1, "Second axis")}${tolerance}`)}
${panel("convergence", "Convergence", "Run the study", REFINE)}
${panel("distribution", "Distribution", "Draw the distribution", LAW)}
${panel("equation", "Equation", "Show the PDE and the method")}
</main>`;
