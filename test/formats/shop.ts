import { join } from "node:path";
import { BUILT_IN_CODECS } from "../../src/core/codecs/built-in.ts";
import { loadRegistry } from "../../src/core/loading/load.ts";
import { getVersion } from "../../src/core/registry/registry.ts";
import { folderWith } from "../support/folders.ts";

export const MONEY = 'syntax = "proto3";\npackage common;\nmessage Money { int64 cents = 1; string currency = 2; }\n';
export const ORDER = `syntax = "proto3";
package shop;
import "common/money.proto";
message Order {
  string id = 1;
  int32 qty = 2;
  string status = 3;
  common.Money total = 4;
  string card = 5;
}
`;
export const AVRO_ORDER = {
  type: "record",
  name: "Order",
  namespace: "shop",
  fields: [
    { name: "id", type: "string" },
    { name: "qty", type: "int" },
    { name: "status", type: { type: "enum", name: "Status", symbols: ["NEW", "PAID"] } },
    { name: "card", type: "string", default: "" },
  ],
};

/** shop.Order as JSON Schema, Avro and Protobuf. */
export function shopFiles(more = {}) {
  return {
    "schemas/common/money.proto": MONEY,
    "schemas/shop.Order/type.json": { aliases: ["Order"] },
    "schemas/shop.Order/v1.schema.json": {
      type: "object",
      required: ["id", "qty", "status"],
      additionalProperties: false,
      properties: {
        id: { type: "string" },
        qty: { type: "integer", minimum: 0, maximum: 9 },
        status: { enum: ["NEW", "PAID"] },
        card: { type: "string" },
      },
    },
    "schemas/shop.Order/v2.avsc": AVRO_ORDER,
    "schemas/shop.Order/v2.migration.json": [],
    "schemas/shop.Order/v3.proto": ORDER,
    "schemas/shop.Order/v3.migration.json": [],
    ...more,
  };
}

export function registryOf(files) {
  return loadRegistry(join(folderWith(files), "schemas"));
}

/** Writes a body in a format, and gives it as a message of that version. */
export function writerFor(registry, name = "shop.Order") {
  return (format, version, data, properties = {}, headers = {}) => {
    const codec = BUILT_IN_CODECS.find((each) => each.name === format);
    const body = codec.encode(data, getVersion(registry.get(name).type, version));
    return {
      body,
      properties: { type: `${name}@${version}`, contentType: codec.mediaTypes[0], ...properties },
      headers,
    };
  };
}
