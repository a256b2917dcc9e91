import { defineConfig } from "vite";

/**
 * Joins our modules into a few files, which start much faster than hundreds. Of the dependencies only zod is taken in,
 * since most of its hundred files go unused. The library and the command share their chunks, so each class exists once.
 */
export default defineConfig({
  logLevel: "warn",
  ssr: { noExternal: ["zod"] },
  build: {
    ssr: true,
    target: "node20",
    license: { fileName: "bundled-licences.md" },
    rolldownOptions: {
      input: { index: "src/index.ts", testing: "src/testing.ts", "cli/main": "src/cli/main.ts" },
      output: { chunkFileNames: "chunks/[name]-[hash].js" },
    },
  },
});
