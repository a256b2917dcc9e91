import { setImmediate as nextTurn } from "node:timers/promises";
import { parseQuery } from "../core/inspection/query.ts";
import { causeOf } from "../io/stores/cause.ts";
import { firstOfRange } from "../io/stores/encoding.ts";
import type { FailureStore, Range } from "../io/stores/failure-store.ts";
import { termOf } from "../planning/search-keys.ts";
import { BUDGET_MS, CHUNK, type HitPage } from "./list-page.ts";
import type { Hit, Searcher } from "./matching.ts";
import { type Bookmark, bookmarkOf, cursorOf } from "./search-bookmark.ts";
import { idsWithin, type Selection, selected } from "./selection.ts";

/** Parts of values are held back until this many failures have been searched for a whole one. */
const MOST_RANKED = 20_000;
/** A store this small is searched in one answer. */
const FEW = 3 * CHUNK;
/** The most ids that a cursor carries. */
const MOST_LISTED = 40;

export interface SearchSetup {
  store: FailureStore;
  searcher: Searcher;
  /** False while the indexer has work left. */
  isIndexComplete(): Promise<boolean>;
}

/** One page of a search: hits from the index, other whole values, then parts of values, each newest first and once. */
export class RankedSearch {
  readonly #setup: SearchSetup;
  readonly #selection: Selection;
  readonly #limit: number;
  readonly #terms: readonly string[];
  readonly #hits: Hit[] = [];
  #examined = 0;

  /** The selection's filter has a search. */
  constructor(setup: SearchSetup, selection: Selection, limit: number) {
    this.#setup = setup;
    this.#selection = selection;
    this.#limit = limit;
    this.#terms = parseQuery(selection.filter.search as string).values.map(termOf);
  }

  async page(cursor: string | undefined): Promise<HitPage> {
    const deadline = performance.now() + BUDGET_MS;
    const isSmall = this.#selection.total <= FEW;
    let next: Bookmark | undefined = bookmarkOf(cursor);
    while (next && this.#hits.length < this.#limit) {
      const { pass }: Bookmark = next;
      next = pass === "index" ? await this.#lookUp(next) : await this.#scan(next);
      await nextTurn();
      // A cursor amid the index would name a failure that holds the value, though it may be masked there.
      if (isSmall || next?.pass === "index") continue;
      if (pass === "index" ? this.#hits.length > 0 : performance.now() > deadline) break;
    }
    return { hits: this.#hits, examined: this.#examined, cursor: next && cursorOf(next) };
  }

  async #lookUp(from: Bookmark): Promise<Bookmark> {
    const { store, searcher, isIndexComplete } = this.#setup;
    const range = { limit: Math.min(CHUNK, Math.max(this.#limit, 20)), cursor: from.at, newestFirst: true };
    const { ids, cursor } = await idsWithin(this.#selection, range, (bounded) => this.#find(bounded));
    let { indexed } = from;
    for (const hit of await selected(store, this.#selection, ids, searcher)) {
      if (!this.#isFromIndex(hit)) continue;
      // Later on, an index that is still growing could not tell which hits it gave.
      if (indexed?.length === MOST_LISTED && !(await isIndexComplete())) return { pass: "whole", indexed, seen: 0 };
      indexed = indexed && indexed.length < MOST_LISTED ? [...indexed, hit.failure.id] : undefined;
      if (this.#hits.push(hit) === this.#limit) return { ...from, indexed, at: hit.failure.id };
    }
    return { pass: cursor === undefined ? "whole" : "index", indexed, at: cursor, seen: 0 };
  }

  async #scan(from: Bookmark): Promise<Bookmark | undefined> {
    const { store, searcher } = this.#setup;
    const { pass, seenTo } = from;
    const range = { limit: CHUNK, cursor: from.at, newestFirst: true };
    const chunk = await idsWithin(this.#selection, range, (bounded) => store.ids(this.#selection.shelves, bounded));
    const isUnseen = (id: string): boolean => seenTo === undefined || id < seenTo;
    const found = await selected(store, this.#selection, chunk.ids, searcher);
    const wanted = found.filter(({ failure, match }) => (match?.isWhole ? isUnseen(failure.id) : pass === "rest"));
    const wereGiven = await Promise.all(wanted.map((hit) => this.#wasGiven(hit, from)));
    const fresh = wanted.filter((_hit, index) => !wereGiven[index]);
    const taken = fresh.slice(0, this.#limit - this.#hits.length);
    const at = taken.length < fresh.length ? taken.at(-1)?.failure.id : chunk.cursor;
    const isPassed = (id: string): boolean => at === undefined || id >= at;
    const examined = chunk.ids.filter((id) => isPassed(id) && isUnseen(id)).length;
    this.#hits.push(...taken);
    this.#examined += examined;
    if (pass === "rest") return at === undefined ? undefined : { ...from, at };

    const firstPart =
      from.firstPart ?? found.find(({ failure, match }) => !match?.isWhole && isPassed(failure.id))?.failure.id;
    const seen = from.seen + examined;
    if (at !== undefined && seen < MOST_RANKED) return { ...from, at, seen, firstPart };
    const start = firstPart === undefined ? at : `${firstPart}!`;
    return start === undefined ? undefined : { pass: "rest", at: start, indexed: from.indexed, seen, seenTo: at ?? "" };
  }

  /** The index knows no groups. Those of an overflow group are left to the scan. */
  #isFromIndex({ failure, match }: Hit): boolean {
    const { group } = this.#selection.filter;
    return match?.isWhole === true && (group === undefined || causeOf(failure.fault).id === group);
  }

  async #wasGiven(hit: Hit, { indexed }: Bookmark): Promise<boolean> {
    const { id } = hit.failure;
    if (indexed) return indexed.includes(id);
    if (!this.#isFromIndex(hit)) return false;
    return (await this.#find({ limit: 1, cursor: `${id}!`, newestFirst: true }))[0] === id;
  }

  async #find(range: Range): Promise<string[]> {
    const found = await Promise.all(this.#terms.map((term) => this.#setup.store.find(term, range)));
    return firstOfRange([[...new Set(found.flat())]], range);
  }
}
