import { deepEqual } from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { FIELDS, passedOn, SUBJECTS, TOPICS } from "../../../test/codecs/confluent/orders.ts";
import { startSchemaServer } from "../../../test/support/schema-server.ts";
import { writeFiles } from "../../../test/support/write-files.ts";
import { run } from "../../programs.ts";
import { python } from "../languages.ts";

const FIXTURE = join(import.meta.dirname, "../../../test/codecs/confluent/recorded.json");

export async function check(scratch: string, record: boolean): Promise<string> {
  const runPython = await python("confluent");
  const cases = TOPICS.flatMap((topic) =>
    FIELDS.map((field, at) => ({ topic, field, descriptors: join(scratch, field), ...SUBJECTS[`${topic}-value`][at] })),
  );
  for (const { schema, descriptors } of cases.filter(({ topic }) => topic === "protobuf")) {
    writeFiles(scratch, { "order.proto": schema, "money.proto": SUBJECTS["money.proto"][0].schema });
    await run(["protoc", "-I", scratch, "--include_imports", "-o", descriptors, "order.proto"]);
  }
  writeFileSync(join(scratch, "cases.json"), JSON.stringify(cases));

  const server = await startSchemaServer(SUBJECTS, registering());
  try {
    const exchange = (...files: string[]): Promise<string[]> =>
      runPython("exchange.py", server.url, ...["cases.json", ...files].map((file) => join(scratch, file)));
    const sent = (await exchange()).map((line) => JSON.parse(line));
    const outcomes = await passedOn(sent, server.url, scratch);
    for (const { found, expected } of outcomes) deepEqual(found, expected);
    writeFileSync(join(scratch, "out.json"), JSON.stringify(outcomes.flatMap(({ messages }) => messages)));
    await exchange("out.json");
    if (record) writeFileSync(FIXTURE, `${JSON.stringify(sent, null, 2)}\n`);
    return `${outcomes.length} messages of confluent-kafka's serializers were migrated by imported schemas, equal its own, and were read back`;
  } finally {
    server.stop();
  }
}

/** What the serializers need beyond an import. A subject's schemas get its versions in the order in which they are posted. */
function registering() {
  const posted = new Map<object, string>();
  return async (request, answer): Promise<boolean> => {
    const { pathname, searchParams } = new URL(request.url, "http://127.0.0.1");
    const [, root, name, key, version] = pathname.split("/").map(decodeURIComponent);
    if (request.method === "POST") {
      const { schema } = (await json(request)) as { schema: string };
      const versions = SUBJECTS[name] ?? [];
      const at = versions.findIndex((each) => (posted.get(each) ?? schema) === schema);
      if (at >= 0) posted.set(versions[at], schema);
      return answer({ id: 999, subject: name, schema, version: Math.max(at + 1, 1), ...versions[at] });
    }
    const found =
      root === "schemas"
        ? Object.values(SUBJECTS)
            .flat()
            .find(({ id, guid }) => key === String(id) || key === guid)
        : SUBJECTS[name]?.[Number(version) - 1];
    // Python posts a .proto as a descriptor, and asks for it in that form.
    const isSerialized = searchParams.get("format") === "serialized";
    if (!found || (root !== "schemas" && !isSerialized)) return false;
    return answer({ ...found, ...(isSerialized && { schema: posted.get(found) }) });
  };
}
