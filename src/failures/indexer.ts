import { setImmediate as nextTurn } from "node:timers/promises";
import { mayKill } from "../core/inspection/stored-failure.ts";
import type { Message } from "../core/messages/message.ts";
import type { Failure } from "../io/stores/failure.ts";
import { createLease, type Lease } from "../io/stores/lease.ts";
import type { Store } from "../io/stores/store.ts";
import type { Reprocessor } from "./reprocessor.ts";
import { withMessages } from "./stored-messages.ts";

const CHUNK = 200;
const IDLE_MS = 5000;
const LEASE_MS = 30_000;
/** It rests this many times as long as it worked, which leaves most of the time to live messages. */
const REST = 3;
const SLICE_MS = 5;
/** The ids being decoded. They are still there after a death. */
const UNDER_WAY = "indexer:under-way";

/**
 * Indexes failures that were stored by an earlier release, or under other keys. One worker does so for as long as it
 * lives, since two with different keys would undo each other's work without end.
 */
export class Indexer {
  readonly #store: Store;
  readonly #reprocessor: Reprocessor;
  readonly #lease: Lease;

  constructor(store: Store, reprocessor: Reprocessor) {
    this.#store = store;
    this.#reprocessor = reprocessor;
    this.#lease = createLease(store.state, "indexer", LEASE_MS);
  }

  /** Indexes one chunk, and tells how long to wait before the next. */
  async step(): Promise<number> {
    const { failures, state } = this.#store;
    const scheme = this.#reprocessor.indexScheme;
    const ids = (await this.#lease.hold()) ? await failures.unindexed(scheme, CHUNK) : [];
    if (ids.length === 0) return IDLE_MS;
    const startedAt = performance.now();
    const chunk = await failures.get(ids);
    // One of these may have ended the last process, and would end each one after it.
    const suspects = new Set((await state.get(UNDER_WAY))?.split(" "));
    await state.set(UNDER_WAY, ids.join(" "));
    const entries = new Map<string, string[]>();
    try {
      let sliceAt = performance.now();
      for await (const [failure, latest] of withMessages(failures, chunk)) {
        entries.set(failure.id, await this.#termsOf(failure, latest, suspects.has(failure.id)));
        if (performance.now() - sliceAt < SLICE_MS) continue;
        await nextTurn();
        sliceAt = performance.now();
      }
      await failures.addTerms(
        ids.map((id) => [id, entries.get(id) ?? []]),
        scheme,
      );
    } finally {
      await state.delete(UNDER_WAY);
    }
    return Math.min(IDLE_MS, (performance.now() - startedAt) * REST);
  }

  /** Lets another worker go on at once. */
  async close(): Promise<void> {
    await this.#lease.release().catch(() => {});
  }

  async #termsOf(failure: Failure, latest: Message, isSuspect: boolean): Promise<string[]> {
    const { id, source, edits = 0, progress } = failure;
    const terms: string[] = [];
    for (let edition = 0; edition <= edits; edition++) {
      const [message] = edition === edits ? [latest] : await this.#store.failures.messages([{ id, edits: edition }]);
      const mayDecode = !isSuspect && !mayKill(failure, edition);
      if (message)
        terms.push(...this.#reprocessor.termsOf({ ...message, source }, mayDecode, progress.messageId).terms);
    }
    return terms;
  }
}
