import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { createProducer, createRegistry, Decimal, defineType } from "upcaster";
import { expect, onTestFinished, test } from "vitest";
import { EXAMPLE_SCHEMAS } from "../support/cli.ts";
import { folderWith, recordsIn } from "../support/folders.ts";

const [int64, decimal] = ["int64", "decimal"].map((format) => ({ format }));
const tagged = (kind, type) => ({
  type: "object",
  required: ["kind"],
  properties: { kind: { const: kind }, n: { type } },
});
const properties = {
  id: { type: "integer", ...int64 },
  idText: { type: "string", ...int64 },
  rate: { type: "number", ...decimal },
  total: { type: ["string", "null"], ...decimal },
  at: { type: "string", format: "date-time" },
  day: { type: "string", format: "date" },
  either: { type: "array", items: { oneOf: [tagged("text", "string"), tagged("number", "integer")] } },
};
const versions = ["1", "2", "3"].map((version) => ({ version, schema: { type: "object", properties } }));
const registry = createRegistry([defineType({ name: "shop.T", aliases: ["Old@2"], retired: ["1"], versions })]);

function folderProducer(options = { registry }) {
  const path = join(folderWith(), "out");
  const producer = createProducer({ ...options, destination: { transport: "folder", path } });
  onTestFinished(() => producer.close());
  return { producer, sent: () => recordsIn(path) };
}

test("bigint, Date and Decimal are spelled as the schema wants", async () => {
  const { producer, sent } = folderProducer();
  const big = 2n ** 53n + 1n;
  const exact = new Decimal("0.10000000000000000001");
  const either = ["text", "number"].map((kind) => ({ kind, n: big }));
  const data = {
    id: big,
    idText: 7n,
    rate: exact,
    total: new Decimal("1.50"),
    at: new Date(1),
    day: new Date(0),
    either,
  };
  await producer.send("shop.T", { ...data, absent: undefined, ["__proto__"]: big });
  expect(sent()[0].body).toBe(
    '{"id":9007199254740993,"idText":"7","rate":0.10000000000000000001,"total":"1.50","at":"1970-01-01T00:00:00.001Z","day":"1970-01-01",' +
      '"either":[{"kind":"text","n":"9007199254740993"},{"kind":"number","n":9007199254740993}],"__proto__":9007199254740993}',
  );
});

test("a message is tagged with the version that its name means", async () => {
  const { producer, sent } = folderProducer();
  const options = { messageId: "m", correlationId: "c", headers: { tenant: "a", "x-schema-version": "9" } };
  expect(await producer.send("Old", {}, options)).toEqual({ type: "shop.T", version: "2", messageId: "m" });
  const { messageId } = await producer.send("shop.T", {});
  expect(sent()).toMatchObject([
    {
      properties: { type: "shop.T", messageId: "m", correlationId: "c" },
      headers: { tenant: "a", "x-schema-version": "2" },
    },
    { properties: { messageId, contentType: "application/json" }, headers: { "x-schema-version": "3" } },
  ]);
});

const cycle = {};
cycle.self = cycle;

test.each([
  ["shop.T", { id: "x" }, { code: "INVALID", path: "/id", type: "shop.T", version: "3", found: '"x"' }],
  ["shop.T", { id: 2 ** 53 + 2 }, { code: "INVALID", path: "/id", message: expect.stringContaining("pass a bigint") }],
  ["shop.T", { rate: Number.NaN }, { code: "INVALID", path: "/rate" }],
  ["shop.T", { at: new Date("never") }, { code: "INVALID", path: "/at" }],
  ["shop.T", { day: new Date(1) }, { code: "INVALID", path: "/day" }],
  ["shop.T", { id: new Date(1) }, { code: "INVALID", path: "/id" }],
  ["shop.T", cycle, { code: "INVALID", message: expect.stringContaining("cycle") }],
  ["shop.T", undefined, { code: "INVALID" }],
  ["shop.X", {}, { code: "UNKNOWN_TYPE" }],
  ["shop.T@4", {}, { code: "UNKNOWN_VERSION" }],
  ["shop.T@1", {}, { code: "UNKNOWN_VERSION", message: expect.stringContaining("retired") }],
])("bad message %# is refused, and nothing is sent", async (type, data, fault) => {
  const { producer, sent } = folderProducer();
  await expect(producer.send(type, data)).rejects.toMatchObject({ name: "FaultError", fault });
  expect(sent()).toEqual([]);
});

test("close waits for what is under way, in order, and then refuses", async () => {
  const { producer, sent } = folderProducer({ schemas: EXAMPLE_SCHEMAS });
  const ids = Array.from({ length: 50 }, (_, id) => id);
  for (const orderId of ids) void producer.send("PaymentReceived", { orderId, method: "card" });
  await producer.close();
  expect(sent().map(({ body }) => JSON.parse(body).orderId)).toEqual(ids);
  await expect(producer.send("PaymentReceived", {})).rejects.toThrow("closed");
});

test("wrong options are named", async () => {
  expect(() => createProducer({ destination: { transport: "folder" } })).toThrow("needs registry or schemas");
  const open = (destination) => createProducer({ registry, destination }).open();
  await expect(open({ transport: "folder" })).rejects.toThrow("destination.path: is required");
  await expect(open({ transport: "rabbit" })).rejects.toThrow('"rabbit" is not one of amqp');
});

test("importing the core, and sending to a folder, loads no broker client", () => {
  const program = `
    import { createRequire } from "node:module";
    const { createProducer } = await import("./src/index.ts");
    const clients = () => Object.keys(createRequire(import.meta.url).cache).filter((file) => /amqplib|bullmq|ioredis/.test(file)).length;
    const producer = createProducer({ schemas: "schemas", destination: { transport: "folder", path: process.argv[1] } });
    await producer.send("PaymentReceived", { orderId: 1, method: "card" });
    await producer.close();
    const before = clients();
    await import("./src/io/transports/amqp/transport.ts");
    console.log(before, clients() > 0);`;
  const args = ["--import", "tsx", "--input-type=module", "-e", program, folderWith()];
  expect(execFileSync(process.execPath, args, { encoding: "utf8", env: { ...process.env, NO_COLOR: "1" } })).toBe(
    "0 true\n",
  );
});
