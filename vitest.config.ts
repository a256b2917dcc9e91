import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const inSource = (file: string): string => fileURLToPath(new URL(`src/${file}`, import.meta.url));
const BROKER_TESTS = "test/**/*.broker.test.ts";
const CLUSTER_TESTS = "test/**/*.cluster.test.ts";

export default defineConfig({
  resolve: { alias: { "upcaster/testing": inSource("testing.ts"), upcaster: inSource("index.ts") } },
  test: {
    // Most tests wait on a broker or a process, so more files run at once than a small machine has cores.
    maxWorkers: 3,
    // Importing the source once for each process, and not for each file, saves minutes.
    isolate: false,
    // The tests reach no outside host, and Node would parse these certificates at each of its hundreds of starts.
    env: { NODE_EXTRA_CA_CERTS: "" },
    testTimeout: 60_000,
    hookTimeout: 60_000,
    projects: [
      {
        extends: true,
        test: { name: "plain", include: ["test/**/*.test.ts"], exclude: [BROKER_TESTS, CLUSTER_TESTS] },
      },
      {
        extends: true,
        test: { name: "brokers", include: [BROKER_TESTS], globalSetup: "test/support/global-setup.ts" },
      },
      {
        extends: true,
        test: { name: "clusters", include: [CLUSTER_TESTS], testTimeout: 300_000, hookTimeout: 300_000 },
      },
    ],
  },
});
