import { BatchQueue } from "../base/batch-queue.ts";
import type { Log } from "../base/log.ts";
import { OutageRetrier } from "../base/outage.ts";
import type { FailureWrite } from "../io/stores/failure-store.ts";
import type { Store } from "../io/stores/store.ts";
import { firstFailure, type RetryPolicyFor } from "./lifecycle.ts";
import type { FailedAttempt } from "./reprocessor.ts";

/** Failures linger, so that one flush to disk serves many. */
const BATCH = { maxItems: 250, maxBytes: 8 * 1024 * 1024, lingerMs: 4 };

export interface FailureRecorder {
  /** Resolves when the failure is durable. Stays pending while the store is down, and rejects only after `close`. */
  record(failed: FailedAttempt, source: string): Promise<void>;
  /** Why the last write failed, until one succeeds. */
  readonly trouble: string | undefined;
  /** How many it has stored. */
  readonly count: number;
  /** Gives what is pending one last try. */
  close(): Promise<void>;
}

export interface RecorderSetup {
  store: Store;
  log: Log;
  retryPolicyFor: RetryPolicyFor;
}

export function createFailureRecorder({ store, log, retryPolicyFor }: RecorderSetup): FailureRecorder {
  let count = 0;
  let isClosed = false;
  const outage = new OutageRetrier({
    givesUp: () => isClosed,
    onStart: (reason) => log.error({ store: store.address, reason }, "cannot store failures; retrying"),
    onEnd: () => log.info({ store: store.address }, "the store takes failures again"),
  });
  const queue = new BatchQueue<FailureWrite, void>(async (writes): Promise<undefined> => {
    try {
      await outage.retry(() => store.failures.write(writes));
      count += writes.length;
    } catch {
      queue.rejectAll(closedError());
    }
  }, BATCH);

  return {
    async record(failed, source) {
      if (isClosed) throw closedError();
      await queue.add(firstFailure(failed, source, retryPolicyFor), failed.message.body.length);
    },
    get trouble() {
      return outage.trouble;
    },
    get count() {
      return count;
    },
    async close() {
      isClosed = true;
      await queue.drained();
    },
  };
}

function closedError(): Error {
  return new Error("The worker stopped before the failure was stored");
}
