import { checkAvro } from "./avro.ts";
import { checkEiffel } from "./eiffel.ts";
import { checkEiffelRegistry } from "./eiffel-check.ts";
import { checkJavaStreams } from "./java-streams.ts";
import { checkJsonSchemaSuite } from "./json-schema-suite.ts";
import { checkMsgpack } from "./msgpack.ts";
import { checkGitHub, checkIglu, checkJsonFiles } from "./public-sets.ts";
import { checkSchemaDiffs } from "./schema-diffs.ts";

const [dataDir, ...only] = process.argv.slice(2);
if (dataDir === undefined) {
  console.error("Usage: npm run conformance -- DATA_FOLDER [CHECK…]");
  process.exit(2);
}
const checks = [
  checkJsonFiles,
  checkIglu,
  checkGitHub,
  checkJsonSchemaSuite,
  checkJavaStreams,
  checkAvro,
  checkMsgpack,
  checkSchemaDiffs,
  checkEiffelRegistry,
  checkEiffel,
];
const chosen = checks.filter(({ name }) => only.length === 0 || only.includes(name));
if (chosen.length < new Set(only).size) {
  console.error(`CHECK is one of ${checks.map(({ name }) => name).join(", ")}`);
  process.exit(2);
}
for (const check of chosen) {
  for (const { name, ok, detail } of [await check(dataDir)].flat()) {
    console.log(`${ok ? "ok    " : "FAILED"} ${name}: ${detail}`);
    if (!ok) process.exitCode = 1;
  }
}
