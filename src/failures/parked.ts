import { setImmediate as nextTurn } from "node:timers/promises";
import type { Failure, FailureGroup } from "../io/stores/failure.ts";
import type { FailureStore } from "../io/stores/failure-store.ts";
import { awaitsRegistry, revise } from "./lifecycle.ts";
import type { Reprocessor } from "./reprocessor.ts";
import { withMessages } from "./stored-messages.ts";

const CHUNK = 100;
const SHORTEST_PAUSE_MS = 1000;
/** Judging them unasked may take this share of the time. */
const MOST_BUSY_SHARE = 0.01;
/** A group that seems unchanged is looked at this often too, since one member may have taken another's place. */
const DISTRUST_MS = 30_000;

export interface ParkedSetup {
  failures: FailureStore;
  sources: readonly string[];
  reprocessor: Reprocessor;
  isStopping(): boolean;
}

/**
 * Makes parked failures due once the registry knows them. Each is judged by itself, since those of one group may
 * differ in version or tag. They also arrive unannounced: by import, by restore, or from a worker with an older registry.
 */
export class ParkedRelease {
  readonly #setup: ParkedSetup;
  /** What each group looked like when it was last gone through with today's registry. */
  #checked = new Map<string, string>();
  #nextAt = 0;
  #distrustAt = 0;
  #isLooking = false;
  /** The time that the last look spent on messages, without its waits for the store. */
  #judgingMs = 0;

  constructor(setup: ParkedSetup) {
    this.#setup = setup;
  }

  registryChanged(): void {
    this.#checked = new Map();
    this.#nextAt = 0;
  }

  /** Whether every parked failure has been judged. If not, the next `step` does so. */
  async isCurrent(): Promise<boolean> {
    const isCurrent = (await this.#unchecked()).length === 0;
    if (!isCurrent) this.#nextAt = 0;
    return isCurrent && !this.#isLooking;
  }

  /** Call it often: it does nothing until a look is due. */
  async step(): Promise<void> {
    const now = performance.now();
    if (now < this.#nextAt) return;
    if (now > this.#distrustAt) {
      this.#checked = new Map();
      this.#distrustAt = now + DISTRUST_MS;
    }
    const checked = this.#checked;
    this.#isLooking = true;
    this.#judgingMs = 0;
    try {
      for (const group of await this.#unchecked()) {
        if (await this.#release(group.id)) checked.set(group.id, group.state);
      }
    } finally {
      this.#isLooking = false;
    }
    const pause = Math.max(SHORTEST_PAUSE_MS, this.#judgingMs / MOST_BUSY_SHARE);
    if (checked === this.#checked) this.#nextAt = performance.now() + pause;
  }

  async #unchecked(): Promise<{ id: string; state: string }[]> {
    const { failures, sources: own } = this.#setup;
    const [sources, groups] = await Promise.all([failures.sources(), failures.groups()]);
    // Handing failures over changes no group, but it does change what the other sources have.
    const others = sources.flatMap(({ address, counts }) => (own.includes(address) ? [] : counts.parked));
    const stateOf = ({ counts, lastFailedAt }: FailureGroup): string =>
      `${Object.values(counts)} ${lastFailedAt} ${others}`;
    return groups
      .filter(({ counts }) => counts.parked > 0)
      .map((group) => ({ id: group.id, state: stateOf(group) }))
      .filter(({ id, state }) => this.#checked.get(id) !== state);
  }

  /** False when a failure changed under it, or the process is stopping. */
  async #release(group: string): Promise<boolean> {
    const { failures, sources, reprocessor, isStopping } = this.#setup;
    let [isWhole, cursor] = [true, undefined as string | undefined];
    do {
      const ids = await failures.ids([{ group, state: "parked" }], { limit: CHUNK, cursor });
      const parked = (await failures.get(ids)).filter(
        (each) => each.state === "parked" && sources.includes(each.source),
      );
      const known: Failure[] = [];
      for await (const [failure, message] of withMessages(failures, parked)) {
        const startedAt = performance.now();
        const faults = reprocessor.dryRun(message);
        this.#judgingMs += performance.now() - startedAt;
        if (faults.length === 0 || !faults.every((fault) => fault && awaitsRegistry(fault))) known.push(failure);
      }
      const writes = known.map((each) =>
        revise(each, { state: "retrying", dueAt: Math.min(each.firstFailedAt, Date.now()) }),
      );
      if (writes.length > 0 && (await failures.write(writes)).includes(false)) isWhole = false;
      cursor = ids[CHUNK - 1];
      await nextTurn();
    } while (cursor !== undefined && !isStopping());
    return isWhole && cursor === undefined;
  }
}
