import { createReadStream, existsSync, type Stats, statSync, unlinkSync } from "node:fs";
import { mkdir, readFile, realpath } from "node:fs/promises";
import { isAbsolute, join, normalize, resolve, sep } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { ByteBudget } from "../../../base/byte-budget.ts";
import { messageOf } from "../../../base/fault.ts";
import type { Log } from "../../../base/log.ts";
import type { Message } from "../../../core/messages/message.ts";
import { readRecords } from "../../../core/messages/record-stream.ts";
import { loopError } from "../loop.ts";
import type { Delivery, Source, SourceLimits, TransportContext } from "../transport.ts";
import { Journal } from "./journal.ts";
import { holdsRecords, messageCounter, messageFiles, stateOf } from "./listing.ts";
import { looksCutShort, Writers } from "./unfinished.ts";

const CUT_SHORT_PATIENCE = 10;
const SCAN_MS = 100;
const MOST_IN_FLIGHT = 1000;

/** Takes the files dropped into a folder, in name order. A file goes only once all its messages are acknowledged. */
export class FolderSource implements Source {
  readonly address: string;
  readonly #destinations: string[];
  readonly depth: () => Promise<number | undefined>;
  trouble: string | undefined;
  readonly leftBehind: string[] = [];
  /** As the config has it. */
  readonly #path: string;
  readonly #settleMs: number;
  readonly #log: Log;
  /** Files being delivered, and those that cannot be read or removed. */
  readonly #taken = new Set<string>();
  #lastSeen = new Map<string, { state: string; since: number }>();
  readonly #journal: Journal;
  readonly #writers = new Writers();
  #budget = new ByteBudget();
  #inFlight = 0;
  #isPaused = false;
  #isClosed = false;
  #isReading = false;

  constructor(path: string, settleMs: number, { baseDir, log, destinations = [] }: TransportContext) {
    this.address = resolve(baseDir, path);
    this.#destinations = (destinations as { path: string }[]).map((each) => resolve(baseDir, each.path));
    this.depth = messageCounter(this.address);
    this.#path = path;
    this.#settleMs = settleMs;
    this.#log = log;
    this.#journal = new Journal(this.address);
  }

  get available(): boolean {
    return this.trouble === undefined;
  }

  /** A relative path moves with its project. */
  isSameAs(address: string, isSameMachine: boolean): boolean {
    if (!isSameMachine || isAbsolute(this.#path) || !isAbsolute(address)) return false;
    // Normalizing from the root drops a leading "..", of which an address shows nothing.
    const ending = normalize(`${sep}${this.#path}${sep}`);
    return ending !== sep && `${address}${sep}`.endsWith(ending) && !existsSync(address);
  }

  async start(receive: (delivery: Delivery) => void, limits?: SourceLimits): Promise<void> {
    await mkdir(this.address, { recursive: true });
    const own = await realpath(this.address);
    for (const each of this.#destinations)
      if ((await realpath(each).catch(() => each)) === own) throw loopError(this.address, each);
    this.#budget = new ByteBudget(limits?.maxBytes);
    this.#journal.load(await messageFiles(this.address));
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
    this.#journal.close();
  }

  async #watch(receive: (delivery: Delivery) => void): Promise<void> {
    while (!this.#isClosed) {
      for (const [name, stats] of await this.#scan()) {
        if (!(await this.#hasRoom())) return;
        this.#isReading = true;
        await this.#deliverFile(name, stats, receive).catch((error: unknown) => this.#giveUp(name, error));
        this.#isReading = false;
      }
      await delay(SCAN_MS);
    }
  }

  async #scan(): Promise<[string, Stats][]> {
    try {
      const files = await this.#settledFiles();
      this.trouble = undefined;
      return files;
    } catch (error) {
      const reason = messageOf(error);
      if (this.available && !this.#isClosed)
        this.#log.warn({ address: this.address, reason }, "cannot read the source folder; trying again");
      this.trouble = reason;
      return [];
    }
  }

  async #settledFiles(): Promise<[string, Stats][]> {
    const files = await messageFiles(this.address, this.#taken);
    const now = Date.now();
    this.#lastSeen = new Map(
      files.map(([name, stats]) => {
        const earlier = this.#lastSeen.get(name);
        return [name, earlier?.state === stateOf(stats) ? earlier : { state: stateOf(stats), since: now }];
      }),
    );
    const settled: [string, Stats][] = [];
    for (const [name, stats] of files) {
      const quietMs = now - (this.#lastSeen.get(name)?.since ?? now);
      if (quietMs < this.#settleMs) continue;
      const isOverdue = quietMs >= this.#settleMs * CUT_SHORT_PATIENCE;
      if (
        isOverdue ||
        !(await looksCutShort(join(this.address, name), stats.size, holdsRecords(name)).catch(() => false))
      ) {
        settled.push([name, stats]);
      }
    }
    if (settled.length === 0) return settled;
    const finished = await this.#writers.finished(
      await realpath(this.address),
      settled.map(([name]) => name),
    );
    return settled.filter(([name]) => finished.has(name));
  }

  async #deliverFile(name: string, stats: Stats, receive: (delivery: Delivery) => void): Promise<void> {
    const path = join(this.address, name);
    if (stateOf(statSync(path, { throwIfNoEntry: false })) !== stateOf(stats)) return;
    this.#taken.add(name);
    const progress = this.#journal.open(name, stats);
    const reachedBefore = progress.reached;
    const isAcknowledged = (index: number): boolean => index < progress.done || progress.ahead.has(index);
    let count = 0;
    let isRead = false;
    const removeIfDone = (): void => {
      if (!isRead || progress.done < count) return;
      this.#journal.forget(progress);
      try {
        // A file that changed meanwhile is read again: duplicates are allowed, a lost tail is not.
        if (stateOf(statSync(path, { throwIfNoEntry: false })) === stateOf(stats)) unlinkSync(path);
        this.#taken.delete(name);
      } catch (error) {
        this.#giveUp(name, error);
      }
    };
    const acknowledge = (index: number, bytes: number): void => {
      if (this.#isClosed || isAcknowledged(index)) return;
      this.#inFlight--;
      this.#budget.giveBack(bytes);
      this.#journal.acknowledge(progress, index);
      removeIfDone();
    };
    for await (const message of messagesIn(path, name)) {
      const index = count++;
      if (isAcknowledged(index)) continue;
      if (!(await this.#hasRoom())) return;
      const bytes = message.body.length;
      this.#inFlight++;
      this.#budget.take(bytes);
      this.#journal.reach(progress, index);
      receive({ message, redelivered: index < reachedBefore, ack: () => acknowledge(index, bytes) });
    }
    isRead = true;
    if (!this.#isClosed) removeIfDone();
  }

  async #hasRoom(): Promise<boolean> {
    while (!this.#isClosed && (this.#isPaused || this.#inFlight >= MOST_IN_FLIGHT || this.#budget.isSpent))
      await delay(this.#isPaused ? SCAN_MS : 2);
    return !this.#isClosed;
  }

  #giveUp(name: string, error: unknown): void {
    this.#taken.add(name);
    this.leftBehind.push(`${name}: ${messageOf(error)}`);
    this.#log.error({ file: name, reason: messageOf(error) }, "left a file in the source folder until the next start");
  }
}

async function* messagesIn(path: string, fileName: string): AsyncGenerator<Message> {
  if (holdsRecords(fileName)) yield* readRecords(createReadStream(path));
  else yield { body: await readFile(path), properties: { fileName }, headers: {} };
}
