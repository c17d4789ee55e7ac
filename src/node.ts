export * from "./api/market-node.js";
export * from "./api/montecarlo-node.js";
export * from "./api/stopping-node.js";
export * from "./api/studies-node.js";
export { readProblem } from "./io/problem-file.js";
