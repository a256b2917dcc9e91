import { FaultError } from "../../base/fault.ts";
import type { MessageBody } from "../codecs/body.ts";
import type { Codec, DecodeContext, Placement } from "../codecs/codec.ts";
import { compress } from "../codecs/compression.ts";
import { jsonCodec } from "../codecs/json.ts";
import { BINARY_CODECS, confluentCodec, loadConfluent } from "../codecs/on-demand.ts";
import type { JsonValue } from "../json/value.ts";
import type { Message } from "../messages/message.ts";
import { formatOf } from "../pipeline/decode.ts";
import type { TypeVersion } from "../registry/registry.ts";
import { type Written, withNumbersAsSent } from "./numbers.ts";

export interface BodyWriting {
  codecs: readonly Codec[];
  context: DecodeContext;
  /** Only JSON can be written with no version. */
  upcast: Written;
  /** The version that was sent, where it is not the one that is written. */
  source?: TypeVersion;
  rename(name: string): string;
}

/** `data` in the format, charset and compression of the body of `sent`. Throws a FaultError when that cannot be written. */
export function bodyLike(sent: Message, data: JsonValue, writing: BodyWriting, placement?: Placement): Buffer {
  const { codecs, context, upcast, rename, source = upcast.target } = writing;
  const { codec, body, layers } = formatOf(sent, codecs, context);
  const isJson = codec === jsonCodec;
  if (!codec.encode || !(isJson || upcast.target)) {
    throw new FaultError(
      "PUBLISH_FAILED",
      `The message has changed, and its format (${codec.name}) cannot be written`,
      {
        remedy: `Pin the destination to the version that is sent, or give it an output that its consumer reads, such as spring or plain.`,
      },
    );
  }
  const framed =
    codec === confluentCodec ? loadConfluent().jsonIn(body, context, upcast.target as TypeVersion) : undefined;
  const json = isJson ? body.text() : framed;
  const spelled = json === undefined ? data : withNumbersAsSent(data, json, upcast, context.limits);
  const encoded = codec.encode(spelled, upcast.target as TypeVersion, { body, context, source, rename }, placement);
  // A zero among the first bytes of a binary body is no sign of UTF-16.
  return compress(BINARY_CODECS.includes(codec) ? encoded : inCharsetOf(body, encoded, isJson), layers);
}

function inCharsetOf({ charset, bytes }: MessageBody, utf8: Buffer, isJson: boolean): Buffer {
  const hasMark = /^(?:efbbbf|fffe|feff|0000feff)/.test(bytes.toString("hex", 0, 4));
  const name = charset === undefined || charset.startsWith("utf-32") ? charset : new TextDecoder(charset).encoding;
  if ((name ?? "utf-8") === "utf-8") return hasMark && name ? Buffer.concat([bytes.subarray(0, 3), utf8]) : utf8;
  const text = (hasMark ? "\ufeff" : "") + utf8.toString();
  if (name === "utf-16le") return Buffer.from(text, "utf16le");
  if (name === "utf-16be") return Buffer.from(text, "utf16le").swap16();
  if (name === "utf-32le" || name === "utf-32be") {
    const units = Buffer.from(Uint32Array.from(text, (char) => char.codePointAt(0) as number).buffer);
    return name === "utf-32le" ? units : units.swap32();
  }
  // Every other charset has ASCII, in which JSON can say anything.
  if (isJson)
    return Buffer.from(text.replace(/[^\0-\x7f]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`));
  return inSingleBytes(text, name as string);
}

/** Node only decodes, so this turns its table around. */
function inSingleBytes(text: string, charset: string): Buffer {
  const charOf = (byte: number): string => new TextDecoder(charset).decode(Uint8Array.of(byte), { stream: true });
  const table = new Map(Array.from({ length: 256 }, (_, byte) => [charOf(byte), byte]));
  return Buffer.from(
    Array.from(text, (char) => {
      const byte = char === "\ufffd" ? undefined : table.get(char);
      if (byte !== undefined) return byte;
      throw new FaultError(
        "PUBLISH_FAILED",
        `The migrated message has a character that cannot be written in ${charset}`,
        {
          remedy: "Have the producer send UTF-8, or give the destination another output.",
        },
      );
    }),
  );
}
