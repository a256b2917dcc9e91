import { createReadStream, statSync } from "node:fs";
import { basename } from "node:path";
import type { Message, MessageProperties } from "../core/messages/message.ts";
import { UsageError } from "./output.ts";

export interface InputOptions {
  /** The files hold message records rather than one body each. */
  messages?: boolean;
  contentType?: string;
}

/** Each file's bytes, or stdin's when there are none or one is `-`. All are checked before the first is opened. */
export function* openInputs(files: readonly string[]): Generator<{ file: string; chunks: AsyncIterable<Buffer> }> {
  for (const file of files) {
    const stats = file === "-" ? undefined : statSync(file, { throwIfNoEntry: false });
    if (file !== "-" && (!stats || stats.isDirectory()))
      throw new UsageError(`${file}: ${stats ? "is a folder" : "does not exist"}`);
  }
  for (const file of files.length === 0 ? ["-"] : files)
    yield { file, chunks: file === "-" ? process.stdin : createReadStream(file) };
}

export async function* readInput(
  files: readonly string[],
  { messages, contentType }: InputOptions,
): AsyncGenerator<Message> {
  const given: MessageProperties = contentType === undefined ? {} : { contentType };
  for (const { file, chunks } of openInputs(files)) {
    if (messages) {
      const { readRecordTexts } = await import("../core/messages/record-stream.ts");
      const { messageFromLine } = await import("../core/messages/record.ts");
      for await (const text of readRecordTexts(chunks)) {
        const message = messageFromLine(text);
        yield { ...message, properties: { ...given, ...message.properties } };
      }
    } else {
      const parts: Buffer[] = [];
      for await (const chunk of chunks) parts.push(chunk);
      yield {
        body: Buffer.concat(parts),
        properties: file === "-" ? given : { ...given, fileName: basename(file) },
        headers: {},
      };
    }
  }
}
