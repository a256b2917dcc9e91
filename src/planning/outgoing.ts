import { FaultError } from "../base/fault.ts";
import type { Codec } from "../core/codecs/codec.ts";
import { jsonCodec } from "../core/codecs/json.ts";
import type { ProducerConvention } from "../core/conventions/convention.ts";
import { encodeJson } from "../core/json/encode.ts";
import { setOwn, toJsonValue } from "../core/json/value.ts";
import {
  type HeaderValue,
  type Message,
  type MessageHeaders,
  type MessageProperties,
  RELEASE_HEADER,
  SOURCE_VERSION_HEADER,
  VERSION_HEADER,
} from "../core/messages/message.ts";
import type { Accepted, Upcast } from "../core/pipeline/pipeline.ts";

export type Encoder = Codec & Required<Pick<Codec, "encode">>;
export type Writer = ProducerConvention & Required<Pick<ProducerConvention, "write">>;

/** A destination's `format` and `output`. Destinations with the same two share one, and so one message. */
export interface OutputForm {
  encoder: Encoder;
  /** Undefined for the plain form. */
  writer: Writer | undefined;
}

/** What all forms of one converted message have in common. */
export interface Converted {
  accepted: Accepted;
  upcast: Upcast;
  typeName: string;
  messageId: string;
  release: string | undefined;
}

/** The message for a destination. Throws a FaultError when it cannot be written in that form. */
export function outgoing(converted: Converted, { encoder, writer }: OutputForm): Message {
  const { identified } = converted.accepted;
  const { target, data, json } = converted.upcast;
  const [properties, headers] = [plainProperties(converted, encoder), plainHeaders(converted)];
  const wrapping = writer?.write({ type: converted.typeName, version: target.version, data, properties, headers });
  const envelope = wrapping?.envelope;
  if (envelope !== undefined && encoder !== jsonCodec) {
    throw new FaultError("PUBLISH_FAILED", `A ${writer?.name} envelope is JSON, and cannot hold ${encoder.name}`, {
      remedy: "Take format off the destination, or choose another output.",
    });
  }
  const payload = (): Buffer => (encoder === jsonCodec && json) || encoder.encode(data, target);
  return {
    body: envelope === undefined ? payload() : encodeJson(toJsonValue(envelope)),
    properties: wrapping ? { ...properties, ...wrapping.properties } : properties,
    headers: wrapping?.headers ? definedOnly({ ...headers, ...wrapping.headers }) : headers,
    isJson: encoder === jsonCodec,
    hasAssignedId: identified.sentId?.foundIn === "property" ? identified.payload.message.hasAssignedId : undefined,
  };
}

function plainProperties(
  { accepted: { identified }, typeName, messageId }: Converted,
  encoder: Encoder,
): MessageProperties {
  const { replyTo, expiration, timestamp, priority, appId } = identified.payload.message.properties;
  return {
    type: typeName,
    contentType: encoder.mediaTypes[0],
    messageId,
    correlationId: identified.correlationId,
    replyTo,
    expiration,
    timestamp,
    priority,
    appId,
  };
}

function plainHeaders({ accepted: { identified, source }, upcast, release }: Converted): MessageHeaders {
  // Adding to a spread copy is several times slower.
  const headers: MessageHeaders = {};
  for (const name in identified.headers) setOwn(headers, name, identified.headers[name] as HeaderValue);
  headers[VERSION_HEADER] = upcast.target.version;
  headers[SOURCE_VERSION_HEADER] = source.version;
  if (release !== undefined) headers[RELEASE_HEADER] = release;
  return headers;
}

function definedOnly(headers: Partial<MessageHeaders>): MessageHeaders {
  return Object.fromEntries(Object.entries(headers).filter(([, value]) => value !== undefined)) as MessageHeaders;
}
