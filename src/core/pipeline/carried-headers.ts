import { parseContentEncoding } from "../codecs/content-encoding.ts";
import { SPRING_AVRO } from "../codecs/hints.ts";
import type { Envelope } from "../conventions/convention.ts";
import { setOwn } from "../json/value.ts";
import { BEFORE_HEADER } from "../messages/change-event.ts";
import {
  type HeaderValue,
  headerText,
  type MessageHeaders,
  MIGRATED_HEADER,
  RELEASE_HEADER,
  SOURCE_VERSION_HEADER,
  VERSION_HEADER,
} from "../messages/message.ts";
import type { TagOptions } from "./tag-options.ts";

/** These describe the old body or its way through the broker. */
const OUTDATED = new RegExp(
  `^(?:${VERSION_HEADER}|${SOURCE_VERSION_HEADER}|${RELEASE_HEADER}|${MIGRATED_HEADER}|content[-_](?:type|encoding|length|md5)|springAutoDecompress|springBatchFormat|amqp_batchSize|x-death|x-(?:first|last)-death-.*)$`,
  "i",
);

export function carriedHeaders(
  headers: Readonly<MessageHeaders>,
  { typeHeader, versionHeader, rowBefore }: TagOptions,
  envelopes: readonly Envelope[],
): MessageHeaders {
  const carried: MessageHeaders = {};
  for (const name in headers) {
    if (name === VERSION_HEADER || name === typeHeader || name === versionHeader || OUTDATED.test(name)) continue;
    if (rowBefore === "omit" && name === BEFORE_HEADER) continue;
    if (name === "contentType" && SPRING_AVRO.test(headerText(headers, name) ?? "")) continue;
    if (name === "compression" && parseContentEncoding(headerText(headers, name)).compressions.length > 0) continue;
    if (
      envelopes.length > 0 &&
      envelopes.some(({ outdatedHeaders }) => outdatedHeaders && name.search(outdatedHeaders) >= 0)
    )
      continue;
    setOwn(carried, name, headers[name] as HeaderValue);
  }
  return carried;
}
