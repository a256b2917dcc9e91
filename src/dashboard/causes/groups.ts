import type { FaultCode } from "../../base/fault.ts";
import type { Filter } from "../../failures/filter.ts";
import type { RankedGroup } from "../../failures/urgency.ts";
import type { Failure, FailureGroup, FailureState } from "../../io/stores/failure.ts";
import { counted, sum, tag } from "../format.ts";

const RECENT_MS = 15 * 60_000;

export const CODE_TITLES: Record<FaultCode, string> = {
  UNDECODABLE: "The body cannot be read",
  LIMIT_EXCEEDED: "Over a limit",
  UNTAGGED: "No type is named",
  UNKNOWN_TYPE: "Unknown type",
  AMBIGUOUS_TYPE: "Several types fit",
  UNKNOWN_VERSION: "Unknown version",
  AMBIGUOUS_VERSION: "Several versions fit",
  INVALID: "Does not fit its schema",
  MIGRATION_FAILED: "A migration refused it",
  MIGRATED_INVALID: "Invalid after migration",
  CONSTRUCTION_FAILED: "Its model refused it",
  HANDLER_FAILED: "Its handler failed",
  PUBLISH_FAILED: "It could not be published",
  CRASH_LOOP: "Workers keep dying on it",
  WAITING: "Waits behind an earlier failure",
};

/** What each state means, in the order of the tabs. */
export const STATE_MEANINGS: Record<FailureState, string> = {
  failed: "Needs a fix, then a replay.",
  retrying: "Will be tried again by itself.",
  parked: "Goes through by itself once the registry knows its type and version.",
  waiting: "Held back until an earlier message with the same key is resolved.",
  archived: "Set aside. It can be restored.",
  resolved: "Needs nothing more.",
};

export const ENDING_MEANINGS: Record<NonNullable<Failure["ending"]>, string> = {
  split: "A batch. The items that did not go through are now failures of their own.",
  duplicate: "Dropped, because a message with the same id has gone through.",
};

/** With no state, those that are unresolved. */
export function countIn({ counts }: Pick<FailureGroup, "counts">, state?: FailureState): number {
  return state ? counts[state] : sum(Object.values(counts)) - counts.archived - counts.resolved;
}

export function isUnresolved(state: FailureState | undefined): boolean {
  return state !== "archived" && state !== "resolved";
}

/** The groups that hold failures fitting the filter, its search aside: the growing ones first, and then the largest. */
export function groupsWithin(groups: readonly RankedGroup[], { group, code, type, state }: Filter): RankedGroup[] {
  const growth = ({ isGrowing }: RankedGroup): number => Number(isGrowing && isUnresolved(state));
  return groups
    .filter((each) => (!group || each.id === group) && (!code || each.code === code) && (!type || each.type === type))
    .filter((each) => countIn(each, state) > 0)
    .sort((a, b) => growth(b) - growth(a) || countIn(b, state) - countIn(a, state));
}

/** How many to show unasked: every growing cause, and enough others to make `least`. */
export function shownAtFirst(causes: readonly RankedGroup[], least: number): number {
  return Math.max(least, causes.filter(({ isGrowing }) => isGrowing).length);
}

/** A pause stops a cause from growing just when someone is working on it. */
export function isRecent({ lastSeenAt }: RankedGroup): boolean {
  return Date.now() - lastSeenAt < RECENT_MS;
}

export function describeCause(cause: Pick<FailureGroup, "code" | "type" | "version" | "path">): string {
  return [cause.code, cause.type && `in ${tag(cause)}`, cause.path && `at ${cause.path}`].filter(Boolean).join(" ");
}

/** The filter in words. */
export function describeFilter(filter: Filter, groups: readonly FailureGroup[]): string {
  const { ids, group, code, type, state, search, value, since, until } = filter;
  if (ids) return counted(ids.length, "chosen message");
  const cause = groups.find(({ id }) => id === group);
  const parts = [cause ? describeCause(cause) : group && `cause ${group}`, code, type, state, search && `“${search}”`];
  parts.push(value && `value ${value}`, since && `since ${since}`, until && `before ${until}`);
  return parts.filter(Boolean).join(" · ") || "All causes";
}
