import type { StateStore } from "../io/stores/store.ts";
import { nextId } from "./lifecycle.ts";

const LATEST = "erasure";

/** Stands for a text that may have quoted a deleted message. */
export const ERASED = "(erased)";

/** Tells each process that holds excerpts of messages in memory to drop them before it writes again. */
export function announceErasure(state: StateStore): Promise<void> {
  return state.set(LATEST, nextId());
}

/** Changes with each erasure. Undefined before the first. */
export function latestErasure(state: StateStore): Promise<string | undefined> {
  return state.get(LATEST);
}
