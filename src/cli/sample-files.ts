import { withoutFileName } from "../core/codecs/hints.ts";
import type { Message } from "../core/messages/message.ts";
import { readLines } from "../core/messages/record-stream.ts";
import { holdsRecords } from "../io/transports/folder/listing.ts";
import { SampleCollector } from "../io/transports/sample-collector.ts";
import type { Sample, SampleRequest } from "../io/transports/transport.ts";
import { type InputOptions, openInputs, readInput } from "./input.ts";
import { UsageError } from "./output.ts";

export interface SampleFileOptions extends InputOptions {
  lines?: boolean;
  contentEncoding?: string;
  /** Whether the worker will see file names, as a folder source does. */
  keepsNames: boolean;
}

/** Reads files as a folder source does, unless the options say what they hold. */
export async function sampleFiles(
  files: readonly string[],
  options: SampleFileOptions,
  request: SampleRequest,
): Promise<Sample> {
  const collector = new SampleCollector(request);
  const { messages } = collector;
  for (const file of files) {
    for await (const message of messagesIn(file, options)) {
      if (collector.isFull) return { messages, note: "The files hold more. Raise --limit to read on." };
      collector.add({ ...message, properties: { contentEncoding: options.contentEncoding, ...message.properties } });
    }
  }
  return { messages, note: messages.length > 0 ? "The files were only read." : "The files hold no message." };
}

async function* messagesIn(
  file: string,
  { lines, messages, contentType, keepsNames }: SampleFileOptions,
): AsyncGenerator<Message> {
  if (lines) {
    for (const { chunks } of openInputs([file]))
      for await (const body of readLines(chunks)) yield { body, properties: { contentType }, headers: {} };
    return;
  }
  if (!messages && /\.jsonl$/i.test(file))
    throw new UsageError(`${file}: add --lines for one body a line, or --messages for records.`);
  for await (const message of readInput([file], { messages: messages || holdsRecords(file), contentType })) {
    yield keepsNames ? message : withoutFileName(message);
  }
}
