import { createHash, randomUUID } from "node:crypto";
import { z } from "zod";
import { messageOf } from "../../../base/fault.ts";
import type { Message } from "../../../core/messages/message.ts";
import { orUndefinedAfterTimeout } from "../timeout.ts";
import type { Bookmark } from "../transport.ts";

const [SYNC_MS, RENEWAL_MS, LEASE_MS] = [100, 1000, 5000];
/** How many offsets are noted ahead of the newest, so that reading seldom waits for the store. */
const REACH_AHEAD = 1000;

const noteShape = z.object({
  /** The message up to which all are finished. */
  finished: z.object({ offset: z.int(), fingerprint: z.string() }).optional(),
  /** No message from this offset on has been handed out. */
  reach: z.int(),
  /** The worker that reads the stream. It changes `beat` to show that it lives. */
  reader: z.string().optional(),
  beat: z.int().optional(),
});

/** A message of a stream. The fingerprint tells it from the one at that offset in a stream made anew. */
export interface StreamEntry {
  offset: number;
  readonly fingerprint: string;
}

export function entryAt(offset: number, { body, properties }: Message): StreamEntry {
  return {
    offset,
    get fingerprint() {
      const { messageId, type, timestamp } = properties;
      return createHash("sha256")
        .update(JSON.stringify([messageId, type, timestamp]))
        .update(body)
        .digest("base64url");
    },
  };
}

export interface OffsetListener {
  /** The turn to read has come, or `mayHandOut` would now say more. */
  onProgress(): void;
  /** Another worker reads the stream. `wasOurs` when it has taken over from this one. */
  onStandby(wasOurs: boolean): void;
}

/**
 * A fleet's place in a stream, and whose turn it is to read, kept in the source's bookmark. Each worker writes only a
 * place that it has reached from a stored one, so two that race for the turn can repeat messages and never skip one.
 */
export class StreamOffset {
  finished: StreamEntry | undefined;
  /** The offset finished last before a rewind, until the next delivery. Retention can leave a stream that looks new. */
  rewoundFrom: number | undefined;
  /** Why the bookmark cannot be used. */
  trouble: string | undefined;
  readonly #bookmark: Bookmark;
  readonly #listener: OffsetListener;
  readonly #self = randomUUID();
  readonly #ticker = setInterval(() => this.#syncSoon(), SYNC_MS);
  #turn: "unknown" | "theirs" | "claimed" | "ours" = "unknown";
  /** Offsets below this may have been handed out before. */
  #handedBelow = 0;
  #wantedReach = 0;
  #storedReach = 0;
  #isChanged = false;
  /** The bookmark as last read or written, and since when it has been so. */
  #seen: { text?: string; at: number } = { at: 0 };
  #beat = 0;
  #syncing: Promise<void> | undefined;
  #isClosed = false;

  constructor(bookmark: Bookmark, listener: OffsetListener) {
    this.#bookmark = bookmark;
    this.#listener = listener;
    this.#syncSoon();
  }

  get isOurs(): boolean {
    return this.#turn === "ours";
  }

  /** False until the store knows that this offset may be handed out: after a kill it must count as redelivered. */
  mayHandOut(offset: number): boolean {
    if (offset + REACH_AHEAD / 2 >= this.#wantedReach) {
      this.#wantedReach = offset + REACH_AHEAD;
      this.#isChanged = true;
      this.#syncSoon();
    }
    return this.isOurs && offset < this.#storedReach;
  }

  /** True when it may have been handed out before. */
  handOut(offset: number): boolean {
    if (offset < this.#handedBelow) return true;
    this.#handedBelow = offset + 1;
    return false;
  }

  finish(entry: StreamEntry): void {
    this.finished = entry;
    this.#isChanged = true;
  }

  rewind(): void {
    this.rewoundFrom = this.finished?.offset;
    [this.finished, this.#handedBelow, this.#wantedReach, this.#isChanged] = [undefined, 0, 0, true];
  }

  /** Stores the place and frees the turn. */
  async close(): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    clearInterval(this.#ticker);
    await orUndefinedAfterTimeout(async () => {
      await this.#syncing;
      if ((await this.#read()).reader === this.#self) await this.#write({ reach: this.#handedBelow });
    });
  }

  #syncSoon(): void {
    if (this.#syncing || this.#isClosed) return;
    if (this.isOurs && !this.#isChanged && performance.now() - this.#seen.at < RENEWAL_MS) return;
    this.#syncing = this.#sync().then(
      () => {
        [this.#syncing, this.trouble] = [undefined, undefined];
        if (!this.isOurs || this.#isClosed) return;
        this.#listener.onProgress();
        if (this.#storedReach < this.#wantedReach) this.#syncSoon();
      },
      (error) => {
        [this.#syncing, this.#isChanged] = [undefined, true];
        this.trouble = `the place in the stream cannot be stored: ${messageOf(error)}`;
      },
    );
  }

  /** A claim counts once it has been read back a tick later. */
  async #sync(): Promise<void> {
    const { finished, reach, reader } = await this.#read();
    const was = this.#turn;
    if (reader === this.#self) this.#turn = "ours";
    else if (was !== "ours" && (reader === undefined || performance.now() - this.#seen.at > LEASE_MS))
      [this.#turn, this.finished, this.#handedBelow, this.#wantedReach] = ["claimed", finished, reach, 0];
    else {
      this.#turn = "theirs";
      if (was !== "theirs") this.#listener.onStandby(was === "ours");
      return;
    }
    const next = Math.max(this.#handedBelow, this.#wantedReach);
    // A rewind lowers the reach, and the old one must not be relied on while that is written.
    this.#storedReach = Math.min(this.#storedReach, next);
    this.#isChanged = false;
    await this.#write({ reach: next, reader: this.#self, beat: ++this.#beat });
    this.#storedReach = next;
  }

  async #read(): Promise<z.output<typeof noteShape>> {
    const text = await this.#bookmark.read();
    if (text !== this.#seen.text) this.#seen = { text, at: performance.now() };
    return text === undefined ? { reach: 0 } : noteShape.parse(JSON.parse(text));
  }

  async #write(note: z.output<typeof noteShape>): Promise<void> {
    const text = JSON.stringify({ finished: this.finished, ...note });
    await this.#bookmark.write(text);
    this.#seen = { text, at: performance.now() };
  }
}
