import type { Fault } from "../fault.ts";
import type { Message } from "../messages/message.ts";
import type { Progress } from "../store/failure.ts";

export type { Progress };

export const NO_PROGRESS: Progress = Object.freeze({ confirmed: [], handled: false });

/** A message, or one item of a batch, that did not go through. */
export interface Setback {
  /** As it was received. For an item of a batch, a message that holds this item alone. */
  message: Message;
  fault: Fault;
  progress: Progress;
  /** Set when the store has it already. */
  isStored?: boolean;
}

/** How stored failures get back into the pipeline. Both methods use the registry in force at the time of the call. */
export interface Reprocessor {
  /**
   * Converts, handles and publishes. Resolves with no setbacks when every destination has confirmed, and with
   * several when the message turns out to be a batch. Stays pending while a destination is down.
   * Rejects only when the worker is closing, and the outcome is then unknown.
   */
  attempt(message: Message, progress: Progress): Promise<Setback[]>;
  /** The faults that `attempt` would meet before any handler or destination. Has no effects. */
  rehearse(message: Message): Fault[];
}
