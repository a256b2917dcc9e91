import type { Inspector } from "../core/inspection/inspector.ts";
import { sentenceOf } from "../io/stores/cause.ts";
import type { FailureGroup } from "../io/stores/failure.ts";
import type { FailureStore } from "../io/stores/failure-store.ts";
import { maskOfOtherEditions } from "./editions.ts";
import { maskedGroups } from "./masked.ts";
import { withMessages } from "./stored-messages.ts";

const keyOf = ({ newestId, message }: FailureGroup): string => `${newestId} ${message}`;

/** Gives the groups as people may see them. A sentence is masked with the message that it is about, once. */
export class GroupReader {
  readonly #store: FailureStore;
  readonly #sentences = new WeakMap<Inspector, Map<string, string | undefined>>();

  constructor(store: FailureStore) {
    this.#store = store;
  }

  async read(inspector: Inspector): Promise<FailureGroup[]> {
    const groups = await this.#store.groups();
    const { paths, byPath } = inspector.masker;
    if (paths.isEmpty) return groups;
    const known = this.#sentences.get(inspector);
    const sentences = new Map(groups.map((group) => [keyOf(group), known?.get(keyOf(group))]));
    const wanted = groups.flatMap((group) => (sentences.get(keyOf(group)) === undefined && group.newestId) || []);
    const keys = new Map(groups.map((group) => [group.newestId, keyOf(group)]));
    for await (const [failure, message] of withMessages(this.#store, await this.#store.get(wanted))) {
      const others = await maskOfOtherEditions(this.#store, failure, inspector);
      const { mask } = inspector.view(message, { failure, others });
      sentences.set(keys.get(failure.id) as string, sentenceOf(mask.fault(failure.fault)));
    }
    this.#sentences.set(inspector, sentences);
    return maskedGroups(groups, byPath).map((group) => ({
      ...group,
      message: sentences.get(keys.get(group.newestId) as string),
    }));
  }
}
