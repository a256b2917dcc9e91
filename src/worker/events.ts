import { type Fault, messageOf } from "../base/fault.ts";
import type { Log } from "../base/log.ts";
import type { Message } from "../core/messages/message.ts";

export interface WorkerEvents {
  /** Every destination has confirmed a message. `outputs` is what each was sent. */
  delivered: { type: string; fromVersion: string; messageId: string; message: Message; outputs: Message[] };
  /** A message from the source has failed, and the store has it. */
  failed: { error: Fault; message: Message };
}

/** A program's listeners to its worker. */
export class Listeners {
  readonly #byName: { [Name in keyof WorkerEvents]: ((event: WorkerEvents[Name]) => void)[] } = {
    delivered: [],
    failed: [],
  };

  add<Name extends keyof WorkerEvents>(name: Name, listener: (event: WorkerEvents[Name]) => void): void {
    this.#byName[name].push(listener);
  }

  has(name: keyof WorkerEvents): boolean {
    return this.#byName[name].length > 0;
  }

  /** A listener that throws is logged. */
  emit<Name extends keyof WorkerEvents>(name: Name, event: WorkerEvents[Name], log: Log): void {
    for (const listener of this.#byName[name]) {
      try {
        listener(event);
      } catch (error) {
        log.error({ reason: messageOf(error) }, `a listener for "${name}" threw`);
      }
    }
  }
}
