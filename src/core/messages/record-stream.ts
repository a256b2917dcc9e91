import { decodeText } from "./charset.ts";
import { JsonSplitter } from "./json-splitter.ts";
import type { Message } from "./message.ts";
import { messageFromLine } from "./record.ts";

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;

/** The messages of an `.ndjson` stream, in order. Blank lines are skipped; see `messageFromLine` for broken ones. */
export async function* readRecords(chunks: AsyncIterable<Buffer> | Iterable<Buffer>): AsyncGenerator<Message> {
  for await (const line of readLines(chunks)) yield messageFromLine(line);
}

/** As `readLines`, and also takes the records out of a JSON array, or of indented JSON such as jq prints. */
export async function* readRecordTexts(chunks: AsyncIterable<Buffer> | Iterable<Buffer>): AsyncGenerator<Buffer> {
  let splitter: JsonSplitter | false | undefined;
  for await (const line of readLines(chunks)) {
    const start = splitter === undefined ? line.toString("utf8", 0, 200).trim() : "";
    splitter ??= /^(?:\[\s*(?:\{|\]?$)|\{$)/.test(start) && new JsonSplitter();
    if (splitter) yield* splitter.take(line);
    else yield line;
  }
  if (splitter) yield* splitter.end();
}

/** The lines that are not blank, in UTF-8. */
export async function* readLines(chunks: AsyncIterable<Buffer> | Iterable<Buffer>): AsyncGenerator<Buffer> {
  let pending: Buffer[] = [];
  for await (const chunk of asUtf8(chunks)) {
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      if (chunk[at] !== LINE_FEED && chunk[at] !== CARRIAGE_RETURN) continue;
      const line = Buffer.concat([...pending, chunk.subarray(start, at)]);
      pending = [];
      start = at + 1;
      if (!isBlank(line)) yield line;
    }
    pending.push(chunk.subarray(start));
  }
  const last = Buffer.concat(pending);
  if (!isBlank(last)) yield last;
}

/** UTF-8 streams through. UTF-16, which only hand-saved files use, is read whole. */
async function* asUtf8(chunks: AsyncIterable<Buffer> | Iterable<Buffer>): AsyncGenerator<Buffer> {
  let isWide: boolean | undefined;
  const held: Buffer[] = [];
  for await (const chunk of chunks) {
    isWide ??= chunk[0] === 0xff || chunk[0] === 0xfe || chunk[0] === 0 || chunk[1] === 0;
    if (isWide) held.push(chunk);
    else yield chunk;
  }
  const whole = Buffer.concat(held);
  try {
    yield Buffer.from(decodeText(whole));
  } catch {
    yield whole;
  }
}

function isBlank(line: Buffer): boolean {
  return line.length < 1024 && line.toString().trim() === "";
}
