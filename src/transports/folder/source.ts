import { createReadStream, type Stats, statSync, unlinkSync } from "node:fs";
import { mkdir, readFile, realpath } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { messageOf } from "../../fault.ts";
import type { Log } from "../../log.ts";
import type { Message } from "../../messages/message.ts";
import { readRecords } from "../../messages/record-stream.ts";
import type { Delivery, Source } from "../transport.ts";
import { holdsRecords, messageCounter, messageFiles, stateOf } from "./listing.ts";
import { filesBeingWritten, looksCutShort } from "./unfinished.ts";

const CUT_SHORT_PATIENCE = 10;
const SCAN_MS = 100;
const MOST_IN_FLIGHT = 1000;

/** Takes the files dropped into a folder, in name order. A file goes only once all its messages are acknowledged. */
export class FolderSource implements Source {
  readonly address: string;
  readonly depth: () => Promise<number | undefined>;
  readonly available = true;
  readonly #settleMs: number;
  readonly #log: Log;
  /** Files being delivered, and those that cannot be read or removed. */
  readonly #taken = new Set<string>();
  #sightings = new Map<string, { state: string; since: number }>();
  #inFlight = 0;
  #isPaused = false;
  #isClosed = false;
  #isReading = false;

  constructor(path: string, settleMs: number, log: Log) {
    this.address = path;
    this.depth = messageCounter(path);
    this.#settleMs = settleMs;
    this.#log = log;
  }

  async start(receive: (delivery: Delivery) => void): Promise<void> {
    await mkdir(this.address, { recursive: true });
    void this.#watch(receive);
  }

  async pause(): Promise<void> {
    this.#isPaused = true;
  }

  async resume(): Promise<void> {
    this.#isPaused = false;
  }

  async isDrained(): Promise<boolean> {
    return (await messageFiles(this.address, this.#taken)).length === 0 && this.#inFlight === 0 && !this.#isReading;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
  }

  async #watch(receive: (delivery: Delivery) => void): Promise<void> {
    while (!this.#isClosed) {
      for (const [name, stats] of await this.#settledFiles().catch(() => [])) {
        if (!(await this.#hasRoom())) return;
        this.#isReading = true;
        await this.#deliverFile(name, stats, receive).catch((error: unknown) => this.#giveUp(name, error));
        this.#isReading = false;
      }
      await delay(SCAN_MS);
    }
  }

  async #settledFiles(): Promise<[string, Stats][]> {
    const files = await messageFiles(this.address, this.#taken);
    const now = Date.now();
    this.#sightings = new Map(
      files.map(([name, stats]) => {
        const earlier = this.#sightings.get(name);
        return [name, earlier?.state === stateOf(stats) ? earlier : { state: stateOf(stats), since: now }];
      }),
    );
    const settled: [string, Stats][] = [];
    for (const [name, stats] of files) {
      const quietMs = now - (this.#sightings.get(name)?.since ?? now);
      if (quietMs < this.#settleMs) continue;
      const isOverdue = quietMs >= this.#settleMs * CUT_SHORT_PATIENCE;
      if (
        isOverdue ||
        !(await looksCutShort(join(this.address, name), stats.size, holdsRecords(name)).catch(() => false))
      ) {
        settled.push([name, stats]);
      }
    }
    const open = settled.length > 0 ? await filesBeingWritten(await realpath(this.address)) : undefined;
    return settled.filter(([name]) => !open?.has(name));
  }

  async #deliverFile(name: string, stats: Stats, receive: (delivery: Delivery) => void): Promise<void> {
    const path = join(this.address, name);
    if (stateOf(statSync(path, { throwIfNoEntry: false })) !== stateOf(stats)) return;
    this.#taken.add(name);
    let holds = 1;
    const release = (): void => {
      if (--holds > 0 || this.#isClosed) return;
      try {
        // A file that changed meanwhile is read again: duplicates are allowed, a lost tail is not.
        if (stateOf(statSync(path, { throwIfNoEntry: false })) === stateOf(stats)) unlinkSync(path);
        this.#taken.delete(name);
      } catch (error) {
        this.#giveUp(name, error);
      }
    };
    for await (const message of messagesIn(path, name)) {
      if (!(await this.#hasRoom())) return;
      holds++;
      this.#inFlight++;
      receive({
        message,
        ack: () => {
          this.#inFlight--;
          release();
        },
      });
    }
    release();
  }

  async #hasRoom(): Promise<boolean> {
    while (!this.#isClosed && (this.#isPaused || this.#inFlight >= MOST_IN_FLIGHT))
      await delay(this.#isPaused ? SCAN_MS : 2);
    return !this.#isClosed;
  }

  #giveUp(name: string, error: unknown): void {
    this.#taken.add(name);
    this.#log.error({ file: name, reason: messageOf(error) }, "left a file in the source folder until the next start");
  }
}

async function* messagesIn(path: string, fileName: string): AsyncGenerator<Message> {
  if (holdsRecords(fileName)) yield* readRecords(createReadStream(path));
  else yield { body: await readFile(path), properties: { fileName }, headers: {} };
}
