import avsc from "avsc";
import protobuf from "protobufjs";

// One order in both languages. Version 2 turns the status from an enum into text, renames a field and adds another.
const STATUSES = ["NEW", "PAID", "SHIPPED", "CANCELLED"];

function protoOf(version: number): string {
  return `syntax = "proto3";
package shop;
message Order {
  int64 order_id = 1;
  ${version === 1 ? "Status" : "string"} status = 2;
  string email = 3;
  int64 placed_at = 4;
  int64 total_cents = 5;
  repeated Line lines = 6;
  Address ship_to = 7;
  string note = 8;
  ${version === 1 ? "" : "string currency = 9;"}
}
message Line { string sku = 1; int32 ${version === 1 ? "qty" : "quantity"} = 2; }
message Address { string street = 1; string city = 2; string zip = 3; }
enum Status { ${STATUSES.map((name, number) => `${name} = ${number};`).join(" ")} }`;
}

function avscOf(version: number): object {
  const record = (name: string, types: object): object => ({
    type: "record",
    name,
    fields: Object.entries(types).map(([field, type]) => ({ name: field, type })),
  });
  return record("shop.Order", {
    order_id: "long",
    status: version === 1 ? { type: "enum", name: "Status", symbols: STATUSES } : "string",
    email: "string",
    placed_at: "long",
    total_cents: "long",
    lines: { type: "array", items: record("Line", { sku: "string", [version === 1 ? "qty" : "quantity"]: "int" }) },
    ship_to: ["null", record("Address", { street: "string", city: "string", zip: "string" })],
    note: "string",
    ...(version === 1 ? {} : { currency: "string" }),
  });
}

const LABELS: Record<string, string> = Object.fromEntries(STATUSES.map((name) => [name, name.toLowerCase()]));
const LABELS_BY_NUMBER = Object.values(LABELS);
const MIGRATION = JSON.stringify([
  { op: "mapValues", path: "/status", values: LABELS },
  { op: "rename", path: "/lines/*/qty", to: "quantity" },
  { op: "default", path: "/currency", value: "EUR" },
]);

export function orderOf(number: number, lineCount = 3): object {
  return {
    order_id: 7_000_000_000 + number,
    status: STATUSES[1 + (number % 3)],
    email: `customer${number}@example.com`,
    placed_at: 1_770_000_000_000 + number,
    total_cents: 1990 + number,
    lines: Array.from({ length: lineCount }, (_, at) => ({ sku: `SKU-${number}-${at}`, qty: 1 + (at % 9) })),
    ship_to: { street: `${number} Harbour Road`, city: "Bergen", zip: "5003" },
    note: "Leave it at the door",
  };
}

export interface Peer {
  files: Record<string, string>;
  contentType: string;
  /** As version 1. */
  write(order: object): Buffer;
  /** Reads version 1, builds version 2 and writes it. It validates nothing, and drops unknown fields. */
  handWritten(body: Buffer): Buffer;
}

// biome-ignore lint/suspicious/noExplicitAny: both libraries give untyped records
function migrated(old: any, status: string): object {
  return {
    order_id: old.order_id,
    status,
    email: old.email,
    placed_at: old.placed_at,
    total_cents: old.total_cents,
    lines: old.lines.map(({ sku, qty }) => ({ sku, quantity: qty })),
    ship_to: old.ship_to,
    note: old.note,
    currency: "EUR",
  };
}

const [protoV1, protoV2] = [1, 2].map((version) =>
  protobuf.parse(protoOf(version), { keepCase: true }).root.lookupType("shop.Order"),
);
const [avroV1, avroV2] = [1, 2].map((version) => avsc.Type.forSchema(avscOf(version)));

export const PEERS: Record<string, Peer> = {
  protobuf: {
    files: {
      "shop.Order/v1.proto": protoOf(1),
      "shop.Order/v2.proto": protoOf(2),
      "shop.Order/v2.migration.json": MIGRATION,
    },
    contentType: "application/x-protobuf",
    write: (order) => protoV1.encode(protoV1.fromObject(order)).finish() as Buffer,
    handWritten(body) {
      const old = protoV1.decode(body);
      return protoV2.encode(migrated(old, LABELS_BY_NUMBER[old.status])).finish() as Buffer;
    },
  },
  avro: {
    files: {
      "shop.Order/v1.avsc": JSON.stringify(avscOf(1)),
      "shop.Order/v2.avsc": JSON.stringify(avscOf(2)),
      "shop.Order/v2.migration.json": MIGRATION,
    },
    contentType: "avro/binary",
    write: (order) => avroV1.toBuffer(order),
    handWritten(body) {
      const old = avroV1.fromBuffer(body);
      return avroV2.toBuffer(migrated(old, LABELS[old.status]));
    },
  },
};
