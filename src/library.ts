// Both entry points, for the CommonJS build.
export * as index from "./index.js";
export * as node from "./node.js";
