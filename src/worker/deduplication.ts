import type { Setback } from "../failures/reprocessor.ts";
import type { StateStore } from "../store/store.ts";
import { coalesce, Lanes } from "./coalesce.ts";
import type { Plan } from "./planner.ts";

/** Drops a message whose id was delivered within the window. While the store is down, everything passes. */
export class Deduplication {
  dropped = 0;
  readonly #lanes = new Lanes();
  readonly #recall: (key: string) => Promise<unknown>;
  readonly #remember: (key: string) => Promise<unknown>;

  constructor(state: StateStore, windowMs: number) {
    this.#recall = coalesce((keys) => state.getMany(keys).catch(() => []));
    this.#remember = coalesce(async (keys) => {
      await state
        .setMany(
          keys.map((key) => [key, "1"]),
          windowMs,
        )
        .catch(() => {});
      return [];
    });
  }

  /**
   * `item` numbers the items of a batch, which may share one id. The id is recorded only after the last confirm.
   * A stored failure is never dropped: it may be an item whose sibling went through under the same id.
   */
  guard(
    plan: Plan,
    item: number,
    isStored: boolean,
    deliver: () => Promise<Setback | undefined>,
  ): Promise<Setback | undefined> {
    const key = `seen:${JSON.stringify([plan.source.type.name, plan.messageId, item])}`;
    return this.#lanes.run(key, async () => {
      if (!isStored && (await this.#recall(key))) {
        this.dropped++;
        return undefined;
      }
      const setback = await deliver();
      if (!setback) await this.#remember(key);
      return setback;
    });
  }
}
