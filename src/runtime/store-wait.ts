import type { Log } from "../base/log.ts";
import { OutageRetrier } from "../base/outage.ts";
import { SetupError } from "../base/problems.ts";
import type { Store } from "../io/stores/store.ts";

/** For a starting worker: repeats a step on the store through an outage, until `givesUp`. A SetupError ends it at once. */
export function waitingForStore<T>(store: Store, log: Log, givesUp: () => boolean, step: () => Promise<T>): Promise<T> {
  return new OutageRetrier({
    givesUp: (error) => error instanceof SetupError || givesUp(),
    onStart: (reason) =>
      log.warn({ store: store.address, reason: store.trouble ?? reason }, "the store cannot be used yet; trying again"),
  }).retry(step);
}
