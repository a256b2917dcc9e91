import { FaultError } from "../../base/fault.ts";
import { payForItems } from "../codecs/batch.ts";
import { currentBudget } from "../json/budget.ts";
import { mapMembers } from "../json/members.ts";
import { previewJson, stringifyJson } from "../json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import { headerText, type MessageHeaders } from "../messages/message.ts";
import {
  type ConventionContext,
  type Envelope,
  hasMediaType,
  NO_TYPE_PROPERTY,
  type OutgoingContent,
  type ProducerConvention,
  tagsOf,
  textAt,
  timeOf,
} from "./convention.ts";
import { envelopeHeaders } from "./envelope-headers.ts";

const STRUCTURED = "application/cloudevents+json";
const PREFIXES = ["cloudEvents_", "cloudEvents:", "ce-", "ce_", ""];
const ABOUT_BODY = "(?:type|specversion|datacontenttype|dataschema)";
const OUTDATED_PREFIXED = new RegExp(`^(?:cloudEvents[_:]|ce[-_])${ABOUT_BODY}$`, "i");
const OUTDATED_BARE = new RegExp(`^${ABOUT_BODY}$`);
const ENCODING_HEADERS = /^(?:content[-_].*|compression|springAutoDecompress)$/i;
const ATTRIBUTE_HEADER = /^(?:cloudEvents[_:]|ce[-_])(?!data$)([a-z\d]+)$/i;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

export const cloudEvents: ProducerConvention = {
  name: "cloudevents",
  markingHeaders: PREFIXES.map((prefix) => `${prefix}specversion`),
  read({ message, data }, context) {
    if (hasMediaType(message, STRUCTURED) || isEvent(data)) return structured(data, context);
    return binary(message.headers);
  },
  split({ message, data }, { knows }) {
    if (!Array.isArray(data) || hasMediaType(message, STRUCTURED)) return undefined;
    // A file of events whose types are all unknown is left to be named by the file.
    const isItem = (item: JsonValue): boolean =>
      isEvent(item) && (message.properties.fileName === undefined || knows(textAt(item, "type") ?? ""));
    if (!hasMediaType(message, "application/cloudevents-batch+json") && !data.some(isItem)) return undefined;
    payForItems(message, data.length);
    // The events are counted again as they are read, and the batch itself is never copied.
    currentBudget().giveBack(data);
    const { contentEncoding: _encoding, messageId: _id, ...others } = message.properties;
    const properties = { ...others, contentType: STRUCTURED };
    const headers = Object.fromEntries(
      Object.entries(message.headers).filter(([name]) => !ENCODING_HEADERS.test(name)),
    );
    return data.map((event) => ({ body: Buffer.from(stringifyJson(event)), properties, headers }));
  },
  write(content) {
    const { attributes, taken } = attributesOf(content);
    return {
      envelope: { ...attributes, datacontenttype: "application/json", data: content.data },
      properties: { type: undefined, contentType: STRUCTURED },
      headers: without(taken),
    };
  },
};

/** With the headers of the specification's AMQP binding. */
export const binaryCloudEvents = binaryMode("cloudevents-binary", "cloudEvents_", (value) => value);
/** With the headers of the Python SDK's RabbitMQ binding, which are all text. */
export const rabbitMqCloudEvents = binaryMode("cloudevents-rabbitmq", "ce-", String);
/** With the headers of the specification's Kafka binding. */
export const kafkaCloudEvents = binaryMode("cloudevents-kafka", "ce_", String);

function binaryMode(name: string, prefix: string, asHeader: (value: JsonValue) => JsonValue): ProducerConvention {
  return {
    name,
    onlyWhenPinned: true,
    read: ({ message }) => binary(message.headers),
    write(content) {
      const { attributes, taken } = attributesOf(content);
      const own = envelopeHeaders(mapMembers(attributes, asHeader) as JsonObject, (attribute) => prefix + attribute);
      return { properties: NO_TYPE_PROPERTY, headers: { ...without(taken), ...own } };
    },
  };
}

function isEvent(data: JsonValue): boolean {
  return isJsonObject(data) && ["specversion", "type", "source", "id"].every((key) => typeof data[key] === "string");
}

function structured(event: JsonValue, context: ConventionContext): Envelope {
  if (!isJsonObject(event)) throw notAnEvent("it must be an object", "", event);
  const { data: _data, data_base64: _bytes, ...attributes } = event;
  return {
    tags: tagsOf(textAt(event, "type")),
    open: () => content(event, context),
    close(replacement) {
      const updated = mapMembers(event, (value, name) => {
        if (name === "data" || name === "data_base64") return value;
        return name === "type" && typeof value === "string"
          ? replacement.rename(value)
          : replacement.header(headerOf(String(name)), value);
      }) as JsonObject;
      if (typeof event.data_base64 !== "string") return { ...updated, data: replacement.data };
      return { ...updated, data_base64: replacement.bytes().toString("base64") };
    },
    messageId: textAt(event, "id"),
    idScope: textAt(event, "source"),
    correlationId: textAt(event, "correlationid"),
    headers: envelopeHeaders(attributes, headerOf),
    outdatedHeaders: OUTDATED_PREFIXED,
  };
}

function headerOf(attribute: string): string {
  return /^trace(?:parent|state)$/.test(attribute) ? attribute : `cloudEvents_${attribute}`;
}

/** An event's attributes, with those that it came with as headers, and the names of those headers. */
function attributesOf({ type, properties, headers }: OutgoingContent): { attributes: JsonObject; taken: string[] } {
  const time = timeOf(properties);
  const attributes: JsonObject = {
    specversion: "1.0",
    type,
    source: properties.appId ?? "upcaster",
    id: properties.messageId ?? "",
  };
  if (time !== undefined) attributes.time = time;
  if (properties.correlationId) attributes.correlationid = properties.correlationId;
  const taken = Object.keys(headers).filter((name) => ATTRIBUTE_HEADER.test(name));
  for (const name of taken) {
    const attribute = name.replace(ATTRIBUTE_HEADER, "$1").toLowerCase();
    const value = attributeIn(headers, name, attribute);
    if (value !== undefined) attributes[attribute] = value;
  }
  return { attributes, taken };
}

/** The AMQP binding sends a time as a timestamp or in milliseconds, and every other form of an event has it as text. */
function attributeIn(headers: Readonly<MessageHeaders>, name: string, attribute: string): JsonValue | undefined {
  const value = headers[name];
  const typed = value as { "!"?: unknown; value?: unknown } | null;
  if (typed?.["!"] === "timestamp") return timeOf({ timestamp: Number(typed.value) });
  if (attribute === "time" && typeof value === "number") return timeOf({ timestamp: value / 1000 });
  return typeof value === "number" || typeof value === "boolean" ? value : headerText(headers, name);
}

function without(names: readonly string[]): Partial<MessageHeaders> {
  return Object.fromEntries(names.map((name) => [name, undefined]));
}

function content(event: JsonObject, { decode }: ConventionContext): ReturnType<Required<Envelope>["open"]> {
  const { data = null, data_base64: encoded = null } = event;
  if (encoded === null) return { data };
  if (data !== null) throw notAnEvent("it has both data and data_base64", "/data_base64", encoded);
  if (typeof encoded !== "string" || !BASE64.test(encoded) || encoded.length % 4 === 1)
    throw notAnEvent("data_base64 must be base64", "/data_base64", encoded);
  return decode(Buffer.from(encoded, "base64"), textAt(event, "datacontenttype"));
}

function binary(headers: Readonly<MessageHeaders>): Envelope | undefined {
  const prefix = PREFIXES.find((each) => headerText(headers, `${each}type`) && (each || headers.specversion));
  if (prefix === undefined) return undefined;
  return {
    tags: tagsOf(headerText(headers, `${prefix}type`)),
    messageId: headerText(headers, `${prefix}id`),
    idScope: headerText(headers, `${prefix}source`),
    correlationId: headerText(headers, `${prefix}correlationid`),
    outdatedHeaders: prefix ? OUTDATED_PREFIXED : OUTDATED_BARE,
  };
}

function notAnEvent(reason: string, path: string, found: JsonValue): FaultError {
  return new FaultError("UNDECODABLE", `Not a CloudEvent: ${reason}`, {
    path,
    found: previewJson(found),
    expected: "an event in the CloudEvents JSON format",
  });
}
