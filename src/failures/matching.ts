import type { Inspector } from "../core/inspection/inspector.ts";
import type { Match } from "../core/inspection/match.ts";
import { parseQuery, type Query } from "../core/inspection/query.ts";
import { MASKED } from "../core/masking/mask.ts";
import type { Message } from "../core/messages/message.ts";
import { overflowOf, tallyKeyOf } from "../io/stores/cause.ts";
import type { Failure } from "../io/stores/failure.ts";
import type { FailureStore } from "../io/stores/failure-store.ts";
import { maskOfOtherEditions } from "./editions.ts";
import type { Filter } from "./filter.ts";
import { maskedValue } from "./masked.ts";
import { withMessages } from "./stored-messages.ts";

/** Gives the inspector of the registry in force, whose marks say what cannot be found. */
export type Searcher = () => Inspector;

export interface Hit {
  failure: Failure;
  /** Set by a search. */
  match?: Match;
}

/** Whether the filter asks about what messages hold, which takes a registry. */
export function needsSearcher({ search, value }: Filter): boolean {
  return search !== undefined || value !== undefined;
}

/** Those that fit the filter's search and offending value, in the order given. */
export async function matching(
  store: FailureStore,
  failures: readonly Failure[],
  filter: Filter,
  searcher: Searcher | undefined,
): Promise<Hit[]> {
  if (!needsSearcher(filter)) return failures.map((failure) => ({ failure }));
  const inspector = (searcher as Searcher)();
  const { search, value, unmasked } = filter;
  const candidates = value === undefined ? failures : await withValue(store, failures, filter, inspector);
  if (search === undefined) return candidates.map((failure) => ({ failure }));
  const query = parseQuery(search);
  const hits: Hit[] = [];
  for await (const [failure, message] of withMessages(store, candidates)) {
    let match = inspector.find(message, query, { failure });
    const others = match && (await maskOfOtherEditions(store, failure, inspector));
    if (others) match = inspector.find(message, query, { failure, others });
    if (unmasked) match ??= await hiddenMatch(store, failure, message, query, inspector);
    if (match) hits.push({ failure, match });
  }
  return hits;
}

/** A match in what is masked, or in an edition before the last. It tells nothing of the text around it. */
async function hiddenMatch(
  store: FailureStore,
  failure: Failure,
  latest: Message,
  query: Query,
  inspector: Inspector,
): Promise<Match | undefined> {
  const { id, source, edits = 0 } = failure;
  for (let edition = edits; edition >= 0; edition--) {
    const [message] = edition === edits ? [latest] : await store.messages([{ id, edits: edition }]);
    const match = message && inspector.find({ ...message, source }, query, { failure, edition, reveal: true });
    if (match) return { isWhole: match.isWhole, before: "", text: MASKED, after: "" };
  }
  return undefined;
}

/** `value` is as a group shows it, which is masked by its place alone. */
async function withValue(
  store: FailureStore,
  failures: readonly Failure[],
  { value, group }: Filter,
  inspector: Inspector,
): Promise<Failure[]> {
  const { byPath, paths } = inspector.masker;
  const fitting = failures.filter(({ fault }) => {
    const key = tallyKeyOf(fault);
    const overflow = group === overflowOf(fault).id || undefined;
    return key !== "" && maskedValue(JSON.parse(key) as string, { ...fault, overflow }, byPath) === value;
  });
  if (paths.isEmpty || value === MASKED) return fitting;
  // The value may repeat a field that was marked after it was stored.
  const shown: Failure[] = [];
  for await (const [failure, message] of withMessages(store, fitting)) {
    const { found = "", path } = failure.fault;
    const others = await maskOfOtherEditions(store, failure, inspector);
    if (inspector.view(message, { failure, others }).mask.found(found, path) === byPath.found(found, path))
      shown.push(failure);
  }
  return shown;
}
