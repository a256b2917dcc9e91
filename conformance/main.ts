import { checkEiffel } from "./eiffel.ts";
import { checkJavaStreams } from "./java-streams.ts";
import { checkJsonSchemaSuite } from "./json-schema-suite.ts";
import { checkGitHub, checkIglu, checkJsonFiles } from "./public-sets.ts";
import { checkSchemaDiffs } from "./schema-diffs.ts";

const [dataDir] = process.argv.slice(2);
if (dataDir === undefined) {
  console.error("Usage: npm run conformance -- DATA_FOLDER");
  process.exit(2);
}
for (const check of [
  checkJsonFiles,
  checkIglu,
  checkGitHub,
  checkJsonSchemaSuite,
  checkJavaStreams,
  checkSchemaDiffs,
  checkEiffel,
]) {
  for (const { name, ok, detail } of [await check(dataDir)].flat()) {
    console.log(`${ok ? "ok    " : "FAILED"} ${name}: ${detail}`);
    if (!ok) process.exitCode = 1;
  }
}
