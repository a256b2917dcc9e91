import { fileURLToPath } from "node:url";
import { defineConfig, type Plugin } from "vite";

const LIBRARIES = { index: "src/index.ts", testing: "src/testing.ts" };

/** Writes the ES modules, which only pass on what the CommonJS build exports. */
const moduleEntries: Plugin = {
  name: "module-entries",
  generateBundle(_, bundle) {
    const emit = (fileName: string, text: string): string =>
      this.emitFile({ type: "asset", fileName, source: `${text}\n` });
    for (const name of Object.keys(LIBRARIES)) {
      const chunk = bundle[`${name}.cjs`];
      if (chunk?.type !== "chunk") this.error(`${name}.cjs was not built`);
      emit(`${name}.js`, `export { ${chunk.exports.join(", ")} } from "./${name}.cjs";`);
    }
    // An `import` would first scan the file for its exports.
    const start = 'import { createRequire } from "node:module";\ncreateRequire(import.meta.url)("./main.cjs");';
    emit("cli/main.js", `#!/usr/bin/env node\n${start}`);
  },
};

/** The CEL parser is an ES module, which Jest cannot load. So it is built into a file of its own, which its first use requires. */
const bundledParser: Plugin = {
  name: "bundled-parser",
  enforce: "pre",
  resolveId: (id) => (id === "./cel.cjs" ? { id, external: true } : undefined),
  transform: (code, id) =>
    id.endsWith("expressions/syntax.ts")
      ? code.replace('createRequire(import.meta.url)("@marcbachmann/cel-js")', 'require("./cel.cjs")')
      : undefined,
};

const FORMATS = ["avro", "confluent", "msgpack", "protobuf", "xml"];

/** The core is synchronous and cannot wait for an `import()`. So each format is a file that its first use requires. */
const formatsOnDemand: Plugin = {
  name: "formats-on-demand",
  enforce: "pre",
  resolveId: (id) => (id.startsWith("../formats/") ? { id, external: true } : undefined),
  transform: (code, id) =>
    /codecs\/(?:on-demand|schema-languages)\.ts$/.test(id)
      ? code
          .replace(/import (\{ (\w+)Format \} from "\.\/\2\/format\.ts";)/g, "import type $1 let $2Module;")
          .replace(/=> (\w+)Format;/g, '=> ($1Module ??= require("../formats/$1.cjs")).$1Format;')
      : undefined,
};

/**
 * Joins our modules into a few files, which start much faster than hundreds. Of the other dependencies only zod is taken in,
 * since most of its hundred files go unused. There is one build, in CommonJS, and `import`, `require` and the command
 * share its chunks, so each class exists once.
 */
export default defineConfig({
  logLevel: "warn",
  plugins: [moduleEntries, bundledParser, formatsOnDemand],
  ssr: { noExternal: ["zod", "@marcbachmann/cel-js"] },
  build: {
    ssr: true,
    target: "node20",
    license: { fileName: "bundled-licences.md" },
    rolldownOptions: {
      input: {
        ...LIBRARIES,
        ...Object.fromEntries(FORMATS.map((name) => [`formats/${name}`, `src/core/codecs/${name}/format.ts`])),
        "chunks/cel": fileURLToPath(import.meta.resolve("@marcbachmann/cel-js")),
        "cli/main": "src/cli/main.ts",
      },
      output: {
        format: "cjs",
        strict: true,
        exports: "named",
        // Jest has no import().
        dynamicImportInCjs: false,
        // Each file costs time at start. A group takes in all that its modules import, and that no earlier one has.
        codeSplitting: {
          groups: [
            { name: "base", test: /src\/(?:base\/|core\/json\/stringify)/, priority: 1 },
            { name: "core", test: /src\/core\/(?:pipeline\/pipeline|loading\/build)\.ts$/ },
          ],
        },
        entryFileNames: "[name].cjs",
        chunkFileNames: "chunks/[name]-[hash].cjs",
      },
    },
  },
});
