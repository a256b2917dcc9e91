import type { Fault } from "../base/fault.ts";
import type { Mask } from "../core/masking/mask.ts";
import type { Message } from "../core/messages/message.ts";
import type { Progress } from "../io/stores/failure.ts";
import type { Terms } from "../planning/search-keys.ts";

export type { Progress };

export const NO_PROGRESS: Progress = Object.freeze({ confirmed: [], handled: false });

/** A message, or one item of a batch, that did not go through. */
export interface FailedAttempt {
  /** As it was received. For an item of a batch, a message that holds this item alone. */
  message: Message;
  fault: Fault;
  progress: Progress;
  /** A digest of its ordering key. */
  orderKey?: string | undefined;
  /** Set when it may become a new failure. */
  indexing?: Terms | undefined;
  /** The release that was active. */
  release?: string | undefined;
  /** Set when it is one of several items of the message that was tried. */
  isItem?: boolean;
  /** Set when nothing is wrong with it: the worker stopped, or the source took it back. */
  isCutShort?: boolean;
  /** Set when this process could not try it. */
  isLeftToWorker?: boolean;
}

export interface AttemptOptions {
  /** The key of the line in which the stored message is first. */
  orderKey?: string | undefined;
  /** Publish after the earlier attempts that asked for this, however long their handlers take. */
  keepsOrder?: boolean;
  /** When it was taken from its source. */
  firstFailedAt?: number;
  /** What its errors must hide besides its own marked values. */
  mask?: Mask | undefined;
}

/** How stored failures get back into the pipeline. Each method uses the registry in force at the time of the call. */
export interface Reprocessor {
  /**
   * Converts, handles and publishes. Resolves with no failed attempts when every destination has confirmed, and with
   * "duplicate" when a twin has gone through in its place. Stays pending while a destination is down.
   * Rejects only when the worker closes while the store is down.
   */
  attempt(message: Message, progress: Progress, options: AttemptOptions): Promise<FailedAttempt[] | "duplicate">;
  /** For each item, the fault that `attempt` would meet before any handler or destination. Has no effects. */
  dryRun(message: Message, progress?: Progress): (Fault | undefined)[];
  /** The digest of the ordering key, when the message's items have just one between them. A message that a step made has none of its own. */
  orderKeyOf(message: Message): string | undefined;
  /** What the message is indexed by. `outputId` is the id that an earlier attempt gave its output. */
  termsOf(message: Message, mayDecode: boolean, outputId?: string): Terms;
  /** The scheme of those terms. */
  readonly indexScheme: string;
}

/** The sources whose failures a process may change and try, and how it tries them. */
export interface OwnSources {
  /** Their addresses. Never empty. */
  sources: readonly string[];
  reprocessor: Reprocessor;
}
