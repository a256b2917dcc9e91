import type { Message } from "../messages/message.ts";
import { Declined } from "../problems.ts";
import type { Failure, FailureState } from "../store/failure.ts";
import type { FailureStore, Range, Shelf } from "../store/failure-store.ts";
import type { Filter } from "./filter.ts";
import { withMessages } from "./stored-messages.ts";

/** What an action on "all" means: the failures that nothing will happen to by itself. */
export const STUCK_STATES: readonly FailureState[] = ["failed", "parked"];

/** A filter applied to the store at one moment. Plain data. Whatever fails later is not part of it. */
export interface Selection {
  filter: Filter;
  states: readonly FailureState[];
  shelves: Shelf[];
  /** How many there are to look at. */
  total: number;
  /** The newest of them, and the last time that any of them failed. Both are the store's word, not this clock's. */
  lastId: string;
  lastFailedAt: number;
}

export interface Page {
  failures: Failure[];
  examined: number;
  /** Absent when there are no more. */
  cursor?: string;
}

/** Whether a message holds the text, which is in lower case. */
export type Searcher = (message: Message, text: string) => boolean;

/** `usualStates` apply when the filter names no state. Throws a Declined for a group that does not exist. */
export async function select(
  store: FailureStore,
  given: Filter,
  usualStates: readonly FailureState[],
): Promise<Selection> {
  const isId = given.search !== undefined && !given.ids && (await store.get([given.search])).length > 0;
  const filter = isId ? { ...given, ids: [given.search as string], search: undefined } : given;
  const states = filter.state ? [filter.state] : usualStates;
  const all = await store.groups();
  if (filter.group !== undefined && !all.some(({ id }) => id === filter.group)) {
    throw new Declined("missing", `There is no group "${filter.group}"; see upcaster failures list`);
  }
  const groups = all.filter(
    ({ id, code, type, overflow }) =>
      (filter.group ?? id) === id && (filter.code ?? code) === code && (overflow || (filter.type ?? type) === type),
  );
  const lastFailedAt = Math.max(0, ...groups.map(({ lastSeenAt }) => lastSeenAt));
  if (filter.ids) {
    const ids = [...new Set(filter.ids)].sort();
    return { filter: { ...filter, ids }, states, shelves: [], total: ids.length, lastId: "~", lastFailedAt };
  }
  const shelves = groups.flatMap(({ id, counts }) =>
    states.flatMap((state) => (counts[state] ? { group: id, state } : [])),
  );
  const total = groups.reduce((sum, { counts }) => states.reduce((more, state) => more + counts[state], sum), 0);
  const [lastId = ""] = await store.ids(shelves, { limit: 1, newestFirst: true });
  return { filter, states, shelves, total, lastId, lastFailedAt };
}

/** Looks at the next `range.limit` failures, and gives those that the filter selects. */
export async function readPage(
  store: FailureStore,
  selection: Selection,
  range: Range,
  searcher: Searcher,
): Promise<Page> {
  const { filter, states, shelves, lastId, lastFailedAt } = selection;
  // No id sorts between the last one and this.
  const bounded = { ...range, cursor: range.cursor ?? (range.newestFirst ? `${lastId}!` : undefined) };
  const next = filter.ids ? withinRange(filter.ids, range) : await store.ids(shelves, bounded);
  const ids = next.filter((id) => id <= lastId);
  const fitting = (await store.get(ids)).filter(
    ({ state, fault, lastFailedAt: failedAt }) =>
      states.includes(state) && failedAt <= lastFailedAt && (filter.type ?? fault.type) === fault.type,
  );
  const cursor = ids.length === range.limit ? ids.at(-1) : undefined;
  if (filter.search === undefined) return { failures: fitting, examined: ids.length, cursor };
  const failures: Failure[] = [];
  const text = filter.search.toLowerCase();
  for await (const [failure, message] of withMessages(store, fitting))
    if (searcher(message, text)) failures.push(failure);
  return { failures, examined: ids.length, cursor };
}

function withinRange(ascending: readonly string[], { limit, cursor, newestFirst }: Range): string[] {
  const onward = ascending.filter((id) => cursor === undefined || (newestFirst ? id < cursor : id > cursor));
  return (newestFirst ? onward.reverse() : onward).slice(0, limit);
}
