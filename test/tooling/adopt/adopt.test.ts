import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { checkConfig } from "../../../src/config/config.ts";
import { configDocument, readConfigFile } from "../../../src/config/config-file.ts";
import { fromRecord } from "../../../src/core/messages/record.ts";
import { adoptSample } from "../../../src/tooling/adopt/adoption.ts";
import { configText } from "../../../src/tooling/adopt/config-text.ts";
import { registryOf } from "../../../src/tooling/adopt/draft-type.ts";
import { verify } from "../../../src/tooling/adopt/verify.ts";
import { runCli } from "../../support/cli.ts";
import { folderWith, ndjson, record, recordsIn } from "../../support/folders.ts";

const configWith = (output) => {
  const destinations = [{ transport: "folder", path: "out", output }];
  return checkConfig(
    configDocument({ unknownTypes: "forward", source: { transport: "folder", path: "in" }, destinations }, "."),
  );
};
const config = await configWith("original");
const adopted = (records, allowsFailures = false) => adoptSample(records.map(fromRecord), config, allowsFailures);
const outcomesOf = (records, { files }, under = config) =>
  verify(records.map(fromRecord), registryOf(files, {}), under).map(({ outcome }) => outcome);
const spring = (type, data, more = {}) => record(undefined, data, {}, { __TypeId__: type, ...more });
const captured = (name) =>
  readFileSync(`test/conventions/fixtures/${name}.ndjson`, "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

test.each([
  ["celery", "celery", "shop.tasks.place_order"],
  ["jackson", "jackson", "com.example.shop.Order"],
  ["json-net", "json.net", "Example.Shop.Order"],
  ["nestjs", "nestjs", '{"cmd":"place","role":"orders"}'],
  ["symfony", "symfony", "App\\Message\\Order"],
])("what %s really sends is recognised, and passes whole", (fixture, convention, name) => {
  const records = captured(fixture);
  expect(adopted(records, true).types[0]).toMatchObject({ name, namedBy: new Set([convention]) });
  expect(adopted(records).counts.failed).toBe(0);
});

test("the next ordinary message fits, and a field of another kind does not", () => {
  const first = { id: 1, price: 5, at: "2026-01-01T00:00:00Z", note: "a", tags: [], gone: null, lines: [{ n: 1 }] };
  const adoption = adopted([spring("Order", first), record(undefined, { map: { a: 1 } }, {}, { type: "App\\Php" })]);
  const next = [
    "{}",
    '{"id":123456789012345678901234567890,"price":5.123456789012345678901}',
    { at: "2026-01-01 00:00", note: null, tags: { a: 1 }, gone: [1], lines: [{}, null, { n: 0.5 }], more: true },
  ].map((data) => spring("Order", data));
  const emptyMap = record(undefined, { map: [] }, {}, { type: "App\\Php" });
  expect(outcomesOf([...next, emptyMap], adoption)).toEqual(Array(4).fill("validated"));
  expect(outcomesOf([spring("Order", { price: "5" }), spring("New", {})], adoption)).toEqual(["failed", "forwarded"]);
});

test("the dry run notices a message that changes", async () => {
  const records = [spring("Order", { id: 1 })];
  expect(outcomesOf(records, adopted(records), await configWith("plain"))).toEqual(["changed"]);
});

test("what cannot pass with a schema gets none, and the reason is given", () => {
  const records = [
    record("Two@1", { a: 1 }),
    record("Two@2", { b: 1 }),
    record("Three", {}, {}, { "x-schema-version": "3" }),
    record("Beta", {}, {}, { "x-schema-version": "beta" }),
    spring("java.util.HashMap", {}),
    spring("java.util.ArrayList", [{ a: 1 }, { b: 2 }], { __ContentTypeId__: "Item" }),
    spring("Broken", { a: 1 }),
    spring("Broken", "{oops"),
    record(undefined, { eventType: "paid" }),
    record(undefined, {}, { fileName: "order1.json" }),
    record(undefined, "1,a", { fileName: "people.csv" }),
  ];
  const { types, counts, notAdopted } = adopted(records);
  expect(types.map(({ name, version, tally }) => [name, version, tally.seen])).toEqual([
    ["Item", "1", 2],
    ["Three", "3", 1],
  ]);
  expect(counts).toEqual({ validated: 2, forwarded: 9, failed: 0 });
  expect(notAdopted.map(({ type, reason }) => `${type}: ${reason}`)).toEqual(
    [
      /^Two: .*several versions \(1, 2\)/,
      /^Beta: .*"beta"/,
      /^java.util.HashMap: .*platform/,
      /^Broken: .*Not valid JSON.*--allow-failures/,
      /^undefined: UNDECODABLE/,
      /^undefined: .*--type-path \/eventType/,
      /^undefined: It names no type/,
      /^people: .*csv.header/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect(adopted(records, true).counts).toEqual({ validated: 3, forwarded: 7, failed: 1 });
});

test("any name gets a folder of its own inside the registry, and keys that are data stay out of it", () => {
  const names = [
    "../../x",
    "order",
    "Order",
    "examples",
    "CON",
    "registry.json",
    "${A} *",
    "注文",
    "?",
    "a".repeat(250),
  ];
  const { types, files } = adopted(names.map((name) => record(name, { by: { "ann@example.com": 1 } })));
  expect(types.map(({ name }) => name)).toEqual(names);
  expect(types.map(({ folder }) => folder)).toEqual([
    "x",
    "order",
    "Order-2",
    "_examples_",
    "_CON_",
    "_registry.json_",
    "A",
    "注文",
    "type",
    "a".repeat(100),
  ]);
  expect(JSON.stringify(files)).not.toContain("ann@");
});

test("the config reads back as it was meant, and holds no secret", async () => {
  const value = {
    url: ["amqp://me:s3cr%40t@a/vh?heartbeat=5", "amqp://me:s3cr%40t@b"],
    other: "redis://:hunter2@c?token=t0k3n",
    tls: { passphrase: "open: sesame" },
    queues: ["${HOME}", "$${A}", "yes", "1.10", "a: b # c", "x\ny", "$&"],
  };
  const { text, variables } = configText(value, "my-queue");
  expect(text).not.toMatch(/s3cr|hunter2|t0k3n|sesame/);
  const secrets = ["s3cr%40t", "hunter2", "t0k3n", "open: sesame"];
  const env = Object.fromEntries(variables.map((name, at) => [name, secrets[at]]));
  expect((await readConfigFile(join(folderWith({ "w.yaml": text }), "w.yaml"), env)).value).toEqual(value);
});

test("files are adopted, pass through a real worker unchanged, and migrate as the steps say", async () => {
  const sent = [
    record(undefined, '{"pattern": {"cmd":"it\'s"}, "data": {"order_id": 1.10}}'),
    record(undefined, "<a>"),
  ];
  const cwd = folderWith({ "s.ndjson": Buffer.from(`\ufeff${ndjson(sent).replaceAll("\n", "\r\n")}`, "utf16le") });
  const { code, stdout } = await runCli(["adopt", "s.ndjson"], { cwd });
  expect([code, stdout]).toEqual([
    0,
    expect.stringContaining("2 of 2 came out byte for byte: 1 validated, 1 forwarded"),
  ]);

  const folder = join(cwd, "schemas/cmd.it.s");
  const config = readFileSync(join(cwd, "worker.yaml"), "utf8");
  const again = await runCli(["adopt", "s.ndjson"], { cwd });
  expect(again).toMatchObject({ code: 2, stderr: expect.stringContaining("worker.yaml: already exists") });
  expect(readFileSync(join(cwd, "worker.yaml"), "utf8")).toBe(config);

  writeFileSync(
    join(folder, "v2.schema.json"),
    readFileSync(join(folder, "v1.schema.json"), "utf8").replace("order_id", "orderId"),
  );
  expect(stdout).toContain(`upcaster draft --schemas schemas-next '{"cmd":"it'\\''s"}'`);
  expect(await runCli(["draft", '{"cmd":"it\'s"}'], { cwd })).toMatchObject({ code: 0 });
  await runCli(["send", "--config", "worker.yaml", "s.ndjson", "--messages"], { cwd });
  expect(await runCli(["run", "worker.yaml", "--drain"], { cwd })).toMatchObject({ code: 0 });
  expect(recordsIn(join(cwd, "var/outbox")).map(({ body }) => body)).toEqual([
    expect.stringMatching(/^{"pattern":{"cmd":"it's"},"data":{"orderId":1.10?}}$/),
    "<a>",
  ]);
});

test("names that would be read as one type are forwarded, and can be given a type each", () => {
  const names = ["user:sync", "user.sync", "report, daily", "report, weekly"];
  const records = names.map((name) => record(name, { n: 1 }));
  const { types, counts, notAdopted } = adopted(records);
  expect([types, counts.forwarded]).toEqual([[], 4]);
  expect(notAdopted.map(({ reason }) => reason).join()).toContain('"user:sync" and "user.sync" would be read as');
  const files = names.flatMap((name, at) => [
    [`${at}/type.json`, JSON.stringify({ name })],
    [`${at}/v1.schema.json`, "{}"],
  ]);
  const registry = registryOf(Object.fromEntries(files), {});
  expect(names.map((name) => registry.resolve(name).type.name)).toEqual(names);
});

test("keys that look like secrets stay out of the schemas", () => {
  const keys = ["sk_live_abc", "ghp_abc", "+49 151 1234567", "Zx81kQp0Lm3vTt9wYb", "customerReference"];
  const { files } = adopted([record("T", Object.fromEntries(keys.map((key) => [key, 1])))]);
  expect(Object.keys(JSON.parse(files["T/v1.schema.json"]).properties)).toEqual(["customerReference"]);
});

test("with no type found, nothing is written", async () => {
  const cwd = folderWith();
  const { code, stdout } = await runCli(["adopt", "-", "--lines"], { cwd, input: '{"type":"paid"}\n' });
  expect([code, stdout, readdirSync(cwd)]).toEqual([1, expect.stringContaining("--type-path /type"), []]);
  expect(await runCli(["adopt", "a.jsonl"], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("--lines"),
  });
});

test("an extension's transport is sampled through its config, whose variables stay variables", async () => {
  const cwd = folderWith({
    "extensions.ts": `import { z } from ${JSON.stringify(join(process.cwd(), "node_modules/zod/index.js"))};
      const shape = z.strictObject({ host: z.string(), port: z.number(), password: z.string(), queue: z.string() });
      export default { transports: [{
        name: "mine", sourceOptions: shape, destinationOptions: shape, inletOptions: (options) => options,
        createSource: ({ queue }) => ({ address: queue }), createDestination: ({ queue }) => ({ address: queue }),
        sample: async ({ host, port }) => ({
          messages: [{ body: Buffer.from("{}"), properties: { type: host + port }, headers: {} }], note: "It was free.",
        }),
      }] };`,
    "mine.yaml":
      "extensions: extensions.ts\nsource: { transport: mine, host: ${H}, port: ${P}, password: hunter2, queue: q }",
  });
  const { stdout, stderr } = await runCli(["adopt", "--config", "mine.yaml", "--json"], {
    cwd,
    env: { H: "here", P: "1" },
  });
  expect(stderr).toBe("");
  expect(JSON.parse(stdout)).toMatchObject({
    note: "It was free.",
    types: [{ name: "here1" }],
    variables: ["MINE_PASSWORD"],
  });
  const keys = { transport: "mine", host: "there", port: "2", password: "x" };
  expect(
    (await readConfigFile(join(cwd, "adopted.yaml"), { H: "there", P: "2", MINE_PASSWORD: "x" })).value,
  ).toMatchObject({
    extensions: "extensions.ts",
    source: { ...keys, queue: "q" },
    destinations: [{ ...keys, queue: "q.upcast", output: "original" }],
  });
});

test("the payloads in envelopes and strings are adopted, and pass whole", () => {
  const event = { "detail-type": "Placed", source: "shop", detail: { id: 1 } };
  const records = [
    record(undefined, event),
    spring("Twice", JSON.stringify('{"id":1}')),
    record(undefined, [{ id: 1 }], {}, { "NServiceBus.EnclosedMessageTypes": "Listed" }),
  ];
  const adoption = adopted(records);
  expect(adoption.types.map(({ name, namedBy }) => [name, ...namedBy])).toEqual([
    ["Placed", "eventbridge"],
    ["Twice", "spring"],
    ["Listed", "nservicebus"],
  ]);
  for (const { newest } of registryOf(adoption.files, {}).types)
    expect([...newest.schema.properties.keys()]).toEqual(["id"]);
  expect(adoption.counts.failed).toBe(0);
});
