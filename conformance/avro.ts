import { readFileSync } from "node:fs";
import { join } from "node:path";
import { DEFAULT_LIMITS } from "../src/base/limits.ts";
import { canonicalForm, fingerprintOf } from "../src/core/codecs/avro/canonical.ts";
import { Source } from "../src/core/codecs/avro/definitions.ts";
import { avroFormat } from "../src/core/codecs/avro/format.ts";
import { parseSchema } from "../src/core/codecs/avro/parse.ts";
import { BUILT_IN_CODECS } from "../src/core/codecs/built-in.ts";
import { createConverter } from "../src/core/converter.ts";
import { parseJson } from "../src/core/json/parse.ts";
import { equalJson, type JsonValue } from "../src/core/json/value.ts";
import { buildRegistry } from "../src/core/loading/build.ts";
import { sourceFromFiles } from "../src/core/loading/files.ts";
import { decode } from "../src/core/pipeline/decode.ts";
import type { Registry } from "../src/core/registry/registry.ts";
import type { Finding } from "./finding.ts";

type Read = (file: string) => Buffer;

export async function checkAvro(dataDir: string): Promise<Finding[]> {
  const read: Read = (file) => readFileSync(join(dataDir, "avro", file));
  return [canonicalForms(read), weatherFiles(read), filesWithSchemas(read), singleObject(read), everyType(read)];
}

function canonicalForms(read: Read): Finding {
  const cases = read("schema-tests.txt")
    .toString()
    .split(/^<<INPUT/m)
    .slice(1);
  let [forms, fingerprints, stated] = [0, 0, 0];
  for (const text of cases) {
    const input = text.startsWith("\n") ? text.split("\nINPUT\n")[0] : text.split("\n")[0];
    const canonical = canonicalForm(parseSchema(new Source("", parseJson(input as string))));
    if (canonical === /^<<canonical (.*)$/m.exec(text)?.[1]) forms++;
    const fingerprint = /^<<fingerprint (.*)$/m.exec(text)?.[1];
    if (fingerprint !== undefined) stated++;
    if (fingerprint === String(fingerprintOf(canonical).readBigInt64LE())) fingerprints++;
  }
  return {
    name: "Avro canonical forms",
    ok: stated > 0 && forms === cases.length && fingerprints === stated,
    detail: `${forms} of ${cases.length}, and ${fingerprints} of ${stated} fingerprints`,
  };
}

function weatherFiles(read: Read): Finding {
  const expected = read("weather.json")
    .toString()
    .trim()
    .split("\n")
    .map((line) => parseJson(line));
  const files = ["weather.avro", "weather-deflate.avro", "weather-snappy.avro"];
  const right = files.filter((file) => {
    const items = payloadsOf(read(file));
    const alone = items.flatMap(({ message }) => payloadsOf(message.body));
    return [items, alone].every((payloads) =>
      equalJson(
        payloads.map(({ data }) => data),
        expected,
      ),
    );
  });
  return {
    name: "Avro container files",
    ok: right.length === files.length,
    detail: `${right.length} of ${files.length} give the ${expected.length} published records, also one by one`,
  };
}

/** No records are published for these, so each must be written as the very bytes that it was read from. */
function filesWithSchemas(read: Read): Finding {
  const verdicts = ["simple", "withUnion"].flatMap((name) => {
    const registry = registryOf(read(`schemas/${name}/schema.json`));
    return payloadsOf(read(`schemas/${name}/data.avro`)).map(({ message: { body } }) => {
      const data = converted(registry, body);
      const written = data === undefined ? undefined : avroFormat.writeBare(data, registry.get("Sample").type.newest);
      return written?.equals(body.subarray(-16 - written.length, -16));
    });
  });
  return {
    name: "Avro files by a registered schema",
    ok: verdicts.every(Boolean),
    detail: `${verdicts.filter(Boolean).length} of ${verdicts.length} records are valid, and written back as the same bytes`,
  };
}

function singleObject(read: Read): Finding {
  const registry = registryOf(read("messageV1/test_schema.avsc"));
  const body = read("messageV1/test_message.bin");
  const data = { id: 42, name: "Bill", tags: ["dog_lover", "cat_hater"] };
  const isRead = equalJson(converted(registry, body), data);
  const isWritten = avroFormat.encode(data, registry.get("Sample").type.newest).equals(body);
  return {
    name: "Avro single-object encoding",
    ok: isRead && isWritten,
    detail: `${isRead ? "read" : "not read"} by its fingerprint, and ${isWritten ? "written" : "not written"} as the same bytes`,
  };
}

function everyType(read: Read): Finding {
  const registry = registryOf(read("interop.avsc"));
  const data = parseJson(`{"intField":-2147483648,"longField":9223372036854775807,"stringField":"é","boolField":true,
    "floatField":0.1,"doubleField":-1.5,"bytesField":"AP8=","nullField":null,"arrayField":[1,2.5],"mapField":{"a":{"label":"b"}},
    "unionField":["AQ=="],"enumField":"C","fixedField":"AAECAwQFBgcICQoLDA0ODw==",
    "recordField":{"label":"root","children":[{"label":"leaf","children":[]}]}}`);
  const ok = equalJson(converted(registry, avroFormat.encode(data, registry.get("Sample").type.newest)), data);
  return {
    name: "Avro's schema of every type",
    ok,
    detail: `a value of it ${ok ? "survives" : "changes in"} a round trip`,
  };
}

function payloadsOf(body: Buffer): ReturnType<typeof decode> {
  return decode({ body, properties: {}, headers: {} }, BUILT_IN_CODECS, { limits: DEFAULT_LIMITS });
}

function registryOf(schema: Buffer): Registry {
  const files = { "Sample/v1.avsc": schema.toString(), "Sample/type.json": '{"avro":{"write":"single-object"}}' };
  return buildRegistry(sourceFromFiles(files, new Map(), []));
}

function converted(registry: Registry, body: Buffer): JsonValue | undefined {
  const [result] = createConverter(registry).convert({ body });
  return result?.ok ? result.data : undefined;
}
