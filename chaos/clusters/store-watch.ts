import type { FailureState } from "../../src/io/stores/failure.ts";
import type { FailureStore } from "../../src/io/stores/failure-store.ts";
import type { Ledger } from "../ledger.ts";
import type { KeyOrder } from "./key-order.ts";

const PAGE = 500;

/** Follows a store that several workers write to, so that ids do not appear in their order. */
export class StoreWatch {
  /** The number of the newest message seen to wait for a retry. */
  newestRetrying = -1;
  readonly #failures: FailureStore;
  readonly #ledger: Ledger;
  readonly #order: KeyOrder;
  readonly #seen = new Set<string>();
  #floor: string | undefined;
  #newestFailed = "";

  constructor(failures: FailureStore, ledger: Ledger, order: KeyOrder) {
    this.#failures = failures;
    this.#ledger = ledger;
    this.#order = order;
  }

  async look(): Promise<void> {
    for (const { id: group, code } of await this.#failures.groups()) {
      for (const state of ["failed", "retrying", "waiting"] as const) {
        const ids = (await this.#idsOf(group, state)).filter((id) => !this.#seen.has(`${state} ${id}`));
        if (ids.length === 0) continue;
        for (const [index, message] of (await this.#failures.messages(ids.map((id) => ({ id })))).entries()) {
          // A failover has taken it away since it was listed.
          if (!message) continue;
          const [id, messageId] = [ids[index] as string, message.properties.messageId ?? ""];
          this.#seen.add(`${state} ${id}`);
          const letter = this.#ledger.letterOf(messageId);
          if (state === "failed") {
            this.#ledger.foundStored(messageId, String(message.body), code);
            if (id > this.#newestFailed) this.#newestFailed = id;
          } else if (letter) {
            this.#order.seenInStore(letter);
            if (state === "retrying") this.newestRetrying = Math.max(this.newestRetrying, letter.n);
          }
        }
      }
    }
  }

  /** Whether any message still waits in the store for a retry or for its turn. */
  async hasLines(): Promise<boolean> {
    const groups = await this.#failures.groups();
    const shelves = groups.flatMap(({ id }) =>
      (["retrying", "waiting"] as const).map((state) => ({ group: id, state })),
    );
    return shelves.length > 0 && (await this.#failures.ids(shelves, { limit: 1 })).length > 0;
  }

  /** Once all is accounted for, later looks can start behind what is known. */
  moveOn(): void {
    this.#floor = this.#newestFailed;
  }

  async #idsOf(group: string, state: FailureState): Promise<string[]> {
    const ids: string[] = [];
    for (const floor = state === "failed" ? this.#floor : undefined; ; ) {
      const page = await this.#failures.ids([{ group, state }], { limit: PAGE, cursor: ids.at(-1) ?? floor });
      ids.push(...page);
      if (page.length < PAGE) return ids;
    }
  }
}
