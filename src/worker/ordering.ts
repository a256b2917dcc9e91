import { createHash } from "node:crypto";
import { setTimeout as delay } from "node:timers/promises";
import { waitingFault } from "../failures/lifecycle.ts";
import { NO_PROGRESS, type Setback } from "../failures/reprocessor.ts";
import type { KeyReader } from "../messages/key.ts";
import type { Message } from "../messages/message.ts";
import type { Rejected } from "../pipeline/pipeline.ts";
import type { FailureStore } from "../store/failure-store.ts";
import { coalesce, Lanes } from "./coalesce.ts";
import type { Plan } from "./planner.ts";

const OUTAGE_RETRY_MS = 250;

export interface OrderingSetup {
  readKey: KeyReader;
  failures: FailureStore;
  record(setback: Setback): Promise<void>;
  isClosing(): boolean;
}

/** Takes live messages of one key one at a time, and stores them as waiting while an earlier one is unresolved. */
export class Ordering {
  readonly #setup: OrderingSetup;
  readonly #lanes = new Lanes();
  readonly #firstInLine: (key: string) => Promise<string | undefined>;

  constructor(setup: OrderingSetup) {
    this.#setup = setup;
    this.#firstInLine = coalesce(async (keys) => {
      for (;;) {
        try {
          return await setup.failures.firstInLine(keys);
        } catch (error) {
          if (setup.isClosing()) throw error;
          await delay(OUTAGE_RETRY_MS);
        }
      }
    });
  }

  /** A digest, since the key may be long or sensitive. */
  keyOf(message: Message): string | undefined {
    const key = this.#setup.readKey(message);
    return key === undefined ? key : createHash("sha256").update(key).digest("base64url").slice(0, 22);
  }

  guard(item: Plan | Rejected, deliver: () => Promise<Setback | undefined>): Promise<Setback | undefined> {
    const key = this.keyOf(item.message);
    if (key === undefined) return deliver();
    return this.#lanes.run(key, async () => {
      const setback = item.ok && (await this.#firstInLine(key)) !== undefined ? waiting(item) : await deliver();
      if (!setback) return undefined;
      await this.#setup.record(setback);
      return { ...setback, isStored: true };
    });
  }
}

function waiting({ message, source }: Plan): Setback {
  const fault = waitingFault({ type: source.type.name, version: source.version });
  return { message, fault, progress: NO_PROGRESS };
}
