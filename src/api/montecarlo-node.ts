export { readEngineResults } from "../io/engine-results.js";
