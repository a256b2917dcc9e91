import type { StateStore } from "../io/stores/store.ts";

const SOURCES = "sources";

/** What the worker that started last on a source said of itself. It outlasts the worker. */
export interface KnownSource {
  /** The types that it has handlers for. */
  handlers: string[];
  /** The address that it had first, under which its deduplication marks and its bookmark are kept. */
  origin: string;
}

export function announceSource(state: StateStore, address: string, source: KnownSource): Promise<void> {
  return state.putInMap(SOURCES, [[address, JSON.stringify(source)]]);
}

/** By address. */
export async function knownSources(state: StateStore): Promise<Map<string, KnownSource>> {
  return new Map(
    Array.from(await state.readMap(SOURCES), ([address, json]) => [address, JSON.parse(json) as KnownSource]),
  );
}

export function forgetSource(state: StateStore, address: string): Promise<void> {
  return state.removeFromMap(SOURCES, [address]);
}
