/** What follows `occupied` in each command's examples. `npm run validate examples` runs them. */
export const EXAMPLES: Record<string, readonly string[]> = {
  occupied: ["solve grids/autocallable.yaml", "workbench --out workbench.html", "surface --help"],
  solve: [
    "solve grids/asian.yaml --tolerance 1e-6 --greeks",
    "solve grids/snowball.yaml --cash-flows",
    "solve grids/american-put.yaml --exercise-boundary --out put.html",
  ],
  explain: ["explain grids/autocallable.yaml"],
  surface: ["surface grids/asian.yaml --axis model.spot=1.5:2.5:21 --axis contract.maturity=0.5,1,2 --out asian.html"],
  converge: ["converge grids/asian.yaml --out study.html", "converge grids/barrier.yaml --refine time --levels 4"],
  distribution: ["distribution grids/autocallable.yaml --of x --at 0.5 --out law.html"],
  simulate: ["simulate grids/barrier.yaml --paths 20000 --steps 50 --seed 7"],
  audit: ['audit grids/barrier.yaml grids/barrier-naive-results.csv || echo "the engine is biased"'],
  book: [
    "book grids/book.csv --out prices.csv",
    "book grids/market/trades.csv --market grids/market/market.yaml --greeks",
  ],
  worker: ["worker --queue redis://127.0.0.1:6379"],
  measure: ["measure grids/market/prices.csv --cells 6 --out measure.html"],
  "forward-occupation": ["forward-occupation grids/market/chain.csv --local-volatility fit.json --out chain.html"],
  calibrate: ["calibrate grids/calibrated.yaml --target grids/market/local-volatility.json --leverage leverage.json"],
  "model-risk": ["model-risk grids/market/touch.yaml grids/market/chain.csv"],
  "forward-model": ["forward-model grids/forward/downside-variance.yaml --paths 20000"],
  workbench: ["workbench grids/autocallable.yaml --out note.html"],
  validate: ["validate corridor"],
};

/** The end of a command's help. */
export function examplesFor(command: string): string {
  const lines = (EXAMPLES[command] ?? []).map((line) => `  occupied ${line}`);
  return lines.length === 0 ? "" : `\nExamples (grids/ comes with the package):\n${lines.join("\n")}`;
}
