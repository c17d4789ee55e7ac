import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    isolate: false,
    maxWorkers: 2,
    // No test makes a TLS connection, and extra certificates slow the start of every command that one runs.
    env: { NODE_EXTRA_CA_CERTS: "" },
  },
});
