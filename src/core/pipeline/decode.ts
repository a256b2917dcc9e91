import { FaultError } from "../../base/fault.ts";
import { limitExceeded } from "../../base/limits.ts";
import { isSpringBatch, itemMaker, splitSpringBatch, unreadableItem } from "../codecs/batch.ts";
import { MessageBody } from "../codecs/body.ts";
import { BUILT_IN_CODECS } from "../codecs/built-in.ts";
import type { Body, Codec, DecodeContext, Payload } from "../codecs/codec.ts";
import { decompress, type Layer } from "../codecs/compression.ts";
import { contentEncodingOf } from "../codecs/content-encoding.ts";
import { declaredFormat, hasSchemaIdHeader, isLeftToSchemas } from "../codecs/declared.ts";
import { javaCodec } from "../codecs/java/codec.ts";
import { jsonCodec } from "../codecs/json.ts";
import { BINARY_CODECS, binaryCodecFor, xmlCodec } from "../codecs/on-demand.ts";
import { refuseByName } from "../codecs/refusals.ts";
import { currentBudget, OverBudget, withBudget } from "../json/budget.ts";
import type { JsonValue } from "../json/value.ts";
import type { Message } from "../messages/message.ts";
import { BROKEN_RECORD_TYPE, parseRecordLine } from "../messages/record.ts";
import type { TypeVersion } from "../registry/registry.ts";

/** Bytes to payloads. Throws a FaultError, unless the fault is in one item of a batch: see `Payload.fault`. */
export function decode(message: Message, codecs: readonly Codec[], context: DecodeContext): Payload[] {
  return withBudget(context.limits, () => decodeBody(message, codecs, context));
}

function decodeBody(message: Message, codecs: readonly Codec[], context: DecodeContext): Payload[] {
  if (message.body.length > context.limits.bodyBytes) {
    throw limitExceeded(`The body of ${message.body.length} bytes`, "bodyBytes", context.limits);
  }
  if (message.properties.contentType === BROKEN_RECORD_TYPE)
    return decode(parseRecordLine(message.body), codecs, context);
  const { body: sent } = message;
  const isPlain = looksPlain(sent);
  const mayBeBinary = isOpenToBinary(message, context);
  const { compressions, charset } = contentEncodingOf(message, isPlain);
  const bytes = isPlain ? sent : decompress(sent, compressions, context.limits, mayBeBinary);
  // Spring sends a batch of one unframed, and a republished item can still have the header.
  if (!isPlain && isSpringBatch(message)) return decodeBatch(message, bytes, charset, codecs, context);
  const body = new MessageBody(message, bytes, charset, context.options?.charset);
  const codec = chooseCodec(body, codecs, context, mayBeBinary || !isPlain);
  if (codec === jsonCodec || codec === javaCodec || BINARY_CODECS.includes(codec) || codec === xmlCodec)
    return codec.decode(body, context);
  const budget = currentBudget();
  if (BUILT_IN_CODECS.includes(codec)) {
    body.payForEscapes();
    return codec.decode(body, context);
  }
  // A user's codec keeps no count, so what it made is weighed before anything copies it.
  const payloads = budget.again(() => codec.decode(body, context));
  if (payloads.length === 0) {
    throw new FaultError("UNDECODABLE", `The codec ${codec.name} returned no payload for the body`, {
      expected: "at least one payload",
      remedy:
        'Have its decode return a payload or throw. To drop such messages, give them a type with a "discard" step.',
    });
  }
  budget.takeItems(payloads.length);
  return payloads.map((payload) => (payload.fault ? payload : weighed(payload)));
}

function weighed(payload: Payload): Payload {
  const { message, data, tag, json } = payload;
  currentBudget().takeData(data);
  if (!payload.readAs) return payload;
  const readAs = (version: TypeVersion): JsonValue => {
    const read = payload.readAs?.(version) as JsonValue;
    currentBudget().takeData(read);
    return read;
  };
  return { message, data, tag, json, readAs };
}

/** How a message that holds one payload was decoded. It does that work again, so only a rewrite should ask. */
export function formatOf(
  message: Message,
  codecs: readonly Codec[],
  context: DecodeContext,
): { codec: Codec; body: MessageBody; layers: Layer[] } {
  const { compressions, charset } = contentEncodingOf(message, looksPlain(message.body));
  const layers: Layer[] = [];
  const bytes = looksPlain(message.body)
    ? message.body
    : decompress(message.body, compressions, context.limits, isOpenToBinary(message, context), layers);
  const body = new MessageBody(message, bytes, charset, context.options?.charset);
  return { codec: chooseCodec(body, codecs, context), body, layers };
}

/** JSON or a Java stream, whatever the metadata says of compression. */
function looksPlain(bytes: Buffer): boolean {
  return (bytes[0] === 0x7b && bytes[1] === 0x22) || (bytes[0] === 0xac && bytes[1] === 0xed);
}

function isOpenToBinary(message: Message, context: DecodeContext): boolean {
  return declaredFormat(message) !== undefined || isLeftToSchemas(message, context) || hasSchemaIdHeader(message);
}

function chooseCodec(body: Body, codecs: readonly Codec[], context: DecodeContext, mayBeBinary = true): Codec {
  for (const codec of codecs) {
    // The first of the built-in ones.
    const binary = mayBeBinary && codec === javaCodec && binaryCodecFor(body, context);
    if (binary) return binary;
    try {
      if (codec.recognises(body, context)) return codec;
    } catch (thrown) {
      // A codec that asks for text does not take bytes that are none.
      if (!(thrown instanceof FaultError) || thrown instanceof OverBudget) throw thrown;
    }
    // The remaining formats are loose enough to mistake YAML for theirs.
    if (codec === xmlCodec) refuseByName(body);
  }
  return jsonCodec;
}

/** Whether a codec that is not built in takes the body as it is. */
export function hasOwnCodec(message: Message, codecs: readonly Codec[], context: DecodeContext): boolean {
  const own = codecs.filter((codec) => !BUILT_IN_CODECS.includes(codec));
  return own.includes(chooseCodec(new MessageBody(message), own, context));
}

function decodeBatch(
  batch: Message,
  bytes: Buffer,
  charset: string | undefined,
  codecs: readonly Codec[],
  context: DecodeContext,
): Payload[] {
  const { limits } = context;
  const bodies = splitSpringBatch(batch, bytes, limits);
  const makeItem = itemMaker(batch, bodies.length, { contentEncoding: charset });
  const payloads: Payload[] = [];
  for (const [index, body] of bodies.entries()) {
    const item = makeItem(body, index);
    // The items share the limit by their size, so that together they cannot pass it.
    const expandedBytes = Math.ceil((limits.expandedBytes * (body.length + 4)) / bytes.length);
    try {
      for (const payload of decode(item, codecs, { ...context, limits: { ...limits, expandedBytes } })) {
        payloads.push(payload);
      }
    } catch (thrown) {
      payloads.push(unreadableItem(item, thrown, context));
    }
  }
  return payloads;
}

/** For bytes inside an envelope, which cannot be a batch. Throws a FaultError. */
export function onlyPayload(payloads: readonly Payload[]): Payload {
  if (payloads.length === 1) return payloads[0] as Payload;
  throw new FaultError("UNDECODABLE", `The envelope holds ${payloads.length} payloads`, { expected: "one payload" });
}
