import { nextBatch } from "../batch.ts";
import type { Message } from "../messages/message.ts";
import type { Failure } from "../store/failure.ts";
import type { FailureStore } from "../store/failure-store.ts";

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
      if (message) yield [batch[index] as Failure, message];
    }
  }
}
