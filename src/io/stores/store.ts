import type { Log } from "../../base/log.ts";
import { SetupError } from "../../base/problems.ts";
import type { FailureStore } from "./failure-store.ts";

export const STORE_FORMAT = 4;

export interface StoreContext {
  baseDir: string;
  /** Stores opened under different names never see each other's data. */
  name: string;
  log: Log;
  /** With this, a store that is down is waited for until it aborts, rather than for a few seconds. */
  signal?: AbortSignal;
}

/**
 * Shared by any number of processes. A write is durable when it resolves. While the store is down, calls reject,
 * and a write that rejected may or may not have happened.
 */
export interface Store {
  /** Names the place without credentials. */
  readonly address: string;
  /** Why its connection is down, while it is. A call that fails meanwhile may not say. */
  readonly trouble?: string | undefined;
  readonly failures: FailureStore;
  readonly state: StateStore;
  /** Ways it could lose data, each with the setting to change. None when the options accept data loss. */
  durabilityProblems(): Promise<string[]>;
  /** Undefined for a Redis that does not show it to this user. */
  usage(): Promise<StoreUsage | undefined>;
  /** The names that the store has been opened under, in order. On Redis, only those that are in today's format. */
  fleets(): Promise<string[]>;
  close(): Promise<void>;
}

/** Of the whole file or server, which other names and programs may share. */
export interface StoreUsage {
  bytes: number;
  /** Absent when no limit is known. */
  freeBytes?: number;
}

/** Text values and maps, each kind with its own names. Every call is atomic. */
export interface StateStore {
  get(key: string): Promise<string | undefined>;
  getMany(keys: readonly string[]): Promise<(string | undefined)[]>;
  set(key: string, value: string, ttlMs?: number): Promise<void>;
  setMany(entries: Iterable<readonly [string, string]>, ttlMs?: number): Promise<void>;
  /** Writes only if the value is `expected`. Undefined means absent, on both sides. */
  compareAndSet(key: string, expected: string | undefined, value: string | undefined, ttlMs?: number): Promise<boolean>;
  delete(key: string): Promise<void>;

  putInMap(map: string, entries: Iterable<readonly [string, string]>): Promise<void>;
  removeFromMap(map: string, fields: readonly string[]): Promise<void>;
  /** Adds whole numbers to fields; an absent field counts as 0. */
  incrementInMap(map: string, amounts: Iterable<readonly [string, number]>): Promise<void>;
  readMap(map: string): Promise<Map<string, string>>;
  deleteMap(map: string): Promise<void>;
}

export function checkStoreFormat(address: string, format: number): void {
  if (format <= STORE_FORMAT) return;
  const message = `has store format ${format}, and this release reads up to ${STORE_FORMAT}; upgrade Upcaster`;
  throw new SetupError([{ file: address, message }]);
}

export function logUpgrade(log: Log, address: string): void {
  log.info({ store: address, format: STORE_FORMAT }, "upgrading the store, which takes a while for a large one");
}
