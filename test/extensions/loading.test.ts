import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { z } from "zod";
import { keyValueCodec } from "../../examples/extensions/key-value-codec.ts";
import { loadConfig } from "../../src/config/config.ts";
import {
  createConverter,
  createProducer,
  createRegistry,
  defineOperation,
  defineType,
  loadRegistry,
} from "../../src/index.ts";
import { folderWith } from "../support/folders.ts";
import { ADA, example, KEY_VALUE } from "./support.ts";

const errorOf = (loading) =>
  loading.then(
    () => "it loaded",
    (error) => error.message,
  );

test.each([
  [undefined, /Cannot find module/],
  ["export const codecs = [];", /default export must be an object with any of transports, codecs/],
  ["export default { codec: [] };", /"codec" is not one of .*Did you mean "codecs"/],
  ["export default { operations: {} };", /operations must be a list/],
  [
    'export default { transports: [{ name: "x" }, null] };',
    /transports\[0\] lacks sourceOptions.*\n.*\[1\] lacks name/,
  ],
  ['const p = { name: "x", read() {} };\nexport default { producers: [p, p] };', /two producers are named "x"/],
  ['throw new Error("no licence");', /no licence/],
])("a module %j is refused, in a config and in a registry", async (text, reason) => {
  const dir = folderWith({
    ...(text && { "ext.ts": text }),
    "registry.json": { extensions: "./ext.ts" },
    "worker.json": { extensions: "./ext.ts", source: { transport: "folder", path: "in" } },
  });
  expect(await errorOf(loadRegistry(dir))).toMatch(/^registry\.json: extensions: cannot use /);
  expect(await errorOf(loadRegistry(dir))).toMatch(reason);
  expect(await errorOf(loadConfig(join(dir, "worker.json")))).toMatch(reason);
});

test("a codec's keys and schema files are checked at load, by file", async () => {
  const { dir, write } = example("registry.json");
  write({ "schemas/crm.Customer/type.json": { keyValue: { separator: 1 } }, "schemas/crm.Customer/v1.fields": "-id" });
  expect((await errorOf(loadRegistry(join(dir, "schemas")))).split("\n")).toEqual([
    "crm.Customer/type.json: keyValue.separator: expected string, received number",
    `crm.Customer/v1.fields: "-id" does not start with a field's name`,
  ]);
});

test("a schema file may be UTF-16 with CRLF, and may not stand beside its JSON twin", async () => {
  const { dir, write } = example("registry.json");
  write({ "schemas/crm.Customer/v1.fields": Buffer.from("\ufeffid\r\nname\r\nphone\r\n", "utf16le") });
  const body = "id=7|name=Ada Lovelace|phone=555-0100";
  const converter = createConverter(await loadRegistry(join(dir, "schemas")));
  expect(converter.convert({ body, properties: { type: "crm.Customer@1", contentType: KEY_VALUE } })[0].data).toEqual(
    ADA,
  );
  write({ "schemas/crm.Customer/v1.schema.json": {} });
  expect(await errorOf(loadRegistry(join(dir, "schemas")))).toMatch("keep one of them");
});

test("types in code take a codec's keys, and no codec takes a key that exists", () => {
  const versions = [{ version: "1", schema: { type: "object" } }];
  const type = defineType({ name: "T", versions, codecKeys: { keyValue: { separator: "&" } } });
  const converter = createConverter(createRegistry([type], { codecs: [keyValueCodec] }));
  const [result] = converter.convert({ body: "a=1&b=2", properties: { type: "T", contentType: KEY_VALUE } });
  expect(result.data).toEqual({ a: "1", b: "2" });
  const greedy = { ...keyValueCodec, typeKeys: { csv: z.any(), aliases: z.any() } };
  expect(() => createRegistry([], { codecs: [greedy] })).toThrow(/"csv" is a key.*\n.*"aliases" is a key/);
});

test("a sensitive mark follows what an operation declares that it moves", () => {
  const hide = (moves) =>
    defineOperation("hide", z.object({}), () => ({ moves, up: ({ pan }) => ({ card: pan }), down: "no" }));
  const type = defineType({
    name: "T",
    sensitive: ["/card"],
    versions: [
      { version: "1", schema: { properties: { pan: { type: "integer" } } } },
      { version: "2", schema: true, migration: [{ op: "hide" }] },
    ],
  });
  const errorWith = (moves) =>
    createConverter(createRegistry([type], { operations: [hide(moves)] })).convert({
      body: '{"pan":"4111"}',
      properties: { type: "T@1" },
    })[0].error.message;
  expect(errorWith([])).toContain("4111");
  expect(errorWith([{ from: "/pan", to: "/card" }])).not.toContain("4111");
  expect(() => errorWith([{ from: "pan", to: "/card" }])).toThrow(
    '"pan" as its path or a move, which is no JSON Pointer',
  );
});

test("what a codec reads for a type counts against the limits", async () => {
  const registry = await loadRegistry(join(example("registry.json").dir, "schemas"));
  const body = Array.from({ length: 2000 }, (_, at) => `k${at}=v`).join("|");
  const converter = createConverter(registry, { limits: { memoryBytes: 200_000 } });
  const [{ error }] = converter.convert({ body, properties: { type: "crm.Customer@1", contentType: KEY_VALUE } });
  expect(error.code).toBe("LIMIT_EXCEEDED");
});

test("a registry's transport serves a producer, and may demand one consumer", async () => {
  const { dir } = example("registry.json", { source: { transport: "spool", dir: "in" }, processes: 2 });
  expect(await errorOf(loadConfig(join(dir, "worker.json")))).toMatch("a spool source needs a single consumer");
  const destination = { transport: "spool", dir: join(dir, "sent") };
  const producer = createProducer({ schemas: join(dir, "schemas"), destination });
  await producer.send("crm.Customer", ADA).finally(() => producer.close());
  expect(readdirSync(destination.dir)).toHaveLength(1);
});
