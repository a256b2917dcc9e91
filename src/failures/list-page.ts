import { setImmediate as nextTurn } from "node:timers/promises";
import type { FailureStore } from "../io/stores/failure-store.ts";
import { type Hit, needsSearcher, type Searcher } from "./matching.ts";
import { readPage, type Selection } from "./selection.ts";

/** A page is given after this long with what it has, and a cursor. */
export const BUDGET_MS = 50;
export const CHUNK = 200;

export interface HitPage {
  hits: Hit[];
  examined: number;
  cursor?: string;
}

/** Newest first. */
export async function listPage(
  store: FailureStore,
  selection: Selection,
  searcher: Searcher,
  limit: number,
  from?: string,
): Promise<HitPage> {
  const deadline = performance.now() + BUDGET_MS;
  const hits: Hit[] = [];
  let [cursor, examined] = [from, 0];
  do {
    const range = { limit: needsSearcher(selection.filter) ? CHUNK : limit - hits.length, cursor, newestFirst: true };
    const page = await readPage(store, selection, range, searcher);
    hits.push(...page.hits);
    [cursor, examined] = [page.cursor, examined + page.examined];
    await nextTurn();
  } while (cursor !== undefined && hits.length < limit && performance.now() < deadline);
  return { hits: hits.slice(0, limit), examined, cursor: hits.length > limit ? hits[limit - 1]?.failure.id : cursor };
}
