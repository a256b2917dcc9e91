import { OperatorError } from "../base/operator-error.ts";
import { MASKED } from "../core/masking/mask.ts";
import {
  FAILURE_STATES,
  type Failure,
  type FailureGroup,
  type FailureState,
  UNRESOLVED_STATES,
} from "../io/stores/failure.ts";
import type { FailureStore, GroupInState, Range } from "../io/stores/failure-store.ts";
import type { Filter } from "./filter.ts";
import { type Hit, matching, type Searcher } from "./matching.ts";
import { fixedRange, idBounds } from "./time-range.ts";

export type { Searcher };

/** What an action on "all" means: the failures that nothing will happen to by itself. */
export const STUCK_STATES: readonly FailureState[] = ["failed", "parked"];

/** A filter applied to the store at one moment. Plain data. Whatever fails later is not part of it. */
export interface Selection {
  filter: Filter;
  /** Only the failures of these, for a config with several. */
  sources?: readonly string[];
  states: readonly FailureState[];
  shelves: GroupInState[];
  /** How many there are to look at, at most. */
  total: number;
  /** The newest of them, and the last time that any of them failed. Both are the store's word, not this clock's. */
  lastId: string;
  lastFailedAt: number;
}

export interface Page {
  failures: Failure[];
  /** The same, with their matches. */
  hits: Hit[];
  examined: number;
  /** Absent when there are no more. */
  cursor?: string;
}

/**
 * The filter, with ages turned into times, and a search for a failure's own id into that id.
 * Throws an OperatorError for a group that does not exist.
 */
export async function checked(store: FailureStore, given: Filter): Promise<Filter> {
  if (given.group !== undefined && !(await store.groups()).some(({ id }) => id === given.group)) {
    throw new OperatorError("missing", `There is no group "${given.group}"; see upcaster failures list`);
  }
  if (given.unmasked && given.search === undefined)
    throw new OperatorError("invalid", "unmasked says where a search looks, so it needs a search");
  const isId = given.search !== undefined && !given.ids && (await store.get([given.search])).length > 0;
  return {
    ...given,
    ...fixedRange(given),
    ...(isId && { ids: [given.search as string], search: undefined, unmasked: undefined }),
  };
}

/** Each once, oldest first. Throws an OperatorError when one does not exist. */
export async function named(store: FailureStore, ids: readonly string[]): Promise<Failure[]> {
  const found = await store.get([...new Set(ids)].sort());
  const missing = ids.filter((id) => !found.some((failure) => failure.id === id));
  if (missing.length > 0)
    throw new OperatorError("missing", `There is no failure "${missing.slice(0, 5).join('", "')}"`);
  return found;
}

/** A failure that is named by its id is meant in whatever state it is. */
export function statesFor({ state, ids }: Filter, usualStates: readonly FailureState[]): readonly FailureState[] {
  return state ? [state] : ids ? FAILURE_STATES : usualStates;
}

export function groupsFor(all: readonly FailureGroup[], filter: Filter): FailureGroup[] {
  return all.filter(
    ({ id, code, type, overflow }) =>
      (filter.group ?? id) === id && (filter.code ?? code) === code && (overflow || (filter.type ?? type) === type),
  );
}

/** The filter's group, search, value and times aside. */
export function fits({ state, source, fault }: Failure, filter: Filter, states: readonly FailureState[]): boolean {
  const { code, type } = fault;
  return (
    states.includes(state) &&
    (filter.source ?? source) === source &&
    (filter.code ?? code) === code &&
    (filter.type ?? type) === type
  );
}

/** `usualStates` apply when the filter names no state and no ids. */
export async function select(
  store: FailureStore,
  given: Filter,
  usualStates: readonly FailureState[],
): Promise<Selection> {
  const filter = await checked(store, given);
  const states = statesFor(filter, usualStates);
  const groups = groupsFor(await store.groups(), filter);
  const lastFailedAt = Math.max(0, ...groups.map((group) => group.lastFailedAt));
  if (filter.ids) {
    const ids = (await named(store, filter.ids)).map(({ id }) => id);
    return { filter: { ...filter, ids }, states, shelves: [], total: ids.length, lastId: "~", lastFailedAt };
  }
  const shelves = groups.flatMap(({ id, counts }) =>
    states.flatMap((state) => (counts[state] ? { group: id, state } : [])),
  );
  const total = groups.reduce((sum, { counts }) => states.reduce((more, state) => more + counts[state], sum), 0);
  const [lastId = ""] = await store.ids(shelves, { limit: 1, newestFirst: true, cursor: idBounds(filter).below });
  return { filter, states, shelves, total, lastId, lastFailedAt };
}

/** The filter as a job shows it to everyone: with its times fixed, and without a text that may be a masked value. */
export function shownFilter(given: Filter, { filter: { since, until } }: Selection): Filter {
  return { ...given, ...(since && { since }), ...(until && { until }), ...(given.unmasked && { search: MASKED }) };
}

/** Looks at the next `range.limit` failures, and gives those that the filter selects. */
export async function readPage(
  store: FailureStore,
  selection: Selection,
  range: Range,
  searcher: Searcher,
): Promise<Page> {
  const { ids, cursor } = await idsWithin(selection, range, async (bounded) =>
    selection.filter.ids ? withinRange(selection.filter.ids, bounded) : store.ids(selection.shelves, bounded),
  );
  const hits = await selected(store, selection, ids, searcher);
  return { failures: hits.map(({ failure }) => failure), hits, examined: ids.length, cursor };
}

/** What `read` gives of the range, without the ids that are too old or too new for the selection. */
export async function idsWithin(
  { filter, lastId }: Selection,
  range: Range,
  read: (bounded: Range) => Promise<string[]>,
): Promise<{ ids: string[]; cursor?: string }> {
  const { above, below: until } = idBounds(filter);
  // No id sorts between the last one and this.
  const below = `${lastId}!` < until ? `${lastId}!` : until;
  const isWithin = (id: string): boolean => id > above && id < below;
  const start = range.newestFirst ? below : above;
  const isPastStart = range.cursor !== undefined && (range.newestFirst ? range.cursor < below : range.cursor > above);
  const ids = (await read({ ...range, cursor: isPastStart ? range.cursor : start })).filter(isWithin);
  return { ids, cursor: ids.length === range.limit ? ids.at(-1) : undefined };
}

/** Those of these failures that the selection takes, its group and times aside. */
export async function selected(
  store: FailureStore,
  { filter, sources, states, lastFailedAt }: Selection,
  ids: readonly string[],
  searcher: Searcher,
): Promise<Hit[]> {
  const fitting = (await store.get(ids)).filter(
    (failure) =>
      fits(failure, filter, states) &&
      (sources?.includes(failure.source) ?? true) &&
      // A group's times are those of its unresolved failures.
      (filter.ids !== undefined || !UNRESOLVED_STATES.includes(failure.state) || failure.lastFailedAt <= lastFailedAt),
  );
  return matching(store, fitting, filter, searcher);
}

function withinRange(ascending: readonly string[], { limit, cursor, newestFirst }: Range): string[] {
  const onward = ascending.filter((id) => cursor === undefined || (newestFirst ? id < cursor : id > cursor));
  return (newestFirst ? onward.reverse() : onward).slice(0, limit);
}
