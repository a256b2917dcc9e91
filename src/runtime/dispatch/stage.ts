import type { Fault } from "../../base/fault.ts";
import type { Rejected } from "../../core/pipeline/pipeline.ts";
import type { FailedAttempt, Progress } from "../../failures/reprocessor.ts";
import type { Delivery } from "../../io/transports/transport.ts";
import type { Plan } from "../../planning/plan.ts";
import type { PublishOrder } from "./publish-order.ts";

/** Where a message came from. The items of a batch share one. */
export type Origin = {
  /** Its address. */ source: string;
  isBatch: boolean;
  publishOrder: PublishOrder;
} & (
  | {
      from: "source";
      delivery: Delivery & Partial<WrappedDelivery>;
      receivedAt: number;
      /** Resolves once the store has the failure. */
      store(failed: FailedAttempt): Promise<void>;
    }
  | {
      from: "store";
      /** The key of the line in which the stored message is first. */
      orderKey: string | undefined;
      /** A step made it, so it stays in the line of its maker, whatever key it shows. */
      isEmitted: boolean;
      firstFailedAt: number | undefined;
    }
);

/** A message that a consumer in this process has fetched itself, and takes back once it is converted. */
export interface WrappedDelivery extends Delivery {
  take(plan: Plan): void;
}

/** One message, or one item of a batch, on its way through the stages. */
export interface Task {
  readonly item: Plan | Rejected;
  readonly origin: Origin;
  progress: Progress;
  /** A digest of its ordering key. */
  orderKey: string | undefined;
  /** Whether an earlier message with that key has not gone through. */
  isHeldUp: boolean;
  /** Set when it is all that was sent, though its steps have made other items. */
  readonly isWhole?: boolean;
  /** For a message that a step made: the one that it was made of. */
  readonly first?: Started;
  /** Set when it was never started, since that one did not go through. */
  isSkipped?: boolean;
}

export interface Started {
  task: Task;
  result: Promise<DispatchResult>;
}

/** Undefined when every destination has confirmed. `redeliver` leaves the message with the source. */
export type DispatchResult = FailedAttempt | "duplicate" | "redeliver" | undefined;

export type Next = (task: Task) => Promise<DispatchResult>;

/** Middleware: it ends the task itself, or passes it on and may act on the result. */
export type Stage = (task: Task, next: Next) => Promise<DispatchResult>;

/** Told what becomes of plans, and has no say in it. */
export interface DispatchObserver {
  /** Every destination has confirmed. */
  delivered(plan: Plan, origin: Origin): void;
  /** A handler or a destination has failed a message from the source. */
  failed?(plan: Plan, fault: Fault): void;
}

/** The first stage is the outermost. Those that the config leaves out are undefined, and cost nothing. */
export function chain(stages: readonly (Stage | undefined)[], last: Next): Next {
  return stages.reduceRight((next: Next, stage) => (stage ? (task) => stage(task, next) : next), last);
}
