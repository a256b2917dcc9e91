import { gzipSync } from "node:zlib";
import type { Message, MessageHeaders } from "../../src/core/messages/message.ts";
import { type Content, dataAt, toJson } from "./content.ts";
import type { Draft } from "./drafts.ts";
import { toProtobuf } from "./protobuf.ts";
import { AMOUNT_FIELD } from "./registry.ts";

/** The id that a message or an event is sent with. */
export interface SentId {
  id: string;
  scope: string;
  /** The broker made it up, so it marks no duplicate. */
  isAssigned: boolean;
}

export interface Part {
  content: Content;
  sentId: SentId | undefined;
}

/** What a message has besides its items. */
export interface Trimmings extends Pick<Draft, "ttlMs" | "death"> {
  headerKey?: string | undefined;
  /** That of its source, if it has one of its own. */
  versionHeader?: string | undefined;
}

export type Wire = Pick<Message, "body" | "properties" | "headers">;

type Written = Pick<Message, "body" | "properties"> & Partial<Message>;

export interface Form {
  /** An event has an id of its own, and any other item that of its message. */
  isEvent: boolean;
  isBatch: boolean;
  isRich: boolean;
  /** Whether a path can lead to the key. */
  showsKey: boolean;
  write(parts: readonly Part[], first: Part, trimmings: Trimmings): Written;
}

const tagOf = ({ type, version }: Content): string => `${type}@${version}`;
const sentData = (content: Content): Record<string, unknown> => dataAt(content, content.version);
/** The space shows whether a body has been written anew. */
const bodyOf = (json: string, { flaw }: Content): Buffer =>
  Buffer.from(json.replace("{", "{ ").slice(0, flaw === "cut" ? -1 : undefined));
const jsonOf = (content: Content): Buffer => bodyOf(toJson(sentData(content)), content);

function eventOf({ content, sentId }: Part, payload: object = { data: sentData(content) }): object {
  return { specversion: "1.0", type: tagOf(content), source: `/${sentId?.scope}`, id: sentId?.id, ...payload };
}

const SINGLE = { isEvent: false, isBatch: false, isRich: true, showsKey: true };
const EVENT = { contentType: "application/cloudevents+json" };

/** The ways in which producers write messages. */
export const FORMS = {
  json: { ...SINGLE, write: (_all, { content }) => ({ body: jsonOf(content), properties: { type: tagOf(content) } }) },
  "version header": {
    ...SINGLE,
    write: (_all, { content }, { versionHeader = "x-schema-version" }) => ({
      body: jsonOf(content),
      properties: { type: content.type },
      headers: { [versionHeader]: String(content.version) },
    }),
  },
  gzip: {
    ...SINGLE,
    write: (_all, { content }) => ({
      body: gzipSync(jsonOf(content)),
      properties: { type: tagOf(content), contentEncoding: "gzip" },
    }),
  },
  event: {
    ...SINGLE,
    isEvent: true,
    write: (_all, first) => ({ body: bodyOf(toJson(eventOf(first)), first.content), properties: EVENT }),
  },
  "base64 event": {
    ...SINGLE,
    isEvent: true,
    showsKey: false,
    write(_all, first) {
      const payload = { datacontenttype: "application/json", data_base64: jsonOf(first.content).toString("base64") };
      return { body: Buffer.from(toJson(eventOf(first, payload))), properties: EVENT };
    },
  },
  "labelled text": {
    ...SINGLE,
    isRich: false,
    showsKey: false,
    write(_all, { content }) {
      const { ref, key, amount, cardNumber } = sentData(content);
      const lines = ["Order slip", `Ref: ${ref}`, key && `Key: ${key}`, `Amount: ${amount}`, `Card is: ${cardNumber}`];
      return { body: Buffer.from(`${lines.filter(Boolean).join("\n")}\n`), properties: { type: tagOf(content) } };
    },
  },
  xml: {
    ...SINGLE,
    isRich: false,
    write(_all, { content }) {
      const elements = Object.entries(sentData(content)).map(([name, value]) => `<${name}>${value}</${name}>`);
      const text = `<?xml version="1.0"?>\n<${content.type}> ${elements.join("")}</${content.type}>`;
      return {
        body: Buffer.from(text.slice(0, content.flaw === "cut" ? -1 : undefined)),
        properties: { type: tagOf(content) },
      };
    },
  },
  protobuf: {
    ...SINGLE,
    write(_all, { content }) {
      const body = toProtobuf(sentData(content), AMOUNT_FIELD[content.version] as string);
      const properties = { type: tagOf(content), contentType: "application/x-protobuf" };
      return { body: content.flaw === "cut" ? body.subarray(0, -1) : body, properties };
    },
  },
  "event batch": {
    ...SINGLE,
    isEvent: true,
    isBatch: true,
    write: (parts, { content }) => ({
      body: bodyOf(toJson(parts.map((part) => eventOf(part))), content),
      properties: { contentType: "application/cloudevents-batch+json" },
    }),
  },
  csv: {
    ...SINGLE,
    isBatch: true,
    isRich: false,
    write(parts, { content: first }, { versionHeader }) {
      const amount = AMOUNT_FIELD[first.version] as string;
      const rows = parts
        .map(({ content }) => sentData(content))
        .map((at) => [at.ref, at.key, at[amount], at.cardNumber]);
      // A quote that never closes makes the whole body unreadable.
      const text = `ref,key,${amount},Card Number\n${first.flaw === "cut" ? '"' : ""}${rows.join("\n")}\n`;
      return {
        body: Buffer.from(text),
        properties: { type: versionHeader ? first.type : tagOf(first), contentType: "text/csv" },
        headers: versionHeader ? { [versionHeader]: String(first.version) } : {},
      };
    },
  },
} satisfies Record<string, Form>;

export type FormName = keyof typeof FORMS;

export function messageOf(name: FormName, parts: readonly Part[], trimmings: Trimmings = {}): Message {
  const form: Form = FORMS[name];
  const first = parts[0] as Part;
  const { body, properties, headers } = form.write(parts, first, trimmings);
  const { headerKey, ttlMs, death } = trimmings;
  const { serial } = first.content;
  const extras: MessageHeaders = { tenant: `tenant-${serial}` };
  if (headerKey !== undefined) extras.key = headerKey;
  if (death) extras["x-death"] = [{ ...death, queue: "consumer" }];
  const sentId = form.isEvent ? undefined : first.sentId;
  return {
    body,
    properties: {
      ...properties,
      routingKey: `placed.by-${serial}`,
      jobOptions: JSON.stringify({ attempts: serial }),
      ...(ttlMs !== undefined && { expiration: String(ttlMs) }),
      ...(sentId && { messageId: sentId.id, appId: sentId.scope }),
    },
    headers: { ...headers, ...extras },
    ...(sentId?.isAssigned && { hasAssignedId: true }),
  };
}
