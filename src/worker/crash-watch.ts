import { createHash, randomUUID } from "node:crypto";
import type { Message } from "../core/messages/message.ts";
import { type CrashEvidence, type CrashVerdict, crashVerdict } from "../failures/crash-loop.ts";
import type { StateStore } from "../io/stores/store.ts";

const NOTE_TTL_MS = 3600_000;
const ISOLATED_RUN_TTL_MS = 24 * 3600_000;
const ERASE_GATHER_MS = 50;
/** The note of a message that has been stored as a crash loop. */
const GUILTY = "guilty";

/** What is known of a redelivered message. */
export interface Redelivery extends CrashEvidence {
  fingerprint: string;
  verdict: CrashVerdict;
}

/**
 * The notes that outlive a process and show what killed it. A redelivered message gets a note before it runs, which is
 * erased after. One that comes back with its note runs alone, and an isolated run that never ended counts as a death.
 */
export class CrashWatch {
  readonly #state: StateStore;
  readonly #source: string;
  readonly #limit: number;
  /** The name of a map from fingerprint to `deaths time`. */
  readonly #isolatedRuns: string;
  /** The value of this process's notes. Finding one again means a lost connection, not a death. */
  readonly #self = randomUUID();
  readonly #noted = new Set<string>();
  readonly #finished = new Set<string>();
  #isolated: string | undefined;
  /** The latest write of notes, which `close` has to undo. */
  #noting: Promise<unknown> | undefined;
  #isClosed = false;

  constructor(state: StateStore, source: string, limit: number) {
    this.#state = state;
    this.#source = source;
    this.#limit = limit;
    this.#isolatedRuns = `crash-trials:${source}`;
  }

  /** Whether a process died during an isolated run, and so is likely to die again. Forgets messages that are long gone. */
  async hasOpenIsolatedRuns(): Promise<boolean> {
    const runs = await this.#state.readMap(this.#isolatedRuns);
    const stale = [...runs]
      .filter(([, note]) => Number(note.split(" ")[1]) < Date.now() - ISOLATED_RUN_TTL_MS)
      .map(([fingerprint]) => fingerprint);
    if (stale.length > 0) await this.#state.removeFromMap(this.#isolatedRuns, stale);
    return runs.size > stale.length;
  }

  /** Writes a note for the ordinary ones, which the caller passes to `finish` once they are through. */
  async classify(messages: readonly Message[], suspectsAll: boolean): Promise<Redelivery[]> {
    const fingerprints = messages.map((message) => fingerprintOf(message, message.source ?? this.#source));
    const [notes, runs] = await Promise.all([
      this.#state.getMany(fingerprints.map(noteKey)),
      this.#state.readMap(this.#isolatedRuns),
    ]);
    const redeliveries = fingerprints.map((fingerprint, index): Redelivery => {
      const note = notes[index];
      const evidence = {
        isSuspect: suspectsAll || (Boolean(note) && note !== this.#self),
        isolatedDeaths: note === GUILTY ? this.#limit : Number.parseInt(runs.get(fingerprint) ?? "0", 10),
      };
      return { ...evidence, fingerprint, verdict: crashVerdict(evidence, this.#limit) };
    });
    if (this.#isClosed) return redeliveries;
    const ordinary = redeliveries.filter(({ verdict }) => verdict === "ordinary").map(({ fingerprint }) => fingerprint);
    for (const fingerprint of ordinary) {
      this.#noted.add(fingerprint);
      this.#finished.delete(fingerprint);
    }
    this.#noting = this.#writeNotes(ordinary, this.#self, NOTE_TTL_MS);
    await this.#noting;
    return redeliveries;
  }

  /** Erases its note soon, with many others. A note that is left behind costs an isolated run at worst. */
  finish({ fingerprint }: Redelivery): void {
    if (this.#finished.size === 0) setTimeout(() => void this.#erase(this.#finished), ERASE_GATHER_MS).unref();
    this.#finished.add(fingerprint);
  }

  /** Counts the death in advance. */
  async beginIsolatedRun({ fingerprint, isolatedDeaths }: Redelivery): Promise<void> {
    this.#isolated = fingerprint;
    this.#noting = this.#state.putInMap(this.#isolatedRuns, [[fingerprint, `${isolatedDeaths + 1} ${Date.now()}`]]);
    await this.#noting;
  }

  /** Takes back the death that was counted for the message that runs alone, if one does. */
  async endIsolatedRun(): Promise<void> {
    const fingerprint = this.#isolated;
    if (fingerprint === undefined) return;
    await Promise.allSettled([this.#noting]);
    await this.#state.removeFromMap(this.#isolatedRuns, [fingerprint]);
    if (this.#isolated === fingerprint) this.#isolated = undefined;
  }

  /** Remembers the verdict for a while, since the acknowledgement may yet be lost. */
  async recordCrashLoop({ fingerprint }: Redelivery): Promise<void> {
    await this.#writeNotes([fingerprint], GUILTY, NOTE_TTL_MS);
    await this.#state.removeFromMap(this.#isolatedRuns, [fingerprint]);
  }

  /** An orderly stop is no message's fault. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.allSettled([this.#noting]);
    await Promise.allSettled([this.endIsolatedRun(), this.#erase(this.#noted)]);
  }

  async #erase(from: Set<string>): Promise<void> {
    const fingerprints = [...from];
    from.clear();
    for (const fingerprint of fingerprints) this.#noted.delete(fingerprint);
    await this.#writeNotes(fingerprints, "", 1).catch(() => {});
  }

  async #writeNotes(fingerprints: readonly string[], value: string, ttlMs: number): Promise<void> {
    const entries = fingerprints.map((fingerprint) => [noteKey(fingerprint), value] as const);
    if (entries.length > 0) await this.#state.setMany(entries, ttlMs);
  }
}

/** Leaves headers out: brokers change them from one delivery to the next. */
function fingerprintOf(
  { body, properties: { messageId, type, fileName, partition, offset } }: Message,
  source: string,
): string {
  const place = offset === undefined ? [] : [partition, offset];
  return createHash("sha256")
    .update(JSON.stringify([source, messageId, type, fileName, ...place]))
    .update(body)
    .digest("base64url");
}

function noteKey(fingerprint: string): string {
  return `crash-mark:${fingerprint}`;
}
