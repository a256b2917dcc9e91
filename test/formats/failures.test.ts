import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { loadRegistry } from "../../src/core/loading/load.ts";
import { fromRecord, toRecord } from "../../src/core/messages/record.ts";
import { editedMessage } from "../../src/failures/edited-message.ts";
import { containerOf } from "../codecs/avro/support.ts";
import { packed } from "../codecs/msgpack/support.ts";
import { benchOf } from "../rollouts/support.ts";
import { project } from "../support/fleet.ts";
import { recordsIn } from "../support/folders.ts";
import { AVRO_ORDER, shopFiles, writerFor } from "./shop.ts";

const FAILS_AT_SEVEN = {
  "schemas/shop.Order/v4.schema.json": { properties: { qty: { not: { const: 7 } } } },
  "schemas/shop.Order/v4.migration.json": [],
};
const order = (id, more = {}) => ({ id, qty: 7, status: "NEW", card: "", ...more });

/** Each format fails on the way to version 4, and goes on as it came to a folder of its own. */
async function failing(config = {}) {
  const original = (path, version) => ({
    transport: "folder",
    path,
    output: "original",
    versions: { "shop.Order": version },
  });
  const shop = project(shopFiles(FAILS_AT_SEVEN), {
    destinations: [{ transport: "folder", path: "out" }, original("same", config.version ?? "3")],
    ...config.keys,
  });
  const write = writerFor(await loadRegistry(join(shop.dir, "schemas")));
  return { shop, write, same: () => recordsIn(join(shop.dir, "same")).map(fromRecord) };
}

test("a typed body is shown, found and edited as data, and goes on in its format", async () => {
  const { shop, write, same } = await failing({ keys: { failures: { searchKeys: [{ path: "/id" }] } } });
  const { api, until } = await shop.start();
  const zipped = (message) => ({
    ...message,
    body: gzipSync(message.body),
    properties: { ...message.properties, contentEncoding: "gzip" },
  });
  const makers = {
    // These bytes are UTF-8, too.
    Protobuf: (data) => write("protobuf", "3", data),
    "Protobuf or Avro": (data) => write("protobuf", "3", data, { contentType: undefined }),
    MessagePack: (data) => write("msgpack", "3", data),
    XML: (data) => zipped(write("xml", "3", data)),
  };
  const entries = Object.entries(makers);
  const named = (message, messageId) => toRecord({ ...message, properties: { ...message.properties, messageId } });
  shop.drop(entries.map(([name, make]) => named(make(order(name)), name)));
  await until("failed", entries.length);

  for (const [name] of entries) {
    const { failures } = await api("failures", { search: `/id=${name}` });
    const { id, preview } = failures.find(({ match }) => match.isWhole);
    expect(preview).toContain(name);
    const { message } = await api("failure", { id });
    expect(message).toMatchObject({ raw: { form: "hex" }, savedAs: name });
    expect(JSON.parse(message.editable)).toEqual(order(name));

    await api("edit", { id, body: message.editable.replace('"qty": 7', '"qty": 8') });
  }
  await until("resolved", entries.length);

  for (const [name, make] of entries) {
    const [sent, wanted] = [
      same().find(({ properties }) => properties.messageId === name),
      make(order(name, { qty: 8 })),
    ];
    const bytesOf = ({ body }) => (name === "XML" ? gunzipSync(body).toString() : body.toString("hex"));
    expect([bytesOf(sent), sent.properties.contentType]).toEqual([bytesOf(wanted), wanted.properties.contentType]);
    expect(shop.outputs().map(({ body }) => JSON.parse(body))).toContainEqual(order(name, { qty: 8 }));
  }
});

test("an edit that the format cannot hold is refused, and a new tag alone keeps the bytes", async () => {
  const { shop, write, same } = await failing();
  const { api, until } = await shop.start();
  const sent = write("protobuf", "3", order("a"));
  shop.drop([toRecord(sent)]);
  await until("failed", 1);
  const [{ id }] = (await api("failures")).failures;
  const edit = (body, more) =>
    api("edit", { id, body: typeof body === "string" ? body : JSON.stringify(body), ...more });
  await expect(edit(order("a", { note: "x" }))).rejects.toThrow(/^400 The edit cannot be saved as Protobuf: .*note/);
  await expect(edit('{"id": "a",}')).rejects.toThrow(/^400 The edit cannot be saved as Protobuf/);
  await expect(edit(order("b"), { type: "shop.Order@2" })).rejects.toThrow(/no \.proto/);
  await expect(edit(order("b"), { type: "shop.Other" })).rejects.toThrow(/Give it a new tag/);
  const retagged = await edit(order("a"), { type: "shop.Order@9", dryRun: true });
  expect(retagged.message.raw.bytes).toBe(sent.body.length);

  // In the format itself, as from a file.
  const fixed = write("protobuf", "3", order("a", { qty: 8 }));
  await edit(fixed.body.toString());
  await until("resolved", 1);
  expect(same()).toMatchObject([{ body: fixed.body, properties: { contentType: "application/x-protobuf" } }]);
});

test("a patch and an edit keep Avro as Avro, also where its bytes could not be read", async () => {
  const { shop, write, same } = await failing({ version: "2" });
  const { api, until, job } = await shop.start();
  const avro = (data) => write("avro", "2", data);
  shop.drop([toRecord(avro(order("a"))), toRecord({ ...avro(order("b")), body: Buffer.of(0xff) })]);
  await until("failed", 2);
  await job({ action: "replay", patch: JSON.stringify([{ op: "compute", path: "/qty", expr: "8" }]) });
  const [{ id }] = (await api("failures")).failures;
  expect((await api("failure", { id })).message.editable).toBeUndefined();
  await api("edit", { id, body: JSON.stringify(order("b", { qty: 8 })) });
  await until("resolved", 2);
  expect(same().map(({ body }) => body)).toEqual(["a", "b"].map((each) => avro(order(each, { qty: 8 })).body));
});

test("XML is edited as text, which is then no longer in the encoding that it declared", async () => {
  const { shop, same } = await failing();
  const { api, until } = await shop.start();
  const xml = (encoding, id, qty) =>
    `<?xml version="1.0" encoding="${encoding}"?><Order><id>${id}</id><qty>${qty}</qty></Order>`;
  shop.drop([{ properties: { type: "shop.Order@3", contentType: "text/xml" }, body: xml("ISO-8859-1", "a", 7) }]);
  await until("failed", 1);
  const [{ id }] = (await api("failures", { search: "qty=7" })).failures;
  expect((await api("failure", { id })).message.editable).toBe(xml("ISO-8859-1", "a", 7));
  await api("edit", { id, body: xml("ISO-8859-1", "é", 8) });
  await until("resolved", 1);
  expect(same()[0].body.toString()).toBe(xml("utf-8", "é", 8));
  expect(JSON.parse(shop.outputs()[0].body)).toMatchObject({ id: "é", qty: 8 });
});

test("an ordering key in the body is the same in every format", async () => {
  const shop = project(shopFiles(), { ordering: { key: { path: "/qty" } } });
  const planner = (await benchOf(shop)).registry.active;
  const write = writerFor(planner.registry);
  const padded = {
    ...write("xml", "1", order("a")),
    body: Buffer.from("<Order><id>a</id><qty>07</qty><status>NEW</status></Order>"),
  };
  const formats = [
    ["json", "1"],
    ["msgpack", "1"],
    ["avro", "2"],
    ["protobuf", "3"],
  ];
  const messages = [padded, ...formats.map(([format, version]) => write(format, version, order("a")))];
  expect(messages.map((message) => planner.orderKeyOf(planner.plan(message)[0]))).toEqual(messages.map(() => "7"));

  const byId = (await benchOf(project(shopFiles(), { ordering: { key: { path: "/id" } } }))).registry.active;
  expect(byId.orderKeyOf(byId.plan(write("protobuf", "3", { qty: 1 }))[0])).toBeUndefined();
});

test("an edit keeps Celery's envelope and bytes in MessagePack, and an Avro container", async () => {
  const { pipeline, inspector, registry } = (await benchOf(project(shopFiles()))).registry.active;
  const edited = (message, from, to) =>
    editedMessage(message, { body: Buffer.from(inspector.inspect(message).editable.replace(from, to)) }, pipeline);
  const task = (qty) => ({
    body: packed(`93 90 82 'qty' 0${qty} 'scan' c4 02 00ff 80`),
    properties: { contentType: "application/x-msgpack", contentEncoding: "binary" },
    headers: { task: "shop.Order@3", id: "1" },
  });
  expect(edited(task(7), "7", "8")).toEqual(task(8));

  const bare = writerFor(registry)("avro", "2", order("a")).body;
  const file = { body: containerOf(AVRO_ORDER, [[1, bare]]), properties: {}, headers: {} };
  const [item] = pipeline.read(file);
  const saved = edited(item.identified.payload.message, "7", "8");
  expect(saved.body.toString("latin1", 0, 3)).toBe("Obj");
  expect(pipeline.read(saved)[0].matches[0].data).toEqual(order("a", { qty: 8 }));
});

test("BullMQ is refused a format that a job cannot hold", async () => {
  const destinations = [{ transport: "bullmq", url: "redis://127.0.0.1:1", queue: "q", format: "protobuf" }];
  await expect(benchOf(project(shopFiles(), { destinations }))).rejects.toThrow(/bullmq holds only JSON/);
});
