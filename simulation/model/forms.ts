import { gzipSync } from "node:zlib";
import type { Message } from "../../src/core/messages/message.ts";
import { type Content, dataAt, toJson } from "./content.ts";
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

export interface Form {
  /** An event has an id of its own, and any other item that of its message. */
  isEvent: boolean;
  isBatch: boolean;
  isRich: boolean;
  /** Whether a path can lead to the key. */
  showsKey: boolean;
  write(parts: readonly Part[], first: Part): Pick<Message, "body" | "properties"> & Partial<Message>;
}

const tagOf = ({ type, version }: Content): string => `${type}@${version}`;
const sentData = (content: Content): Record<string, unknown> => dataAt(content, content.version);
const bodyOf = (text: string, { flaw }: Content): Buffer => Buffer.from(flaw === "cut" ? text.slice(0, -1) : text);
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
    write: (_all, { content }) => ({
      body: jsonOf(content),
      properties: { type: content.type },
      headers: { "x-schema-version": String(content.version) },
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
    write(parts, { content: first }) {
      const amount = AMOUNT_FIELD[first.version] as string;
      const rows = parts
        .map(({ content }) => sentData(content))
        .map((at) => [at.ref, at.key, at[amount], at.cardNumber]);
      // A quote that never closes makes the whole body unreadable.
      const text = `ref,key,${amount},Card Number\n${first.flaw === "cut" ? '"' : ""}${rows.join("\n")}\n`;
      return { body: Buffer.from(text), properties: { type: tagOf(first), contentType: "text/csv" } };
    },
  },
} satisfies Record<string, Form>;

export type FormName = keyof typeof FORMS;

export function messageOf(name: FormName, parts: readonly Part[], headerKey: string | undefined): Message {
  const form: Form = FORMS[name];
  const first = parts[0] as Part;
  const { body, properties, headers } = form.write(parts, first);
  const sentId = form.isEvent ? undefined : first.sentId;
  return {
    body,
    properties: { ...properties, ...(sentId && { messageId: sentId.id, appId: sentId.scope }) },
    headers: { ...headers, ...(headerKey === undefined ? {} : { key: headerKey }) },
    ...(sentId?.isAssigned && { hasAssignedId: true }),
  };
}
