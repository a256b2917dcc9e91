import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { SCENARIOS } from "../../interop/scenarios.ts";
import { RELEASE_HEADER } from "../../src/core/messages/message.ts";
import { parseRecordLine } from "../../src/core/messages/record.ts";
import { loadRegistry } from "../../src/index.ts";
import { senderOf } from "../original/support.ts";

const FIXTURES = join(import.meta.dirname, "fixtures");
const registry = await loadRegistry(join(import.meta.dirname, "../../interop/schemas"));
const names = readdirSync(FIXTURES).flatMap((file) => /^(.+)\.sent\.ndjson$/.exec(file)?.[1] ?? []);

function recorded(file) {
  const lines = readFileSync(join(FIXTURES, `${file}.ndjson`), "utf8").split(/\r?\n/);
  return lines.filter(Boolean).map((line) => parseRecordLine(Buffer.from(line)));
}

/** Without what the broker or the running worker adds, and what depends on zlib's version. */
function comparable({ body, properties, headers }, output) {
  const { exchange: _exchange, routingKey, deliveryMode: _mode, ...others } = properties;
  const { [RELEASE_HEADER]: _release, ...ownHeaders } = headers;
  return {
    body: String(properties.contentEncoding?.startsWith("gzip") ? gunzipSync(body) : body),
    properties: output === "original" ? { ...others, routingKey } : others,
    headers: ownHeaders,
  };
}

test.each(names)("%s: what the real producer sent becomes what the real consumer accepted", async (name) => {
  const { destination } = SCENARIOS[name];
  const { sendAll } = await senderOf(registry, { unknownTypes: "forward", destination });
  const written = recorded(`${name}.sent`).flatMap(sendAll);
  // Symfony's consumer sends a message to itself again, to retry it.
  const accepted = recorded(`${name}.accepted`).filter(({ headers }) => !headers["x-death"]);
  expect(written.map(({ fault }) => fault)).toEqual(accepted.map(() => undefined));
  expect(written.map((each) => comparable(each, destination.output))).toEqual(
    accepted.map((each) => comparable(each, destination.output)),
  );
});
