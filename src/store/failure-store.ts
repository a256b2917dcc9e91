import type { Progress } from "../failures/reprocessor.ts";
import type { Fault, FaultCode } from "../fault.ts";
import type { Message } from "../messages/message.ts";

export const FAILURE_STATES = ["failed", "retrying", "parked", "resolved"] as const;
export type FailureState = (typeof FAILURE_STATES)[number];

/** Further causes of one code share an overflow group, so a flood of one kind cannot hide the others. */
export const MOST_GROUPS_PER_CODE = 100;
/** Offending values tallied per group. Any value in more than a twentieth of its failures is among them. */
export const MOST_VALUES = 20;

/** All that is known of a failure, except its message. Times are milliseconds since the epoch. */
export interface Failure {
  /** Sorts by the time of the first failure. */
  id: string;
  /** Made anew for each write. */
  revision: string;
  state: FailureState;
  /** The latest. */
  fault: Fault;
  progress: Progress;
  /** The address of the source it came from. */
  source: string;
  /** Tries that count against the retry policy. */
  attempts: number;
  firstFailedAt: number;
  lastFailedAt: number;
  /** While retrying: when it is next tried. */
  dueAt?: number;
  resolvedAt?: number;
}

/** A new failure comes with its message, a change with the revision that it replaces. */
export type FailureWrite = { failure: Failure; message: Message } | { failure: Failure; replaces: string };

export interface Cause {
  id: string;
  code: FaultCode;
  type?: string;
  version?: string;
  /** With `*` for each array index. */
  path: string;
  /** Set on the group that takes a code's causes beyond MOST_GROUPS_PER_CODE. */
  overflow?: true;
}

export interface FailureGroup extends Cause {
  counts: Record<FailureState, number>;
  firstSeenAt: number;
  lastSeenAt: number;
  /** Most frequent first. A count is exact until the group has seen over MOST_VALUES values, then a lower bound. */
  values: { value: string; count: number }[];
}

export interface FailureStore {
  /**
   * Applies each write whose revision is still the stored one, in one transaction, and tells which took effect.
   * Sending the same writes again changes nothing.
   */
  write(writes: readonly FailureWrite[]): Promise<boolean[]>;
  get(id: string): Promise<Failure | undefined>;
  /** The message exactly as it was stored. */
  message(id: string): Promise<Message | undefined>;
  /** In no particular order. A group lasts as long as it has a failure in any state. */
  groups(): Promise<FailureGroup[]>;
  /** Oldest first, starting after the id `after`. */
  list(groupId: string, state: FailureState, limit: number, after?: string): Promise<Failure[]>;
  /** Retrying failures that are due by `time`, the longest due first. */
  due(time: number, limit: number): Promise<Failure[]>;
  /** Deletes up to `limit` failures that were resolved by `time`, and tells how many. */
  purgeResolved(time: number, limit: number): Promise<number>;
}
