import { randomUUID } from "node:crypto";
import { mkdir, open, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Log } from "../../../base/log.ts";
import type { Message } from "../../../core/messages/message.ts";
import { recordLine } from "../../../core/messages/record.ts";
import { BatchWriter } from "../batch-writer.ts";
import type { Destination } from "../transport.ts";
import { messageCounter } from "./listing.ts";

const MOST_RECORDS = 500;

/** Writes each batch as one `.ndjson` file that appears whole. Names sort in the order of writing. */
export class FolderDestination implements Destination {
  readonly address: string;
  readonly depth: () => Promise<number | undefined>;
  readonly #writer: BatchWriter<string>;
  #lastStamp = 0;

  constructor(path: string, log: Log) {
    this.address = path;
    this.depth = messageCounter(path);
    this.#writer = new BatchWriter((lines) => this.#write(lines), { address: path, log, maxItems: MOST_RECORDS });
  }

  get available(): boolean {
    return this.trouble === undefined;
  }

  get trouble(): string | undefined {
    return this.#writer.trouble;
  }

  async open(): Promise<void> {
    await mkdir(this.address, { recursive: true });
  }

  publish(message: Message): Promise<void> {
    const line = recordLine(message);
    return this.#writer.add(line, line.length);
  }

  async close(): Promise<void> {
    await this.#writer.close();
  }

  async #write(lines: string[]): Promise<void> {
    this.#lastStamp = Math.max(Date.now(), this.#lastStamp + 1);
    const name = `${new Date(this.#lastStamp).toISOString().replace(/\W/g, "")}-${randomUUID().slice(0, 8)}.ndjson`;
    const draft = join(this.address, `.${name}.tmp`);
    await this.open();
    try {
      await writeFile(draft, lines.join(""), { flush: true });
      await rename(draft, join(this.address, name));
    } finally {
      await rm(draft, { force: true });
    }
    // Windows cannot sync a folder.
    if (process.platform === "win32") return;
    const folder = await open(this.address);
    await folder.sync().finally(() => folder.close());
  }
}
