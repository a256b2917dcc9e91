import { markupOf } from "../codecs/markup.ts";
import { withEmbeddedHeaders } from "../conventions/embedded-headers.ts";
import type { Rewriting } from "../conventions/layers/layer.ts";
import { encodeJson } from "../json/encode.ts";
import { entriesOf, replacedAt } from "../json/members.ts";
import { stringifyJson } from "../json/stringify.ts";
import { equalJson, type JsonValue } from "../json/value.ts";
import type { Message } from "../messages/message.ts";
import type { Identified } from "../pipeline/identify.ts";
import { type Examined, type Pipeline, sentMessage } from "../pipeline/pipeline.ts";
import { findVersion, type TypeVersion } from "../registry/registry.ts";
import { bodyLike } from "./body.ts";
import { withNumbersAsSent } from "./numbers.ts";
import { STALE_HEADER } from "./original.ts";
import { NEW } from "./traces.ts";

/** A message's payload as its producer wrote it, valid or not. */
export interface SentPayload {
  message: Message;
  data: JsonValue;
  /** Set where validation saw other data than `data`, having dropped its type marks. */
  untagged?: JsonValue;
  /** The whole body, with any envelope. */
  body: JsonValue;
  /** Absent when the registry does not know its type or version. */
  identified: Identified | undefined;
  /** Absent when that is not known. */
  version: TypeVersion | undefined;
}

/** `items` are what examining the message gave. Undefined for a batch, and for a body that cannot be read. */
export function sentPayloadOf(message: Message, items: readonly Examined[]): SentPayload | undefined {
  const [item] = items;
  if (!item || items.length > 1 || sentMessage(item) !== message) return undefined;
  const { sent, opened, matches, readAt } = item.trace;
  const identified = item.ok ? item.identified : item.trace.identified;
  const content = identified ? (identified.opening?.content ?? identified.payload) : opened;
  const seen = content?.readAs ? matches.at(-1) : content?.data;
  const markup = markupOf(content);
  const data = markup && item.ok && readAt ? markup.readAgain(readAt) : seen;
  if (!sent || data === undefined) return undefined;
  const stated = item.ok ? item.source : identified && findVersion(identified.type, item.fault.version ?? "");
  const version = content?.readAs ? readAt : stated;
  const around = content?.readAs === sent.readAs ? undefined : markupOf(sent)?.asText();
  const body = around ?? (sent.readAs ? data : sent.data);
  return { message, data, untagged: seen === data || around ? undefined : seen, body, identified, version };
}

/**
 * The message with `data` for its payload, in the same envelope, format, charset and compression.
 * Undefined unless that reads back as exactly `data`.
 */
export function withPayload(payload: SentPayload, data: JsonValue, pipeline: Pipeline): Message | undefined {
  try {
    const written = write(payload, data, pipeline);
    const again = written && sentPayloadOf(written, pipeline.examine(written));
    return again && equalJson(again.data, data) ? written : undefined;
  } catch {
    // A codec or an envelope refuses what it has no form for.
    return undefined;
  }
}

function write(payload: SentPayload, data: JsonValue, pipeline: Pipeline): Message | undefined {
  const { message, identified, version } = payload;
  const reader = pipeline.readerOf(message);
  const { context } = reader;
  const upcast = { data, target: version };
  const writing = { codecs: pipeline.codecs, context, upcast, rename: (name: string): string => name };
  const closed = (): JsonValue | undefined => {
    const { envelope, content } = identified?.opening ?? {};
    const target = version ?? identified?.type.newest;
    if (!target || envelope?.needsOrigins) return undefined;
    const replacement: Rewriting = {
      data,
      version: target.version,
      target,
      origins: () => NEW,
      bytes: () => (content?.message ? bodyLike(content.message, data, writing) : encodeJson(data)),
      json: (value, sent) => stringifyJson(withNumbersAsSent(value, sent, upcast, context.limits)),
      rename: writing.rename,
      header: (_name, value) => value,
    };
    return envelope?.close?.(replacement);
  };
  const keys = placeOf(payload.data, payload.body);
  const whole = keys ? replacedAt(payload.body, keys, () => data) : closed();
  if (whole === undefined) return undefined;
  const unembedded = reader.unembedded(message);
  const sent = unembedded?.message ?? message;
  const headers = Object.fromEntries(Object.entries(sent.headers).filter(([name]) => !STALE_HEADER.test(name)));
  const written = { body: bodyLike(sent, whole, writing, { payload: data }), properties: sent.properties, headers };
  return { ...(unembedded ? withEmbeddedHeaders(written, unembedded, message) : written), source: message.source };
}

/** The keys that lead to that very object, which most envelopes hold as it is. */
function placeOf(wanted: JsonValue, within: JsonValue): string[] | undefined {
  if (wanted === within) return [];
  for (const [key, member] of entriesOf(within)) {
    const below = typeof member === "object" && member !== null ? placeOf(wanted, member) : undefined;
    if (below) return [String(key), ...below];
  }
  return undefined;
}
