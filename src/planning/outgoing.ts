import { FaultError } from "../base/fault.ts";
import { didYouMean } from "../base/suggest.ts";
import type { DestinationConfig } from "../config/config.ts";
import type { Codec } from "../core/codecs/codec.ts";
import { jsonCodec } from "../core/codecs/json.ts";
import { BINARY_CODECS, bySchemaCodec, xmlCodec } from "../core/codecs/on-demand.ts";
import type { ProducerConvention } from "../core/conventions/convention.ts";
import { encodeJson } from "../core/json/encode.ts";
import { setOwn, toJsonValue } from "../core/json/value.ts";
import {
  type HeaderValue,
  type Message,
  type MessageHeaders,
  type MessageProperties,
  RELEASE_HEADER,
  SCHEMA_ID_HEADER,
  SOURCE_VERSION_HEADER,
  VERSION_HEADER,
} from "../core/messages/message.ts";
import { OriginalWriter } from "../core/original/original.ts";
import type { Pins } from "../core/pipeline/nested-migrator.ts";
import type { PayloadReader } from "../core/pipeline/payload-reader.ts";
import type { Accepted, Pipeline, Upcast } from "../core/pipeline/pipeline.ts";
import { headersAt } from "../core/pipeline/row-before.ts";
import type { TypeVersion } from "../core/registry/registry.ts";

type Encoder = Codec & Required<Pick<Codec, "encode">>;
type Writer = ProducerConvention & Required<Pick<ProducerConvention, "write">>;

/** What all forms of one converted message have in common. */
export interface Converted {
  accepted: Accepted;
  upcast: Upcast;
  pins: Pins | undefined;
  messageId: string;
  release: string | undefined;
}

/** Writes the message for a destination. Throws a FaultError when it cannot be written in that form. */
export type OutputForm = (converted: Converted, typeName: string) => Message;

/** The forms of one pipeline. Destinations with the same `format` and `output` share one, and so one message. */
export class OutputForms {
  readonly #pipeline: Pipeline;
  readonly #forms = new Map<string, OutputForm>();
  readonly #originalWriters = new Map<PayloadReader, OriginalWriter>();

  constructor(pipeline: Pipeline) {
    this.#pipeline = pipeline;
  }

  /** Reports by key what is wrong with the destination's. */
  of(
    { transport, format, output, typeName }: DestinationConfig,
    report: (key: string, message: string) => void,
  ): OutputForm {
    const encoders = this.#pipeline.codecs.filter(
      (codec): codec is Encoder => codec.encode !== undefined && codec !== bySchemaCodec,
    );
    const writers = this.#pipeline.conventions.filter(
      (convention): convention is Writer => convention.write !== undefined,
    );
    const encoder = encoders.find(({ name }) => name === format) as Encoder;
    const writer = writers.find(({ name }) => name === output);
    const outputs = ["plain", "original", ...writers.map(({ name }) => name)];
    if (!encoder) report(".format", `expected one of ${encoders.map(({ name }) => name).join(", ")}`);
    if (transport.holdsOnlyJson && (encoder === xmlCodec || BINARY_CODECS.includes(encoder)))
      report(".format", `${transport.name} holds only JSON; take format off, or choose another transport`);
    if (!outputs.includes(output))
      report(".output", `expected one of ${outputs.join(", ")}.${didYouMean(output, outputs)}`);
    if (output === "original" && format !== "json")
      report(".format", "cannot be set with output: original, which keeps the format");
    if (output === "original" && typeName)
      report(".typeName", "cannot be set with output: original, which keeps the name");
    const form: OutputForm =
      this.#forms.get(`${format} ${output}`) ??
      (output === "original"
        ? ({ accepted, upcast, pins }, name) =>
            this.#originalWriter(accepted.identified.payload.message).write(accepted, upcast, name, pins)
        : (converted, name) => written(converted, name, encoder, writer, this.#pipeline));
    this.#forms.set(`${format} ${output}`, form);
    return form;
  }

  /** Throws a FaultError when the format cannot be written at that version. */
  checkWritable(format: string, target: TypeVersion): void {
    this.#pipeline.codecs.find(({ name, encode }) => encode && name === format)?.checkWritable?.(target);
  }

  /** Throws a FaultError when `output: original` would have no name for messages that are migrated to `target`. */
  checkOriginalNames(target: TypeVersion): void {
    for (const reader of this.#pipeline.readers) this.#writerFor(reader).checkNames(target);
  }

  #originalWriter(message: Message): OriginalWriter {
    return this.#writerFor(this.#pipeline.readerOf(message));
  }

  #writerFor(reader: PayloadReader): OriginalWriter {
    let writer = this.#originalWriters.get(reader);
    if (!writer) {
      writer = new OriginalWriter(reader, this.#pipeline.codecs);
      this.#originalWriters.set(reader, writer);
    }
    return writer;
  }
}

/** The plain form or, with a `writer`, a convention's. */
function written(
  converted: Converted,
  typeName: string,
  encoder: Encoder,
  writer: Writer | undefined,
  pipeline: Pipeline,
): Message {
  const { identified } = converted.accepted;
  const { target, data, json } = converted.upcast;
  const [properties, headers] = [plainProperties(converted, typeName, encoder), plainHeaders(converted, pipeline)];
  // A consumer would read the new body by the schema of the old one.
  if (headers[SCHEMA_ID_HEADER] !== undefined) {
    const isAsSent = encoder === jsonCodec && !identified.payload.readAs && target === converted.accepted.source;
    if (!isAsSent) delete headers[SCHEMA_ID_HEADER];
  }
  const wrapping = writer?.write({ type: typeName, version: target.version, data, properties, headers });
  if (wrapping instanceof Promise) {
    wrapping.catch(() => {});
    throw new FaultError(
      "PUBLISH_FAILED",
      `The convention ${writer?.name} returned a promise from write, which cannot wait`,
    );
  }
  const envelope = wrapping?.envelope;
  if (envelope !== undefined && encoder !== jsonCodec && !wrapping?.keepsFormat) {
    throw new FaultError("PUBLISH_FAILED", `A ${writer?.name} envelope is JSON, and cannot hold ${encoder.name}`, {
      remedy: "Take format off the destination, or choose another output.",
    });
  }
  return {
    body:
      envelope === undefined
        ? (encoder === jsonCodec && json) || encoder.encode(data, target)
        : wrapping?.keepsFormat
          ? encoder.encode(envelope, target, undefined, { payload: data })
          : encodeJson(toJsonValue(envelope)),
    properties: wrapping ? { ...properties, ...wrapping.properties } : properties,
    headers: wrapping?.headers ? definedOnly({ ...headers, ...wrapping.headers }) : headers,
    isJson: encoder === jsonCodec,
    hasAssignedId: identified.sentId?.foundIn === "property" ? identified.payload.message.hasAssignedId : undefined,
  };
}

function plainProperties(
  { accepted: { identified }, messageId }: Converted,
  typeName: string,
  encoder: Encoder,
): MessageProperties {
  const {
    replyTo,
    expiration,
    timestamp,
    priority,
    appId,
    headerTypes,
    jobOptions,
    awaitingJob,
    recordKey,
    recordTime,
  } = identified.payload.message.properties;
  const properties: MessageProperties = {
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
  if (headerTypes !== undefined) properties.headerTypes = headerTypes;
  if (jobOptions !== undefined) properties.jobOptions = jobOptions;
  if (awaitingJob !== undefined) properties.awaitingJob = awaitingJob;
  if (recordKey !== undefined) properties.recordKey = recordKey;
  if (recordTime !== undefined) properties.recordTime = recordTime;
  return properties;
}

function plainHeaders({ accepted, upcast, pins, release }: Converted, pipeline: Pipeline): MessageHeaders {
  const carried = headersAt(pipeline, accepted, upcast.target, pins);
  // Adding to a spread copy is several times slower.
  const headers: MessageHeaders = {};
  for (const name in carried) setOwn(headers, name, carried[name] as HeaderValue);
  headers[VERSION_HEADER] = upcast.target.version;
  headers[SOURCE_VERSION_HEADER] = accepted.source.version;
  if (release !== undefined) headers[RELEASE_HEADER] = release;
  return headers;
}

function definedOnly(headers: Partial<MessageHeaders>): MessageHeaders {
  return Object.fromEntries(Object.entries(headers).filter(([, value]) => value !== undefined)) as MessageHeaders;
}
