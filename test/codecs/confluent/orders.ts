import { join } from "node:path";
import { loadRegistry } from "../../../src/core/loading/load.ts";
import { createConverter, stringifyJson } from "../../../src/index.ts";
import { carryOut, planImport } from "../../../src/tooling/import/plan.ts";
import { SchemaServer } from "../../../src/tooling/import/server.ts";
import { offeredByServer } from "../../../src/tooling/import/subjects.ts";
import { senderOf } from "../../original/support.ts";
import { writeFiles } from "../../support/write-files.ts";

// The orders that interop/formats/confluent exchanges with real serializers.

export const TOPICS = ["avro", "protobuf", "json"];
/** What each version calls its list. */
export const FIELDS = ["ids", "keys"];

const HEADER = "__value_schema_id";
const registered = (id, schemaType, schema, reference = undefined) => ({
  id,
  guid: `00000000-0000-4000-8000-${String(id).padStart(12, "0")}`,
  schemaType,
  schema: typeof schema === "string" ? schema : JSON.stringify(schema),
  references: reference ? [{ name: reference, subject: reference, version: 1 }] : [],
});
const record = (name, fields) => ({
  type: "record",
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});
const avroOrder = (field) =>
  record("shop.Order", {
    [field]: { type: "array", items: "long" },
    total: "pay.Money",
    at: { type: "long", logicalType: "timestamp-micros" },
  });
const protoOrder = (field, number) => `syntax = "proto3"; package shop;
  import "money.proto"; import "google/protobuf/timestamp.proto";
  message Line {}
  message Order { pay.Money total = 1; google.protobuf.Timestamp at = 2; Line line = 3; repeated sint64 ${field} = ${number}; }`;
const jsonOrder = (field) => ({ title: "Order", required: [field], properties: { total: { $ref: "money.json" } } });
const decimal = { type: "bytes", logicalType: "decimal", precision: 22, scale: 2 };

export const SUBJECTS = {
  "pay.Money": [registered(1, "AVRO", record("pay.Money", { units: decimal }))],
  "money.proto": [registered(2, "PROTOBUF", 'syntax = "proto3"; package pay; message Money { uint64 units = 1; }')],
  "money.json": [registered(3, "JSON", { required: ["units"] })],
  "avro-value": FIELDS.map((field, at) => registered(100_001 + at, "AVRO", avroOrder(field), "pay.Money")),
  "protobuf-value": FIELDS.map((field, at) =>
    registered(11 + at, "PROTOBUF", protoOrder(field, 4 + at), "money.proto"),
  ),
  "json-value": FIELDS.map((field, at) => registered(21 + at, "JSON", jsonOrder(field), "money.json")),
};

const KEYS = "[-9223372036854775808,9223372036854775807]";
const VALUES = {
  avro: `[${KEYS},12345678901234567890.12,"2024-03-09T10:15:30.123456Z"]`,
  protobuf: `[${KEYS},18446744073709551615,"2024-03-09T10:15:30.123456789Z"]`,
  json: `[${KEYS},2,null]`,
};

/** Imports the schemas at `url`, and migrates those of `sent` that have version 1. The others say what should result. */
export async function passedOn(sent, url, dir) {
  const schemas = join(dir, "schemas");
  const offering = await offeredByServer(new SchemaServer(url, {}, 60_000), { only: [], subject: [] });
  carryOut(schemas, await planImport(schemas, offering));
  const steps = [{ op: "rename", path: "/ids", to: "keys" }];
  writeFiles(schemas, Object.fromEntries(TOPICS.map((topic) => [`${topic}/v2.migration.json`, steps])));
  const registry = await loadRegistry(schemas);
  const senders = [
    await senderOf(registry),
    await senderOf(registry, { destination: { output: "plain", format: "confluent" } }),
  ];

  return sent
    .filter(({ field }) => field === "ids")
    .map(({ topic, body, headers: { [HEADER]: header } }) => {
      const message = {
        body: Buffer.from(body, "base64"),
        headers: header ? { [HEADER]: Buffer.from(header, "base64") } : {},
      };
      const messages = senders.map(({ send }) => {
        const { body, headers, fault } = send(message);
        if (fault) throw new Error(fault.message);
        const kept = headers[HEADER] ? { [HEADER]: headers[HEADER].toString("base64") } : {};
        return { topic, field: "keys", body: body.toString("base64"), headers: kept };
      });
      const [inBody, inHeader] = sent.filter((each) => each.topic === topic && each.field === "keys");
      const [{ data }] = createConverter(registry).convert(message);
      const values = stringifyJson([data.keys, data.total.units, data.at ?? null]);
      // JSON can be spaced and ordered in many ways, so only its frame is compared.
      const compared = (each) => (topic === "json" ? [each.headers[HEADER] ?? each.body.slice(0, 8)] : each);
      return {
        messages,
        found: [values, ...messages.map(compared)],
        expected: [VALUES[topic], ...[header ? inHeader : inBody, inBody].map(compared)],
      };
    });
}
