import type { Failure, FailureState } from "../io/stores/failure.ts";
import type { FailureStore } from "../io/stores/failure-store.ts";
import type { Filter } from "./filter.ts";
import { fits, groupsFor, named } from "./selection.ts";
import { idBounds } from "./time-range.ts";

const CHUNK = 200;

/**
 * Every failure that fits, a chunk at a time: first those with no ordering key, oldest first, then the rest in the order
 * of their places in line. Unlike a selection, it follows a failure whose state or cause changes meanwhile.
 */
export async function* inLineOrder(
  store: FailureStore,
  filter: Filter,
  states: readonly FailureState[],
): AsyncGenerator<Failure[]> {
  const read = async (ids: readonly string[]): Promise<Failure[]> =>
    (await store.get(ids)).filter((failure) => fits(failure, filter, states));
  const keyed: string[] = [];
  for await (const ids of idChunks(store, filter, states)) {
    const places = await store.places(ids);
    for (const [index, place] of places.entries()) if (place !== undefined) keyed.push(`${place} ${ids[index]}`);
    const keyless = await read(ids.filter((_id, index) => places[index] === undefined));
    if (keyless.length > 0) yield keyless;
  }
  keyed.sort();
  for (let at = 0; at < keyed.length; at += CHUNK) {
    const chunk = await read(keyed.slice(at, at + CHUNK).map((entry) => entry.slice(entry.indexOf(" ") + 1)));
    if (chunk.length > 0) yield chunk;
  }
}

async function* idChunks(
  store: FailureStore,
  filter: Filter,
  states: readonly FailureState[],
): AsyncGenerator<string[]> {
  const { above, below } = idBounds(filter);
  if (filter.ids) {
    yield (await named(store, filter.ids)).map(({ id }) => id).filter((id) => id > above && id < below);
    return;
  }
  const shelves = async (): Promise<{ group: string; state: FailureState }[]> =>
    groupsFor(await store.groups(), filter).flatMap(({ id }) => states.map((state) => ({ group: id, state })));
  // The newest at the start is the last, or a steady stream of new failures would keep it going.
  const [lastId = ""] = await store.ids(await shelves(), { limit: 1, newestFirst: true, cursor: below });
  for (let cursor = above; cursor < lastId; ) {
    const ids = (await store.ids(await shelves(), { limit: CHUNK, cursor })).filter((id) => id <= lastId);
    yield ids;
    cursor = ids[CHUNK - 1] ?? lastId;
  }
}
