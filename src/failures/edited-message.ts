import { isUtf8 } from "node:buffer";
import { messageOf } from "../base/fault.ts";
import { OperatorError } from "../base/operator-error.ts";
import type { Codec } from "../core/codecs/codec.ts";
import { xmlCodec } from "../core/codecs/on-demand.ts";
import { differences } from "../core/inspection/differences.ts";
import { withBudget } from "../core/json/budget.ts";
import { parseJson } from "../core/json/parse.ts";
import { equalJson, type JsonValue } from "../core/json/value.ts";
import { NO_MASK } from "../core/masking/mask.ts";
import { markedCharset } from "../core/messages/charset.ts";
import { type Message, VERSION_HEADER } from "../core/messages/message.ts";
import { STALE_HEADER } from "../core/original/original.ts";
import { type SentPayload, sentPayloadOf } from "../core/original/sent-payload.ts";
import { formatName, hasControlBytes, mayBeSentIn, typedBodyLike, typedCodecOf } from "../core/original/typed-body.ts";
import type { Pipeline } from "../core/pipeline/pipeline.ts";
import { type TypeVersion, versionedName } from "../core/registry/registry.ts";
import { checkHasNoMask } from "./copied-mask.ts";

export interface NewContent {
  body: Buffer;
  /** A new tag: Name or Name@version. */
  type?: string;
}

const XML_ENCODING = /^(\ufeff?\s*<\?xml[^>]*?\sencoding\s*=\s*["'])[^"']*/;

/**
 * The message with a new body. What described the old bytes, or the old tag, is dropped where it no longer holds.
 * JSON in the place of a typed format is written in that format. Without `mayDecode` the old body is never parsed.
 * Throws an OperatorError.
 */
export function editedMessage(old: Message, { body, type }: NewContent, pipeline: Pipeline, mayDecode = true): Message {
  checkHasNoMask(body, old, pipeline, mayDecode);
  const { [VERSION_HEADER]: _version, ...untagged } = old.headers;
  const retagged = {
    body,
    properties: { ...old.properties, type: type ?? old.properties.type },
    headers: type?.includes("@") ? untagged : old.headers,
    source: old.source,
  };
  if (body.equals(old.body) || !isUtf8(body)) return retagged;
  const codec = typedCodecOf(old, pipeline);
  if (!codec) return asText(retagged, isUtf8(old.body) ? withoutCharset(old) : undefined);
  const data = dataIn(body, codec, pipeline);
  if (data === undefined) {
    return asText(
      { ...retagged, body: codec === xmlCodec ? declaringUtf8(body, old.body) : body },
      withoutCharset(old),
    );
  }

  const read = (message: Message): SentPayload | undefined => sentPayloadOf(message, pipeline.examine(message));
  const shown = mayDecode ? read(old) : undefined;
  // Only the tag was wrong.
  if (shown && (equalJson(shown.body, data) || equalJson(data, shown.untagged))) return { ...retagged, body: old.body };
  const json = asText(retagged, "application/json");
  const given = read(json);
  const version = (type === undefined ? shown?.version : undefined) ?? versionOf(given);
  if (!version) {
    const why = `The edit is saved as ${formatName(codec)}, which takes a type and version that the registry has`;
    throw new OperatorError("invalid", `${why}. Give it a new tag, as Name@version.`);
  }
  if ((!shown || type !== undefined) && !mayBeSentIn(codec, version)) return json;
  const headers = Object.fromEntries(Object.entries(retagged.headers).filter(([name]) => !STALE_HEADER.test(name)));
  const edited = written(codec, () =>
    mayDecode
      ? {
          ...retagged,
          headers,
          body: typedBodyLike(
            old,
            given && equalJson(given.body, data) ? given : { body: data, data },
            version,
            pipeline,
          ),
        }
      : asText({ ...retagged, headers, body: codec.encode?.(data, version) as Buffer }, withoutCharset(old)),
  );
  const again = read(edited);
  // A header or the content type may still name the old schema.
  if (!again || (again.identified?.version ?? version) !== version)
    throw refusal(codec, `it would not be read back as ${versionedName(version)}`);
  if (codec === xmlCodec) checkReadsBack(data, again);
  return edited;
}

function asText({ body, properties, headers, source }: Message, contentType: string | undefined): Message {
  const { compression: _compression, ...plainHeaders } = headers;
  return {
    body,
    properties: { ...properties, contentType, contentEncoding: undefined },
    headers: plainHeaders,
    source,
  };
}

function withoutCharset({ properties }: Message): string | undefined {
  return properties.contentType?.replace(/;\s*charset=[^;]*/i, "");
}

/** Undefined for a body that is given in the format itself. */
function dataIn(body: Buffer, codec: Codec, { limits }: Pipeline): JsonValue | undefined {
  const text = body.toString().trimStart();
  if (!/^[[{]/.test(text) || body.includes(0) || hasControlBytes(body)) return undefined;
  try {
    return withBudget(limits, () => parseJson(text, limits));
  } catch (thrown) {
    throw refusal(codec, messageOf(thrown));
  }
}

/** An edit is UTF-8, whatever its declaration still says. */
function declaringUtf8(body: Buffer, old: Buffer): Buffer {
  const isUnaffected = isUtf8(old) && !markedCharset(old) && body.every((byte) => byte < 0x80);
  return isUnaffected ? body : Buffer.from(body.toString().replace(XML_ENCODING, "$1utf-8"));
}

function versionOf(payload: SentPayload | undefined): TypeVersion | undefined {
  return payload?.version ?? payload?.identified?.version;
}

function written(codec: Codec, write: () => Message): Message {
  try {
    return write();
  } catch (thrown) {
    throw refusal(codec, messageOf(thrown));
  }
}

/** XML has only text, so a value that its schema does not type comes back as another. */
function checkReadsBack(data: JsonValue, again: SentPayload): void {
  const [first] = differences(data, again.body, NO_MASK);
  if (!first || equalJson(data, again.untagged)) return;
  const why = `${first.path || "it"} would be read as ${first.after ?? "absent"}`;
  throw refusal(xmlCodec, `${why}. Give the edit as XML.`);
}

function refusal(codec: Codec, why: string): OperatorError {
  return new OperatorError("invalid", `The edit cannot be saved as ${formatName(codec)}: ${why}`);
}
