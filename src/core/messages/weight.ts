import { memoryTakenSoFar } from "../json/budget.ts";
import type { Message } from "./message.ts";

const GZIP_MAGIC = 0x1f8b;
const SHORTEST_GZIP = 18;
const ASSUMED_RATIO = 20;
/** About what a byte of usual JSON is estimated to take. */
const MEMORY_PER_BYTE = 12;

/**
 * Calls `start`, which plans the message before it returns. What the message then proved to hold, such as a million
 * objects for a slow handler, counts when it is more than the body lets on.
 */
export function weighed<T>(message: Message, start: () => T): { started: T; weight: number } {
  const before = memoryTakenSoFar();
  const started = start();
  return { started, weight: Math.max(weightOf(message), Math.ceil((memoryTakenSoFar() - before) / MEMORY_PER_BYTE)) };
}

/** The bytes a message counts as while in flight: a compressed body takes up what it expands to. */
export function weightOf({ body, properties: { contentEncoding } }: Message): number {
  const { length } = body;
  if (length >= SHORTEST_GZIP && body.readUInt16BE(0) === GZIP_MAGIC)
    return Math.max(length, body.readUInt32LE(length - 4));
  return contentEncoding !== undefined && /zip|deflate|zlib|br|zstd/i.test(contentEncoding)
    ? length * ASSUMED_RATIO
    : length;
}
