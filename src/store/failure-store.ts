import type { Message } from "../messages/message.ts";
import type { Failure, FailureGroup, FailureState } from "./failure.ts";

/** Further causes of one code share an overflow group, so a flood of one kind cannot hide the others. */
export const MOST_GROUPS_PER_CODE = 100;
/** Offending values tallied per group. Any value in more than a twentieth of its failures is among them. */
export const MOST_VALUES = 20;

/**
 * A new failure comes with its message, a change with the revision that it replaces.
 * `edited` is kept beside the earlier messages, under the number `failure.edits`.
 */
export type FailureWrite =
  { failure: Failure; message: Message } | { failure: Failure; replaces: string; edited?: Message };

/** The failures of one group in one state, in the order of their ids. */
export interface Shelf {
  group: string;
  state: FailureState;
}

export interface Range {
  limit: number;
  /** The id to go on from, which is left out. */
  cursor?: string;
  newestFirst?: boolean;
}

export interface FailureStore {
  /**
   * Applies each write whose revision is still the stored one, in one transaction, and tells which took effect.
   * Sending the same writes again changes nothing.
   */
  write(writes: readonly FailureWrite[]): Promise<boolean[]>;
  /** Those that exist, in the order asked for. */
  get(ids: readonly string[]): Promise<Failure[]>;
  /** Each message exactly as it was stored: the edit numbered `edits`, or else the original. */
  messages(wanted: readonly Pick<Failure, "id" | "edits">[]): Promise<(Message | undefined)[]>;
  /** In no particular order. A group lasts as long as it has a failure in any state. */
  groups(): Promise<FailureGroup[]>;
  /** The first ids of the range, across the shelves. */
  ids(shelves: readonly Shelf[], range: Range): Promise<string[]>;
  /** For each ordering key, the id of its oldest unresolved failure. */
  firstInLine(orderKeys: readonly string[]): Promise<(string | undefined)[]>;
  /** Waiting failures that are first in their line, and retrying ones due by `time`, the longest due first. */
  due(time: number, limit: number): Promise<Failure[]>;
  /** Deletes up to `limit` failures that were resolved by `time`, and tells how many. */
  purgeResolved(time: number, limit: number): Promise<number>;
}
