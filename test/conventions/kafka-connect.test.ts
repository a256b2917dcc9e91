import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { LOGICAL_TYPES } from "../../src/core/conventions/layers/connect-types.ts";
import { Decimal, parseJson } from "../../src/index.ts";
import { integer, number, object, readBy, rename, sentBy, structOf, text, typeOf } from "./layered.ts";

const decimal = (scale) => ({
  type: "bytes",
  name: "org.apache.kafka.connect.data.Decimal",
  parameters: { scale: String(scale) },
});
const time = (name) => ({ type: "int64", name: `io.debezium.time.${name}` });
const rowOf = (fields, payload) => ({ body: { schema: structOf(fields, { name: "Row" }), payload } });
const row = typeOf("Row", {});

const VALUES = [
  [decimal(2), "B8Y=", 19.9],
  [decimal(2), "/w==", -0.01],
  [decimal(0), "AIA=", 128],
  [decimal(0), "gA==", -128],
  [decimal(-2), "AQ==", 100],
  [decimal(4), "f/////////8=", new Decimal("922337203685477.5807")],
  [decimal(2), 19.9, 19.9],
  [{ type: "struct", name: "io.debezium.data.VariableScaleDecimal" }, { scale: 3, value: "BNI=" }, 1.234],
  [time("Date"), 19791, "2024-03-09"],
  [time("Date"), -1, "1969-12-31"],
  [time("Time"), 36_930_123, "10:15:30.123"],
  [time("MicroTime"), -3_020_399_000_000, "-838:59:59"],
  [time("Timestamp"), -1, "1969-12-31T23:59:59.999Z"],
  [time("MicroTimestamp"), 1709979330123456, "2024-03-09T10:15:30.123456Z"],
  [time("NanoTimestamp"), new Decimal("1709979330123456789"), "2024-03-09T10:15:30.123456789Z"],
  [time("ZonedTimestamp"), "2024-03-09T10:15:30Z", "2024-03-09T10:15:30Z"],
  [{ type: "array", items: time("Date") }, [0, null], ["1970-01-01", null]],
  [{ type: "map", keys: { type: "string" }, values: decimal(1) }, { a: "AQ==" }, { a: 0.1 }],
  [{ type: "map", keys: time("Date"), values: decimal(1) }, [[0, "AQ=="]], [["1970-01-01", 0.1]]],
  [time("Date"), null, null],
];

test.each(VALUES)("%j reads %j, and keeps its type under a new name", async (schema, sent, plain) => {
  expect(readBy(row, rowOf({ a: schema }, { a: sent })).data).toEqual({ a: plain });
  const { data } = await sentBy(typeOf("Row", {}, [rename("/a", "b")]), rowOf({ a: schema }, { a: sent }));
  expect(data).toEqual(rowOf({ b: schema }, { b: sent }).body);
});

test.each(VALUES.filter(([{ name }, sent]) => LOGICAL_TYPES.has(name) && sent !== null))(
  "%j writes %j",
  (schema, sent, plain) => {
    expect(LOGICAL_TYPES.get(schema.name).write(plain, schema, sent)).toEqual(sent);
  },
);

test("any decimal is read as it was written", () => {
  const { read, write } = LOGICAL_TYPES.get(decimal(0).name);
  const property = fc.property(fc.bigInt(), fc.integer({ min: -5, max: 40 }), (unscaled, scale) => {
    const value = new Decimal(`${unscaled}e${-scale}`);
    expect(value.equals(read(write(value, decimal(scale), ""), decimal(scale)))).toBe(true);
  });
  fc.assert(property, { seed: 17 });
});

test.each([
  [decimal(2), "not base64"],
  [decimal("1e9"), "AQ=="],
  [time("MicroTimestamp"), parseJson("9223372036825200000")],
  [time("Date"), "19791"],
])("%j refuses %j, with a remedy that works", (schema, sent) => {
  const message = rowOf({ a: schema }, { a: sent });
  expect(readBy(row, message).error).toMatchObject({ code: "UNDECODABLE", path: "/a", type: "Row" });
  expect(readBy(typeOf("Row", object({ payload: {} })), message).data).toEqual(message.body);
});

describe("the schema that is written", () => {
  const set = (path, value) => ({ op: "default", path, value });

  test("has new fields by their JSON Schema, and loses the removed", async () => {
    const steps = [
      { op: "remove", path: "/old" },
      set("/rate", 1),
      set("/note", null),
      set("/tags", []),
      set("/at", { n: 1 }),
    ];
    const newer = object({
      rate: number,
      note: { type: ["string", "null"] },
      tags: { items: text },
      at: object({ n: integer }),
    });
    const { data } = await sentBy(typeOf("Row", {}, steps, newer), rowOf({ old: { type: "string" } }, { old: "x" }));
    const optional = (type, more = {}) => ({ type, optional: true, ...more });
    const fields = {
      rate: optional("double"),
      note: optional("string"),
      tags: optional("array", { items: optional("string") }),
      at: structOf({ n: optional("int64") }, { optional: true }),
    };
    expect(data).toEqual(rowOf(fields, { rate: 1, note: null, tags: [], at: { n: 1 } }).body);
  });

  test("follows a field in a list of structs, and a field of another type", async () => {
    const steps = [rename("/lines/*/p", "price"), { op: "convert", path: "/id", from: "integer", to: "string" }];
    const lines = (key) => ({ type: "array", items: structOf({ [key]: decimal(2) }) });
    const sent = rowOf({ id: { type: "int32" }, lines: lines("p") }, { id: 1, lines: [{ p: "B8Y=" }, { p: "AQ==" }] });
    const { data } = await sentBy(typeOf("Row", {}, steps), sent);
    const fields = { id: { type: "string", optional: true }, lines: lines("price") };
    expect(data).toEqual(rowOf(fields, { id: "1", lines: [{ price: "B8Y=" }, { price: "AQ==" }] }).body);
  });

  test("never rounds a decimal", async () => {
    const steps = [{ op: "compute", path: "/a", expr: "value / 10" }];
    const { fault } = await sentBy(typeOf("Row", {}, steps), rowOf({ a: decimal(2) }, { a: "AQ==" }));
    expect(fault).toMatchObject({ code: "PUBLISH_FAILED", expected: "a decimal of the scale 2" });
  });
});

describe("Debezium", () => {
  const source = { connector: "postgresql", name: "db1", db: "shop", schema: "public", table: "orders" };
  const change = (op, before, after) => ({ before, after, source, op, ts_ms: 5 });
  const orders = (schema = object({ id: integer })) => typeOf("public.orders", schema, [rename("/id", "key")]);

  test("gives the row, with the rest in headers", async () => {
    const sent = await sentBy(
      orders(),
      { body: change("u", { id: 1 }, { id: 2 }) },
      { destination: { output: "plain" } },
    );
    expect(sent).toMatchObject({ data: { key: 2 }, headers: { debezium_op: "u", debezium_before: '{"key":1}' } });
  });

  test("fails for an earlier row that cannot be migrated, without its values, unless it is to be left out", async () => {
    const update = { body: change("u", { id: "secret" }, { id: 2 }) };
    const destination = { output: "plain" };
    const { fault } = await sentBy(orders(), update, { destination });
    expect(fault).toMatchObject({
      message: expect.stringContaining("/id"),
      remedy: expect.stringContaining("tag.rowBefore"),
    });
    expect(JSON.stringify(fault)).not.toContain("secret");
    const sent = await sentBy(orders(), update, { destination, tag: { rowBefore: "omit" } });
    expect(sent.data).toEqual({ key: 2 });
    expect(sent.headers).not.toHaveProperty("debezium_before");
  });

  test("prune keeps the mark of a deletion, and a closed schema is told to declare it", () => {
    const body = change("d", { id: 1, old: 2 }, null);
    const pruned = (newer) => readBy(typeOf("public.orders", {}, [{ op: "prune" }], newer), { body });
    const closed = (fields) => ({ ...object({ id: integer, ...fields }), additionalProperties: false });
    expect(pruned(object({ id: integer })).data).toEqual({ id: 1, __deleted: "true" });
    expect(pruned(closed({})).error.remedy).toContain("Upcaster adds");
    expect(readBy(orders(closed({ old: integer })), { body }).error.remedy).toContain("Upcaster adds");
    expect(pruned(closed({ __deleted: text })).data).toEqual({ id: 1, __deleted: "true" });
  });

  test("does not overwrite a column with the mark's name", () => {
    const body = change("d", { id: 1, __deleted: false }, null);
    expect(readBy(orders(), { body }).error.message).toContain("has a column __deleted");
  });

  test("marks a deleted row, and writes it back without the mark", async () => {
    const body = change("d", { id: 1 }, null);
    expect(readBy(orders(), { body }).data).toEqual({ key: 1, __deleted: "true" });
    expect((await sentBy(orders(), { body })).data).toEqual(change("d", { key: 1 }, null));
  });

  test("does not migrate one of two rows, or take a truncation for a row, and its remedy works", async () => {
    const [update, truncation] = [change("u", { id: 1 }, { id: 2 }), change("t", null, null)];
    expect((await sentBy(orders(), { body: update })).fault.remedy).toContain("whole event");
    expect(readBy(orders(), { body: truncation }).error.remedy).toContain("whole event");
    const events = typeOf("public.orders", object({ before: {}, after: {} }), [
      rename("/before/id", "key"),
      rename("/after/id", "key"),
    ]);
    expect((await sentBy(events, { body: update })).data).toEqual(change("u", { key: 1 }, { key: 2 }));
    expect(readBy(events, { body: truncation }).data).toEqual(truncation);
  });

  test.each([{}, { producer: "debezium" }, { payloadPath: "/payload/after" }])(
    "reads logical types in the row, with %j",
    async (tag) => {
      const of = (key) => {
        const after = structOf({ [key]: { type: "int32" }, total: decimal(2) });
        const schema = structOf(
          { before: structOf({}), after, source: structOf({}), op: { type: "string" }, ts_ms: { type: "int64" } },
          { name: "db1.public.orders.Envelope" },
        );
        return { schema, payload: change("c", null, { [key]: 1, total: "B8Y=" }) };
      };
      expect(readBy(orders(), { body: of("id") }, { tag }).data).toEqual({ key: 1, total: 19.9 });
      expect((await sentBy(orders(), { body: of("id") }, { tag })).data).toEqual(of("key"));
    },
  );

  test("reads and writes MongoDB's document, which is extended JSON in a string", async () => {
    const of = (key) => ({
      after: `{"${key}":{"$numberLong":"7"}}`,
      op: "c",
      source: { connector: "mongodb", db: "public", collection: "orders" },
    });
    expect(readBy(orders(), { body: of("id") }).data).toEqual({ key: 7 });
    expect((await sentBy(orders(), { body: of("id") })).data).toEqual(of("key"));
  });
});
