import { messageOf } from "../../../../base/fault.ts";
import type { Log } from "../../../../base/log.ts";

/** What keeps failing, by subject. One failure is no trouble yet: brokers close idle connections and move leaders. */
export class Troubles {
  readonly #reasons = new Map<string, string | undefined>();
  readonly #log: Log;
  readonly #address: string;

  constructor(address: string, log: Log) {
    this.#address = address;
    this.#log = log;
  }

  get first(): string | undefined {
    for (const reason of this.#reasons.values()) if (reason !== undefined) return reason;
    return undefined;
  }

  note(subject: string, error: unknown): void {
    const reason = this.#reasons.has(subject) ? messageOf(error) : undefined;
    if (reason !== undefined && this.first === undefined)
      this.#log.warn({ address: this.#address, reason }, "Kafka is unavailable; trying again");
    this.#reasons.set(subject, reason);
  }

  clear(subject: string): void {
    const wasTrouble = this.#reasons.get(subject) !== undefined;
    this.#reasons.delete(subject);
    if (wasTrouble && this.first === undefined) this.#log.info({ address: this.#address }, "reconnected");
  }
}
