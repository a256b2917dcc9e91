import { randomUUID } from "node:crypto";
import type { StateStore } from "./store.ts";

/** A right that one holder has at a time, and that lapses when its holder dies. */
export interface Lease {
  /** Takes it, or extends it for its holder. False when someone else has it. */
  hold(): Promise<boolean>;
  /** Does nothing when someone else has it. */
  release(): Promise<void>;
}

export function createLease(state: StateStore, name: string, ttlMs: number): Lease {
  const key = `lease:${name}`;
  const holder = randomUUID();
  return {
    async hold() {
      return (
        (await state.compareAndSet(key, holder, holder, ttlMs)) || state.compareAndSet(key, undefined, holder, ttlMs)
      );
    },
    async release() {
      await state.compareAndSet(key, holder, undefined);
    },
  };
}
