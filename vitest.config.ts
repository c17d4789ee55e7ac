import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    isolate: false,
    // One more than two cores, since the queue's and the browser's tests mostly wait.
    maxWorkers: 3,
    // No test makes a TLS connection, and extra certificates slow the start of every command that one runs.
    env: { NODE_EXTRA_CA_CERTS: "" },
  },
});
