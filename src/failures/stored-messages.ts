import { nextBatch } from "../base/batch-queue.ts";
import type { Message } from "../core/messages/message.ts";
import type { Failure } from "../io/stores/failure.ts";
import type { FailureStore } from "../io/stores/failure-store.ts";

const BATCH_BYTES = 8 * 1024 * 1024;
const UNKNOWN_BYTES = 1024 * 1024;

/** Each failure with its latest message, read a few megabytes at a time. */
export async function* withMessages(
  store: FailureStore,
  failures: readonly Failure[],
): AsyncGenerator<[Failure, Message]> {
  const left = failures.map((failure) => ({ failure, bytes: failure.bytes ?? UNKNOWN_BYTES }));
  while (left.length > 0) {
    const batch = left.splice(0, nextBatch(left, left.length, BATCH_BYTES).length).map(({ failure }) => failure);
    for (const [index, message] of (await store.messages(batch)).entries()) {
      const failure = batch[index] as Failure;
      if (message) yield [failure, { ...message, source: failure.source }];
    }
  }
}
