import { readFileSync } from "node:fs";
import { parseRecordLine } from "../../src/core/messages/record.ts";
import { pipelineOptionsShape } from "../../src/core/pipeline/options.ts";
import { Pipeline } from "../../src/core/pipeline/pipeline.ts";
import { createConverter, createRegistry, Decimal, defineType } from "../../src/index.ts";

export class Order {}
export class Card {}
export class Transfer {}
export class Page {}

/** Takes exactly these properties, so that a tag left in the payload fails it. */
export function closed(properties, required = Object.keys(properties)) {
  return { type: "object", required, properties, additionalProperties: false };
}

const text = { type: "string" };
const inEachLanguage = (name) => [`com.example.shop.${name}`, `Example.Shop.${name}`, `App\\Message\\${name}`];
const order = (status, card) =>
  closed(
    {
      id: { type: "integer" },
      [status]: { enum: ["NEW", "PAID"] },
      notes: { type: "array", items: text },
      payments: { type: "array", items: { oneOf: [{ $ref: card }, { $ref: "shop.Transfer@1" }] } },
      signature: text,
    },
    ["id", status],
  );

export const types = [
  defineType({
    name: "shop.Order",
    aliases: [...inEachLanguage("Order"), "order_placed", '{"cmd":"place","role":"orders"}', "LegacyOrder@1"],
    sensitive: ["/signature"],
    model: Order,
    versions: [
      { version: "1", schema: order("state", "shop.Card@1") },
      {
        version: "2",
        schema: order("status", "shop.Card@2"),
        migration: [{ op: "rename", path: "/state", to: "status" }],
      },
    ],
  }),
  defineType({
    name: "shop.Card",
    aliases: inEachLanguage("Card"),
    model: Card,
    versions: [
      { version: "1", schema: closed({ digits: text }) },
      { version: "2", schema: closed({ last4: text }), migration: [{ op: "rename", path: "/digits", to: "last4" }] },
    ],
  }),
  defineType({
    name: "shop.Transfer",
    aliases: inEachLanguage("Transfer"),
    model: Transfer,
    versions: [{ version: "1", schema: closed({ iban: text }) }],
  }),
  defineType({
    name: "shop.Page",
    aliases: inEachLanguage("Page"),
    typeParameters: ["T"],
    model: Page,
    versions: [
      { version: "1", schema: closed({ number: {}, items: { type: "array", items: { "x-type-parameter": "T" } } }) },
      {
        version: "2",
        schema: closed({ number: {}, content: { type: "array", items: { "x-type-parameter": "T" } } }),
        migration: [{ op: "rename", path: "/items", to: "content" }],
      },
    ],
  }),
  defineType({
    name: "shop.Delivery",
    aliases: inEachLanguage("Delivery"),
    assumeVersion: "1",
    versions: [
      { version: "1", schema: {} },
      {
        version: "2",
        schema: closed({ day: { format: "date" }, opens: text, loaded: { format: "date-time" }, signed: text }),
        migration: [
          { op: "convert", path: "/day", from: "date-array", to: "date" },
          { op: "convert", path: "/opens", from: "time-array", to: "local-time", fraction: "millis" },
          {
            op: "convert",
            path: "/loaded",
            from: "date-time-array",
            to: "date-time",
            fraction: "millis",
            zone: "Europe/Berlin",
          },
          { op: "convert", path: "/signed", from: "epoch-millis", to: "date-time" },
        ],
      },
    ],
  }),
  defineType({
    name: "shop.tasks.place_order",
    versions: [{ version: "1", schema: closed({ args: { type: "array" }, kwargs: { type: "object" } }) }],
  }),
];

export const shop = createRegistry(types, { namespaces: ["shop"] });
export const BIG_ID = new Decimal("9007199254740993");

export function messageOf({ body, properties = {}, headers = {} }) {
  return {
    body: Buffer.isBuffer(body) ? body : Buffer.from(typeof body === "string" ? body : JSON.stringify(body)),
    properties,
    headers,
  };
}

export function convertAll(message, options = {}, registry = shop) {
  return createConverter(registry, options).convert(messageOf(message));
}

export function convert(message, options = {}, registry = shop) {
  const [result, ...others] = convertAll(message, options, registry);
  if (others.length > 0) throw new Error("expected one result");
  return result;
}

export function read(message, options = {}) {
  return new Pipeline(shop, pipelineOptionsShape.parse(options)).read(messageOf(message));
}

/** What a real producer sent, by the header `case`. */
export function captured(producer) {
  const lines = readFileSync(new URL(`fixtures/${producer}.ndjson`, import.meta.url), "utf8").split(/\r?\n/);
  const messages = lines.filter(Boolean).map((line) => parseRecordLine(Buffer.from(line)));
  return Object.fromEntries(messages.map((message) => [message.headers.case, message]));
}
