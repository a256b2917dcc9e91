import { FaultError } from "../../base/fault.ts";
import type { Codec, Payload, Placement } from "../codecs/codec.ts";
import { SPRING_AVRO } from "../codecs/hints.ts";
import { withMessageParameter } from "../codecs/message-parameter.ts";
import { loadConfluent } from "../codecs/on-demand.ts";
import { loadProtobuf } from "../codecs/schema-languages.ts";
import { cannotClose, type Replacement } from "../conventions/convention.ts";
import { withEmbeddedHeaders } from "../conventions/embedded-headers.ts";
import type { Rewriting } from "../conventions/layers/layer.ts";
import { encodeJson } from "../json/encode.ts";
import { replacedAt } from "../json/members.ts";
import { TAG_KEYS } from "../json/nested-type.ts";
import { parsePointer } from "../json/pointer.ts";
import { stringifyJson } from "../json/stringify.ts";
import { isJsonNumber, isJsonObject, type JsonValue, setOwn } from "../json/value.ts";
import { bytesOfText } from "../messages/byte-text.ts";
import {
  type HeaderValue,
  headerText,
  type Message,
  type MessageHeaders,
  MIGRATED_HEADER,
  SCHEMA_ID_HEADER,
  VERSION_HEADER,
} from "../messages/message.ts";
import { type Pins, pinnedVersion } from "../pipeline/nested-migrator.ts";
import type { PayloadReader } from "../pipeline/payload-reader.ts";
import type { Accepted, Upcast } from "../pipeline/pipeline.ts";
import { Renamer, type Retarget } from "../pipeline/renamer.ts";
import { type TypeVersion, versionedName } from "../registry/registry.ts";
import { splitVersionedName } from "../registry/version.ts";
import { bodyLike } from "./body.ts";
import { withNumbersAsSent } from "./numbers.ts";
import { payloadAsSent, type Rewritten } from "./payload.ts";

/** They describe bytes that are gone. */
export const STALE_HEADER = /^content[-_](?:length|md5)$/i;

/** `output: original` for one source: a converted message in the form that it came in. */
export class OriginalWriter {
  readonly #reader: PayloadReader;
  readonly #codecs: readonly Codec[];
  readonly #renamer: Renamer;
  readonly #typeKeys: readonly string[] | undefined;

  constructor(reader: PayloadReader, codecs: readonly Codec[]) {
    const { typePath } = reader.tag;
    this.#reader = reader;
    this.#codecs = codecs;
    this.#renamer = new Renamer(reader.names);
    this.#typeKeys = typePath === undefined ? undefined : parsePointer(typePath);
  }

  /** Throws a FaultError for the first alias that could not be rewritten for `target`. */
  checkNames(target: TypeVersion): void {
    const retarget: Retarget = (stated) => (stated.status === "retired" ? undefined : target);
    for (const alias of target.type.settings.aliases ?? [])
      this.#renamer.rename(splitVersionedName(alias).name, retarget, versionedName(target));
  }

  /** `typeName` is the plain form's, which has the versions of a generic type's arguments. Throws a FaultError. */
  write(accepted: Accepted, upcast: Upcast, typeName: string, pins: Pins | undefined): Message {
    const { identified } = accepted;
    const sent = identified.payload.message;
    const unembedded = this.#reader.unembedded(sent);
    if (!unembedded) return this.#write(accepted, upcast, typeName, pins);
    const payload = { ...identified.payload, message: unembedded.message };
    const written = this.#write({ ...accepted, identified: { ...identified, payload } }, upcast, typeName, pins);
    if (written.body === unembedded.message.body) return untouched(sent, identified.sentName);
    return withEmbeddedHeaders(written, unembedded, sent);
  }

  #write(accepted: Accepted, upcast: Upcast, typeName: string, pins: Pins | undefined): Message {
    const { identified, source } = accepted;
    const { target } = upcast;
    const sent = identified.payload.message;
    const isJson = (identified.opening?.sent ?? identified.payload).json === sent.body;
    const cacheKey = `${source.index} ${target.index} ${typeName}`;
    const retarget: Retarget = (stated) => {
      if (!target.type.generic) return stated === source ? target : undefined;
      return stated.type === target.type.generic.base
        ? stated.type.versions[target.index]
        : pinnedVersion(stated.type, pins);
    };
    const rename = (name: string): string => this.#renamer.rename(name, retarget, cacheKey);
    const data = payloadAsSent(accepted, upcast, pins, (tag, version) =>
      version
        ? this.#renamer.rename(
            tag,
            (stated) => (stated.type === version.type ? version : undefined),
            versionedName(version),
          )
        : rename(tag),
    );
    if (data === undefined) return untouched(sent, identified.sentName, isJson);

    const { type, routingKey, contentType } = sent.properties;
    const properties = { ...sent.properties };
    if (type !== undefined) properties.type = rename(type);
    if (routingKey !== undefined) properties.routingKey = rename(routingKey);
    if (contentType !== undefined && source !== target)
      properties.contentType = contentTypeAt(contentType, target, rename);
    return {
      body: this.#body(accepted, data, upcast, rename, isJson),
      properties,
      headers: this.#headers(accepted, target, rename),
      isJson,
      hasAssignedId: sent.hasAssignedId,
      original: { name: rename(identified.sentName) },
    };
  }

  #body(
    { identified, source }: Accepted,
    { data: payload, origins }: Rewritten,
    upcast: Upcast,
    rename: Replacement["rename"],
    isPlainJson: boolean,
  ): Buffer {
    const { envelope, content } = identified.opening ?? {};
    const { target } = upcast;
    const { context } = this.#reader;
    const writing = { codecs: this.#codecs, context, upcast, source, rename };
    const inner = this.#withNamesRenamed(payload, rename);
    const placed = (body: Pick<Payload, "data" | "needsOrigins">): Placement => ({
      payload: inner,
      sent: body.needsOrigins ? { payload: (content ?? body).data, body: body.data, origins } : undefined,
    });
    let data = inner;
    if (envelope) {
      const replacement: Rewriting = {
        data: inner,
        version: target.version,
        target,
        origins,
        bytes: () =>
          content?.message ? bodyLike(content.message, inner, writing, placed(content)) : encodeJson(inner),
        json: (value, sent) => stringifyJson(withNumbersAsSent(value, sent, upcast, context.limits)),
        rename,
        header: (name, value) => this.#configuredHeader(name, value as HeaderValue, target, rename) as JsonValue,
      };
      data = this.#withNamesRenamed(envelope.close ? envelope.close(replacement) : cannotClose(), rename);
    }
    const sent = identified.payload.message;
    if (!isPlainJson) return bodyLike(sent, data, writing, placed(identified.opening?.sent ?? identified.payload));
    return encodeJson(withNumbersAsSent(data, sent.body.toString(), upcast, context.limits));
  }

  /** At `tag.typePath`, and in a tag at the top that the schema keeps as data. */
  #withNamesRenamed(data: JsonValue, rename: Replacement["rename"]): JsonValue {
    let renamed = this.#typeKeys ? renamedAt(data, this.#typeKeys, rename) : data;
    if (isJsonObject(data))
      for (const key of TAG_KEYS) if (data[key] !== undefined) renamed = renamedAt(renamed, [key], rename);
    return renamed;
  }

  #headers({ identified, source }: Accepted, target: TypeVersion, rename: Replacement["rename"]): MessageHeaders {
    const { envelopes, payload, version } = identified;
    const sent = payload.message.headers;
    const headers: MessageHeaders = {};
    for (const name in sent) {
      const value = sent[name] as HeaderValue;
      if (name === VERSION_HEADER || envelopes.some(({ versionHeader }) => versionHeader === name)) {
        setOwn(
          headers,
          name,
          source === target ? value : restyled(value, (text) => this.#renamer.restate(text, target)),
        );
      } else if (
        name !== this.#reader.tag.versionHeader &&
        envelopes.some(({ outdatedHeaders }) => outdatedHeaders && name.search(outdatedHeaders) >= 0)
      ) {
        setOwn(headers, name, restyled(value, rename));
      } else if (name === "contentType" && source !== target) {
        headers[name] = restyled(value, (text) => contentTypeAt(text, target, rename));
      } else if (name === SCHEMA_ID_HEADER && payload.readAs) {
        headers[name] = loadConfluent().headerAt(value, target);
      } else if (!STALE_HEADER.test(name)) setOwn(headers, name, this.#configuredHeader(name, value, target, rename));
    }
    // Where nothing stated the version, the message would be taken for the old one again, should it come back.
    if (version === undefined && source !== target) headers[VERSION_HEADER] = target.version;
    const { version: fixed = splitVersionedName(this.#reader.tag.type ?? "").version } = this.#reader.tag;
    if (fixed !== undefined && source !== target) headers[MIGRATED_HEADER] = target.version;
    return headers;
  }

  #configuredHeader(name: string, value: HeaderValue, target: TypeVersion, rename: Replacement["rename"]): HeaderValue {
    const { typeHeader, versionHeader } = this.#reader.tag;
    if (name === versionHeader) return restyled(value, (text) => this.#renamer.restate(text, target));
    return name === typeHeader ? restyled(value, rename) : value;
  }
}

/** The message as it came, for a destination. `isJson` is set when its body is known to be UTF-8 JSON. */
export function untouched(
  { body, properties, headers, hasAssignedId }: Message,
  name: string,
  isJson = false,
): Message {
  return { body, properties, headers, isJson, hasAssignedId, original: { name } };
}

/**
 * A Protobuf content type can name the message, and Spring Cloud Stream fetches the writer's schema by the version in an
 * Avro one. Throws a FaultError.
 */
function contentTypeAt(contentType: string, target: TypeVersion, rename: Replacement["rename"]): string {
  if (/^[^;]*proto/i.test(contentType))
    return withMessageParameter(contentType, (name) => loadProtobuf().renamedMessage(name, target, rename));
  const { version } = target;
  if (!SPRING_AVRO.test(contentType)) return contentType;
  if (/^\d+$/.test(version)) return contentType.replace(SPRING_AVRO, (_all, before) => before + version);
  throw new FaultError("PUBLISH_FAILED", `Version ${version} cannot be written into Spring's content type for Avro`, {
    remedy: "Give the version the whole number that Spring's schema registry has for it.",
  });
}

/** Changes a value as text, and gives it back as the kind of value that it was. */
function restyled(value: HeaderValue, change: (text: string) => string): HeaderValue {
  const text = typeof value === "string" ? value || undefined : headerText({ value }, "value");
  if (text !== undefined && Array.isArray(value)) return value.map((each) => restyled(each, change));
  const changed = text === undefined ? text : change(text);
  if (changed === undefined || changed === text) return value;
  if (Buffer.isBuffer(value)) return bytesOfText(changed) ?? Buffer.from(changed);
  return typeof value !== "string" && String(Number(changed)) === changed ? Number(changed) : changed;
}

function renamedAt(data: JsonValue, keys: readonly string[], rename: Replacement["rename"]): JsonValue {
  return replacedAt(data, keys, (name) =>
    typeof name === "string" || isJsonNumber(name) ? (restyled(name as HeaderValue, rename) as JsonValue) : name,
  );
}
