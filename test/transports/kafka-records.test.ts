import { writeFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { loadConfig } from "../../src/config/config.ts";
import { parseRecordLine, recordLine } from "../../src/core/messages/record.ts";
import { Outbox } from "../../src/io/transports/kafka/outbox.ts";
import { Partition } from "../../src/io/transports/kafka/partition.ts";
import { toMessage, toRecord } from "../../src/io/transports/kafka/records/messages.ts";
import { recordsOf, splitBatches } from "../../src/io/transports/kafka/records/read-batch.ts";
import { sizeOf, writeBatch } from "../../src/io/transports/kafka/records/write-batch.ts";
import { senderOf } from "../original/support.ts";
import { enumRegistry, project } from "../support/fleet.ts";
import { record, recordsIn } from "../support/folders.ts";

const sequence = () => ({ producer: 7n, epoch: 0, next: 0 });
const batchOf = (...records) =>
  writeBatch(
    records.map((each) => ({ record: each, size: sizeOf(each) })),
    sequence(),
  );
const carried = (each) => toMessage(recordsOf(splitBatches(batchOf(each), 0, [])[0]).next().value, "t", 0);
const bytes = fc
  .oneof(fc.uint8Array({ maxLength: 4 }), fc.constantFrom("", "é", "5", "{}", '{"json":["a"]}'))
  .map(Buffer.from);
const field = fc.option(bytes);
const name = fc.constantFrom(
  "a",
  "b",
  "",
  "__proto__",
  "constructor",
  "content-type",
  "x-message-id",
  "x-message-type",
);

test("a record's bytes survive an export", () => {
  const shape = {
    key: field,
    value: field,
    time: fc.integer({ min: -1, max: 2 ** 45 }),
    headers: fc.array(fc.tuple(name, field)),
  };
  const hex = (each) => each && Buffer.from(each).toString("hex");
  const flat = ({ key, value, time, headers }) => [
    [hex(key), hex(value), time],
    headers.map(([each, content]) => [each, hex(content)]).toSorted(([a], [b]) => a.localeCompare(b)),
  ];
  const survives = (sent) => {
    const exported = Buffer.from(recordLine(carried(sent)));
    expect(flat(toRecord(parseRecordLine(exported)))).toEqual(flat(sent));
  };
  fc.assert(fc.property(fc.record(shape), survives), { seed: 1, numRuns: 500 });
});

test("records whose fields resemble those before them are read as they were written", () => {
  const texts = ["", "a", "b", "ab", "é", "Ã©", "aé", "\ufffd", "a".repeat(63), "a".repeat(64)];
  const content = fc.constantFrom(null, Buffer.of(0xe9), ...texts);
  const headers = fc.array(fc.tuple(fc.constantFrom(...texts), content), { maxLength: 3 });
  const readsBack = (...fields) => {
    const sent = fields.map(([key, headers], offset) => ({ key, value: null, headers, time: 1, offset }));
    expect([...recordsOf(splitBatches(batchOf(...sent), 0, [])[0])]).toEqual(sent);
  };
  const fields = fc.tuple(content, headers);
  fc.assert(fc.property(fields, fields, fields, readsBack), { seed: 1, numRuns: 500 });
});

test("a partition stops at a malformed record, and commits nothing past it", () => {
  const batch = batchOf(...["a", "b"].map((key) => ({ key, value: null, headers: [], time: 1 })));
  // The second record now claims a header.
  batch[batch.length - 1] = 2;
  const partition = new Partition(0, { topic: "t", window: 10, onSettled() {} });
  partition.begin(0, 0);
  partition.confirm(partition.progress(false));
  partition.add([{ bytes: batch, from: 0, next: 2 }], 2);
  partition.take().ack();
  expect(() => partition.take()).toThrow("ends too early");
  expect([partition.take(), partition.fetchOffset, partition.progress(false).offset]).toEqual([undefined, 1, 1]);
});

test("another transport's properties and typed headers survive Kafka", () => {
  const properties = { type: "T", messageId: "\udcff", correlationId: "c", replyTo: "r", priority: 3, timestamp: 5 };
  const headers = {
    number: 5,
    text: "5",
    bytes: Buffer.from("5"),
    one: ["a"],
    none: [],
    "x-correlation-id": "other",
    "x-upcaster": "its own",
  };
  const message = carried(toRecord({ body: Buffer.from("{}"), properties, headers }));
  expect(message.properties).toMatchObject(properties);
  expect(message.headers).toEqual(headers);
  expect(() => toRecord({ body: message.body, properties: { recordKey: "\ud800" }, headers: {} })).toThrow("surrogate");
});

test.each([
  ["x-message-type", ["T@1", "T@1"], [], ["T@2", "T@2"]],
  ["__TypeId__", ["T@1", "T@1"], [], ["T@2", "T@2"]],
  ["x-schema-version", ["1", "1"], [["x-message-type", "T"]], ["2", "2"]],
  ["x-message-type", ["T@1", "T@2"], [], "AMBIGUOUS_TYPE"],
  ["x-schema-version", ["1", "2"], [["x-message-type", "T@1"]], "AMBIGUOUS_VERSION"],
])("%s repeated as %j is read and rewritten, or fails", async (header, values, others, expected) => {
  const migration = [{ op: "rename", path: "/a", to: "b" }];
  const versions = [
    { version: "1", schema: {} },
    { version: "2", schema: {}, migration },
  ];
  const { planner } = await senderOf([{ name: "T", versions }], { unknownTypes: "forward" });
  const headers = [...values.map((value) => [header, value]), ...others];
  const [plan] = planner.plan(carried({ key: null, value: Buffer.from('{"a":1}'), headers, time: 1 }));
  if (typeof expected === "string") return expect(plan.fault.code).toBe(expected);
  const written = toRecord(plan.outputs[0].message);
  expect(`${written.value}`).toBe('{"b":1}');
  expect(written.headers.flatMap(([each, value]) => (each === header ? `${value}` : []))).toEqual(expected);
});

test("a batch that is cut short is left for the next fetch, and a damaged one is never read", () => {
  const batch = batchOf({ key: null, value: Buffer.from("abc"), headers: [], time: 1 });
  expect(splitBatches(Buffer.concat([batch, batch.subarray(0, -1)]), 0, []).length).toBe(1);
  batch[batch.length - 2]++;
  expect(() => splitBatches(batch, 0, [])).toThrow("checksum");
});

test("a batch is sent again unchanged, and its numbers are never given to other records", () => {
  const [timedOut, tooLarge] = [7, 10];
  const outbox = Object.assign(new Outbox(0), { sequence: sequence() });
  const add = () => {
    const each = { key: null, value: null, headers: [], time: 1 };
    outbox.add({ record: each, size: sizeOf(each), resolve() {}, reject() {} });
  };
  add();
  const first = outbox.nextBatch();
  expect(() => outbox.settle(timedOut)).toThrow("REQUEST_TIMED_OUT");
  add();
  expect(outbox.nextBatch()).toEqual(first);
  outbox.settle(tooLarge);
  expect([outbox.sequence, outbox.isEmpty]).toEqual([undefined, false]);
});

test("a tombstone goes only where its type would, and fails where that is unknown", async () => {
  const destinations = [
    { transport: "folder", path: "out", types: ["T"] },
    { transport: "folder", path: "other", types: ["U"] },
    { transport: "folder", path: "none", tombstones: "drop" },
  ];
  const fleet = project({ ...enumRegistry(["A"]), "schemas/U/v1.schema.json": {} }, { destinations });
  fleet.drop([
    record("T", "", { recordKey: "", tombstone: true }),
    record(undefined, "", { recordKey: "b", tombstone: true }),
  ]);
  await fleet.drain();
  expect(fleet.outputs()).toEqual([record("T", "", { recordKey: "", tombstone: true })]);
  expect([recordsIn(`${fleet.dir}/other`), recordsIn(`${fleet.dir}/none`)]).toEqual([[], []]);
  expect(await fleet.printed(["failures", "find", "--json"])).toContain("names no known type");
  fleet.reconfigure({
    destinations: destinations.with(0, { ...destinations[0], tombstones: "forward" }).toSpliced(1, 1),
  });
  await fleet.printed(["failures", "replay", "--all"]);
  expect(fleet.outputs().at(-1).properties).toEqual({ recordKey: "b", tombstone: true });
});

test.each(["become", "emit"])("a tombstone fails until the destination of what %s makes says forward", async (op) => {
  const destinations = [
    { transport: "folder", path: "out", types: ["V"] },
    { transport: "folder", path: "other", types: ["T"] },
  ];
  const files = {
    ...enumRegistry(["A"], "schemas", [{ op, type: "U@1" }]),
    ...Object.fromEntries(["U/v1", "U/v2", "V/v1"].map((each) => [`schemas/${each}.schema.json`, {}])),
    "schemas/U/v2.migration.json": [{ op: "become", type: "V@1" }],
  };
  const fleet = project(files, { destinations });
  fleet.drop([record("T@1", {}, { recordKey: "a" }), record("T@1", "", { recordKey: "a", tombstone: true })]);
  await fleet.drain();
  expect(await fleet.printed(["failures", "find", "--json"])).toContain("takes the V made of T");
  fleet.reconfigure({ destinations: destinations.with(0, { ...destinations[0], tombstones: "forward" }) });
  await fleet.printed(["failures", "replay", "--all"]);
  expect(fleet.outputs().map(({ body, properties }) => `${properties.recordKey} ${body}`)).toEqual(["a {}", "a "]);
});

test.each([
  ["7.0", "does not show its ordering key"],
  ["customer-1", "does not show its ordering key"],
  ['{"id":7}', "WAITING"],
  ['{"payload":{"id":7}}', "does not show its ordering key"],
  ["\0\0\0\0\x01\x0e", "does not show its ordering key"],
])("ordered by a path, the tombstone of %j does not overtake", async (recordKey, expected) => {
  const fleet = project(enumRegistry(["A"]), { ordering: { key: { path: "/id" } } });
  fleet.drop([record("T@1", { id: 7, s: 1 }, { recordKey }), record("T", "", { recordKey, tombstone: true })]);
  await fleet.drain();
  expect(fleet.outputs()).toEqual([]);
  expect(await fleet.printed(["failures", "find", "--json"])).toContain(expected);
  writeFileSync(`${fleet.dir}/schemas/T/v2.migration.json`, "[]");
  if (expected !== "WAITING") fleet.reconfigure({ ordering: { key: { property: "recordKey" } } });
  await fleet.printed(["failures", "replay", "--all"]);
  await fleet.drain();
  expect(fleet.outputs().map(({ body }) => body)).toEqual(['{"id":7,"s":1}', ""]);
});

test("a key is masked on the records that wait behind a failure, and a tombstone among them passes", async () => {
  const recordKey = "alice@example.com";
  const files = {
    "schemas/T/v1.schema.json": { required: ["id"] },
    "schemas/T/type.json": { sensitive: ["/email"] },
  };
  const fleet = project(files, { ordering: { key: { property: "recordKey" } } });
  fleet.drop([
    record("T@1", { email: recordKey }, { recordKey }),
    record(undefined, "", { recordKey, tombstone: true, messageId: `del-${recordKey}` }),
    record("T@1", { id: 1 }, { recordKey }, { about: recordKey }),
  ]);
  await fleet.drain();
  const ids = [...new Set((await fleet.printed(["failures", "find"])).match(/^\w{20,}/gm))].toSorted();
  const shown = [];
  for (const id of ids) shown.push(await fleet.printed(["failures", "show", id]));
  expect(shown.map((text) => text.match(/recordKey: (.*)/)[1])).toEqual(Array(3).fill("••••••"));
  const listed = await fleet.printed(["failures", "find"]);
  expect([...shown, listed].join()).not.toMatch(/alice|\(tombstone\)@/);
  expect(await fleet.printed(["failures", "find", "--search", recordKey])).not.toContain(ids[1]);
  expect(shown[1]).toMatch(/today's registry: it passes.*A tombstone has no body/s);
  expect(await fleet.printed(["failures", "show", ids[1], "--reveal"])).toContain(`recordKey: ${recordKey}`);
});

test("under deduplication, a redelivered tombstone does not undo the record after it", async () => {
  const fleet = project(enumRegistry(["A"]), { deduplicate: { windowMs: 600_000 } });
  const at = (offset, more = {}) => ({ recordKey: "k", partition: 0, offset, ...more });
  const run = [
    record("T@2", {}, at(0)),
    record("T", "", at(1, { tombstone: true })),
    record("T@2", {}, at(2, { messageId: "m" })),
  ];
  for (const records of [run, [...run, record("T", "", at(3, { tombstone: true }))]]) {
    fleet.drop(records);
    await fleet.drain();
  }
  expect(
    fleet
      .outputs()
      .map(({ body }) => body)
      .toSorted(),
  ).toEqual(["", "", "{}", "{}"]);
});

test("a registry's own transport named kafka takes the place of the built-in one", async () => {
  const own = `const shape = { safeParse: (data) => ({ success: true, data }) };
    export default { transports: [{ name: "kafka", isOwn: true, sourceOptions: shape, destinationOptions: shape, createSource() {}, createDestination() {} }] };`;
  const files = { "schemas/registry.json": { extensions: "./own.mjs" }, "schemas/own.mjs": own };
  const { dir } = project(files, { source: { transport: "kafka", hosts: "h" } });
  expect((await loadConfig(`${dir}/worker.json`)).sources[0].transport.isOwn).toBe(true);
});
