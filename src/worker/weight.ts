import type { Message } from "../messages/message.ts";

const GZIP_MAGIC = 0x1f8b;
const SHORTEST_GZIP = 18;
const ASSUMED_RATIO = 20;

/** The bytes a message counts as while in flight: a compressed body takes up what it expands to. */
export function weightOf({ body, properties: { contentEncoding } }: Message): number {
  const { length } = body;
  if (length >= SHORTEST_GZIP && body.readUInt16BE(0) === GZIP_MAGIC)
    return Math.max(length, body.readUInt32LE(length - 4));
  return contentEncoding !== undefined && /zip|deflate|zlib|br|zstd/i.test(contentEncoding)
    ? length * ASSUMED_RATIO
    : length;
}
