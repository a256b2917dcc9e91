import { createRegistry, defineType, parseJson, stringifyJson } from "../../src/index.ts";
import { senderOf } from "../original/support.ts";
import { convert } from "./shop.ts";

export const object = (properties, required = Object.keys(properties)) => ({ type: "object", required, properties });
export const [text, integer, number] = [{ type: "string" }, { type: "integer" }, { type: "number" }];
export const rename = (path, to) => ({ op: "rename", path, to });

/** Version 2 renames `sku`, and each version has a name of its own. */
export const orderWith = (more = {}) =>
  defineType({
    name: "shop.Order",
    aliases: ["shop.Old@1", "shop.New@2"],
    versions: [
      { version: "1", schema: object({ id: integer, sku: text }) },
      { version: "2", schema: object({ id: integer, article: text }), migration: [rename("/sku", "article")] },
    ],
    ...more,
  });

export const [OLD, NEW] = [
  { id: 1, sku: "A-1" },
  { id: 1, article: "A-1" },
];

/** One type, which has a second version when there are steps. */
export function typeOf(name, schema, migration?, newer = {}) {
  const later = migration ? [{ version: "2", schema: newer, migration }] : [];
  return defineType({ name, assumeVersion: "1", versions: [{ version: "1", schema }, ...later] });
}

const exact = (message) => ({
  ...message,
  body: Buffer.isBuffer(message.body) ? message.body : stringifyJson(message.body),
});

/** `body` is data, so a string is sent as a JSON string. */
export const readBy = (type, message, options = {}) => convert(exact(message), options, createRegistry([type]));

/** What a destination gets, by default with `output: original`. */
export async function sentBy(type, message, keys = {}) {
  const sent = (await senderOf([type], keys)).send(exact(message));
  return sent.fault || sent.body[0] === 0xff ? sent : { ...sent, data: parseJson(sent.body.toString()) };
}

export const base64 = (data) => Buffer.from(stringifyJson(data)).toString("base64");

export const snsOf = (Message, more = {}) => ({
  Type: "Notification",
  MessageId: "sns-1",
  TopicArn: "arn:aws:sns:eu-west-1:000000000000:orders",
  Message,
  UnsubscribeURL: "https://sns.example/unsubscribe",
  ...more,
});

export const eventBridgeOf = (name, detail) => ({
  version: "0",
  id: "eb-1",
  "detail-type": name,
  source: "shop",
  detail,
});

export const phpText = (value) => `s:${Buffer.byteLength(value)}:"${value}";`;
export const phpObject = (name, members) =>
  `O:${name.length}:"${name}":${Object.keys(members).length}:{${Object.entries(members)
    .map(([key, value]) => phpText(key) + value)
    .join("")}}`;

export const laravelOf = (name, command) => ({
  uuid: "job-1",
  displayName: name,
  job: "Illuminate\\Queue\\CallQueuedHandler@call",
  maxTries: 3,
  data: { commandName: name, command: typeof command === "string" ? command : phpObject(name, command) },
});

export const structOf = (fields, more = {}) => ({
  type: "struct",
  fields: Object.entries(fields).map(([field, schema]) => ({ ...schema, field })),
  ...more,
});

export function embedding(headers, body) {
  const parts = Object.entries(headers).flatMap(([name, value]) => {
    const json = Buffer.from(JSON.stringify(value));
    return [Buffer.of(name.length), Buffer.from(name), Buffer.of(0, 0, 0, json.length), json];
  });
  return Buffer.concat([Buffer.of(0xff, Object.keys(headers).length), ...parts, Buffer.from(JSON.stringify(body))]);
}
