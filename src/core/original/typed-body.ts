import { FaultError } from "../../base/fault.ts";
import { MessageBody } from "../codecs/body.ts";
import type { Codec } from "../codecs/codec.ts";
import { isLeftToSchemas } from "../codecs/declared.ts";
import { BINARY_CODECS, binaryCodecFor, bySchemaCodec, xmlCodec } from "../codecs/on-demand.ts";
import { languageOf } from "../codecs/schema-languages.ts";
import { withBudget } from "../json/budget.ts";
import type { Message } from "../messages/message.ts";
import { formatOf } from "../pipeline/decode.ts";
import type { Pipeline } from "../pipeline/pipeline.ts";
import type { TypeVersion } from "../registry/registry.ts";
import { bodyLike } from "./body.ts";
import type { SentPayload } from "./sent-payload.ts";

// People see and edit a body in Protobuf, Avro, MessagePack or XML as data.

const FORMAT_NAMES: Readonly<Record<string, string>> = {
  protobuf: "Protobuf",
  avro: "Avro",
  msgpack: "MessagePack",
  xml: "XML",
  confluent: "Confluent's framing",
};

/** Undefined for a body in any other format, or one that cannot be decompressed. Parses nothing but JSON. */
export function typedCodecOf(message: Message, pipeline: Pipeline): Codec | undefined {
  try {
    const { context } = pipeline.readerOf(message);
    const { codec } = withBudget(pipeline.limits, () => formatOf(message, pipeline.codecs, context));
    return codec === xmlCodec || BINARY_CODECS.includes(codec) ? codec : undefined;
  } catch {
    return undefined;
  }
}

export function formatName({ name }: Codec): string {
  return FORMAT_NAMES[name] ?? "Protobuf or Avro";
}

/** The bytes of a binary format may happen to be UTF-8. */
export function isBinaryFormat(message: Message, pipeline: Pipeline): boolean {
  const { context } = pipeline.readerOf(message);
  return (
    withBudget(pipeline.limits, () => binaryCodecFor(new MessageBody(message), context)) !== undefined ||
    (isLeftToSchemas(message, context) && hasControlBytes(message.body))
  );
}

export function hasControlBytes(bytes: Buffer): boolean {
  return bytes.some((byte) => byte > 0 && byte < 0x20 && byte !== 0x09 && byte !== 0x0a && byte !== 0x0d);
}

/** False for a version that has only a JSON Schema, where the format needs a schema of its own. */
export function mayBeSentIn(codec: Codec, version: TypeVersion): boolean {
  if (languageOf(version)) return true;
  try {
    codec.checkWritable?.(version);
    return codec !== bySchemaCodec;
  } catch (thrown) {
    if (thrown instanceof FaultError) return false;
    throw thrown;
  }
}

/** `body`, which is or holds the payload `data`, in the format, framing and compression of the message's body. Throws a FaultError. */
export function typedBodyLike(
  sent: Message,
  { body, data }: Pick<SentPayload, "body" | "data">,
  target: TypeVersion,
  pipeline: Pipeline,
): Buffer {
  const { context } = pipeline.readerOf(sent);
  const writing = {
    codecs: pipeline.codecs,
    context,
    upcast: { data, target },
    rename: (name: string): string => name,
  };
  return withBudget(pipeline.limits, () => bodyLike(sent, body, writing, { payload: data }));
}
