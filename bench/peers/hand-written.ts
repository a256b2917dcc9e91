import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import formats from "ajv-formats";
import { SHOP } from "../orders.ts";
import { Address, Order, STATUSES } from "./classes.ts";

interface OrderV1 {
  orderId: number;
  status: number;
  email: string;
  placedAt: number;
  total: number;
  lines: { sku: string; qty: number }[];
  shipTo?: Address;
  note?: string;
}

const ajv = formats.default(new Ajv({ strict: false })).addFormat("decimal", /^-?\d+(?:\.\d+)?$/);
for (const file of ["shop.Address/v1", "shop.OrderPlaced/v1", "shop.OrderPlaced/v3"]) {
  const schema = JSON.parse(readFileSync(join(SHOP, `${file}.schema.json`), "utf8"));
  ajv.addSchema(schema, `file:///${file}.schema.json`);
}
const isV1 = ajv.compile<OrderV1>({ $ref: "file:///shop.OrderPlaced/v1.schema.json" });
const isV3 = ajv.compile({ $ref: "file:///shop.OrderPlaced/v3.schema.json" });

/** Validates, migrates in one step, validates, builds and writes. It rounds long ids, and knows every field by name. */
export function handWritten(body: Buffer): Buffer {
  const old: unknown = JSON.parse(body.toString());
  if (!isV1(old)) throw new Error("not a valid version 1");
  const data = {
    orderId: old.orderId,
    status: STATUSES[old.status] as string,
    placedAt: new Date(old.placedAt).toISOString(),
    total: String(old.total),
    lines: old.lines.map(({ sku, qty }) => ({ sku, quantity: qty })),
    shipTo: old.shipTo,
    note: old.note,
    customer: { email: old.email },
    currency: "EUR",
  };
  if (!isV3(data as unknown)) throw new Error("not a valid version 3");
  const built = new Order();
  built.orderId = BigInt(data.orderId);
  built.status = data.status;
  built.customer = data.customer;
  built.placedAt = new Date(data.placedAt);
  built.total = data.total;
  built.currency = data.currency;
  built.lines = data.lines;
  built.shipTo = data.shipTo && Object.assign(new Address(), data.shipTo);
  if (Number(built.total) < 0) throw new Error("a total cannot be negative");
  return Buffer.from(JSON.stringify(data));
}
