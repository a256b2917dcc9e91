import type { Message } from "../../core/messages/message.ts";
import type { Failure, FailureGroup, FailureState, SourceCounts } from "./failure.ts";

/** Further causes of one code share an overflow group, so a flood of one kind cannot hide the others. */
export const MOST_GROUPS_PER_CODE = 100;
/** Every offending value is counted, and a group shows this many. */
export const MOST_VALUES = 20;

/** What `find` finds a message by. A failure keeps every term that it is given, until it is deleted. */
export interface Indexing {
  /** Short digests, without spaces. A message that is stored without them leaves its failure `unindexed`. */
  terms?: readonly string[] | undefined;
  /** A short name for the rules that made the terms, such as a digest of the configured keys. Empty by default. */
  scheme?: string | undefined;
}

/**
 * A new failure comes with its message, a change with the revision that it replaces.
 * `edited` is kept beside the earlier messages, under the number `failure.edits`.
 *
 * The unresolved failures of one source and one ordering key form a line. The store gives each its place, at the end,
 * when it first sees it with that key. An item of a stored batch with the same key stands where the batch does.
 */
export type FailureWrite =
  | ({ failure: Failure; message: Message; itemOf?: { id: string; index: number } } & Indexing)
  | ({ failure: Failure; replaces: string; edited?: Message } & Indexing);

/** The failures of one group in one state, in the order of their ids. */
export interface GroupInState {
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
  ids(shelves: readonly GroupInState[], range: Range): Promise<string[]>;
  /** Every source that has a failure in any state. */
  sources(): Promise<SourceCounts[]>;
  /** For each id, a text that sorts by the failure's place in its line. Undefined when it has no ordering key. */
  places(ids: readonly string[]): Promise<(string | undefined)[]>;
  /** For each ordering key, the id of the first failure in its line. */
  firstInLine(source: string, orderKeys: readonly string[]): Promise<(string | undefined)[]>;
  /** Waiting failures that are first in their line, and retrying ones due by `time`, the longest due first. */
  due(source: string, time: number, limit: number): Promise<Failure[]>;
  /** Deletes up to `limit` failures that were resolved by `time`, and tells how many. */
  purgeResolved(time: number, limit: number): Promise<number>;

  /** The first ids of the range that have the term, in any state. */
  find(term: string, range: Range): Promise<string[]>;
  /** Up to `limit` ids of failures that have a message without terms of this scheme. Quick, however many there are. */
  unindexed(scheme: string, limit: number): Promise<string[]>;
  /** Takes each failure that exists as indexed under `scheme` alone, so give the terms of its edits too. */
  addTerms(entries: readonly (readonly [id: string, terms: readonly string[]])[], scheme?: string): Promise<void>;

  /** Deletes each failure whose revision is still the stored one, with all that is kept of it, and tells which. */
  erase(failures: readonly Pick<Failure, "id" | "revision">[]): Promise<boolean[]>;
  /**
   * Rewrites the store's files, so that nothing deleted is left in them, shared state included. It takes as long as
   * copying the store, so call it once after many deletions. Gives a sentence for each part that could not be done.
   */
  scrub(): Promise<string[]>;
}
