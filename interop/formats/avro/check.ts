import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DEFAULT_LIMITS } from "../../../src/base/limits.ts";
import { avroFormat } from "../../../src/core/codecs/avro/format.ts";
import { MessageBody } from "../../../src/core/codecs/body.ts";
import { createConverter } from "../../../src/core/converter.ts";
import { parseJson } from "../../../src/core/json/parse.ts";
import { stringifyJson } from "../../../src/core/json/stringify.ts";
import type { JsonValue } from "../../../src/core/json/value.ts";
import { buildRegistry } from "../../../src/core/loading/build.ts";
import { sourceFromFiles } from "../../../src/core/loading/files.ts";
import { java, python } from "../languages.ts";

const SCHEMA = join(import.meta.dirname, "sample.avsc");
const FIXTURES = join(import.meta.dirname, "../../../test/codecs/avro/fixtures.json");
/** How often a file named long-… repeats the samples. */
const REPEATS = 1500;

export async function check(scratch: string, record: boolean): Promise<string> {
  const lines = readFileSync(join(import.meta.dirname, "samples.ndjson"), "utf8")
    .trim()
    .split("\n");
  const registry = buildRegistry(sourceFromFiles({ "Sample/v1.avsc": readFileSync(SCHEMA, "utf8") }, new Map(), []));
  const converter = createConverter(registry);
  const [runJava, runPython] = await Promise.all([java("avro", ["Peer.java"]), python("avro")]);
  const peers = {
    java: (...args: string[]) => runJava("Peer", ...args),
    python: (...args: string[]) => runPython("peer.py", ...args),
  };
  const fixtures: Record<string, string> = {};
  const reports: string[] = [];
  for (const [name, peer] of Object.entries(peers)) {
    const [theirs, ours] = [join(scratch, name), join(scratch, `for-${name}`)];
    for (const folder of [theirs, ours]) mkdirSync(folder);
    await peer("write", SCHEMA, theirs);
    const files = readdirSync(theirs).sort();
    const read = new Map<string, JsonValue[]>();
    for (const file of files) {
      const [kind, index] = file.split("-");
      const body = readFileSync(join(theirs, file));
      const properties = kind === "bare" || kind === "blocking" ? { type: "Sample", contentType: "avro/binary" } : {};
      const data = converter
        .convert({ body, properties })
        .map((result) => (result.ok ? result.data : assert.fail(`${name} ${file}: ${result.error.message}`)));
      const expected =
        kind === "long" ? Array(REPEATS).fill(lines).flat() : kind === "file" ? lines : [lines[Number(index)]];
      assert.deepEqual(
        data.map(byValue),
        expected.map((line) => byValue(parseJson(line))),
        `${name} ${file}`,
      );
      read.set(file, data);
      if (kind !== "long") fixtures[`${name} ${file}`] = body.toString("base64");
    }
    for (const [at, data] of (read.get("file-null") as JsonValue[]).entries()) {
      for (const [kind, like] of Object.entries({ bare: "bare-0", single: "single-0", file: "file-deflate" })) {
        const body = new MessageBody({ body: readFileSync(join(theirs, like)), properties: {}, headers: {} });
        const sent = { body, context: { limits: DEFAULT_LIMITS, registry }, rename: String };
        writeFileSync(join(ours, `${kind}-${at}`), avroFormat.encode(data, registry.get("Sample").type.newest, sent));
      }
    }
    const [library] = await peer("read", SCHEMA, ours);
    reports.push(`${library} wrote ${files.length} bodies and read ${readdirSync(ours).length}`);
  }
  if (record) writeFileSync(FIXTURES, `${JSON.stringify(fixtures, null, 2)}\n`);
  return reports.join("; ");
}

/** Every digit counts, and zeros at the end of a fraction do not. */
function byValue(data: JsonValue): string {
  return stringifyJson(parseJson(stringifyJson(data)));
}
