import { messageOf } from "../base/fault.ts";
import type { StateStore } from "../io/stores/store.ts";

/** It holds no payload values, and a search text may be one. */
export interface AuditedAction {
  by: string;
  /** A verb, such as "export" or "pause". */
  action: string;
  /** What was acted on, such as a failure's id. */
  subject?: string;
  detail?: string;
  reason?: string;
}

export interface StoredAction extends AuditedAction {
  at: number;
}

/** What a full block holds, so that a filter can pass over it unread. */
export interface BlockSummary {
  actions: string[];
  names: string[];
  earliest: number;
  latest: number;
}

// Entries are numbered from 0 with no gaps, and never change.
export const BLOCK_SIZE = 250;
/** A length that the log has had. It lags behind when a writer was overtaken or killed. */
const KNOWN_LENGTH = "audit:length";
const LOOK_AHEAD = 16;

const entryKey = (position: number): string => `audit:entry:${position}`;
const summaryKey = (block: number): string => `audit:block:${block}`;

/** Call it before the action takes effect, and give the action up if it rejects. */
export async function recordAudit(state: StateStore, entry: AuditedAction): Promise<void> {
  const { by, action, subject, detail, reason } = entry;
  try {
    let position: number;
    let json: string;
    do {
      position = await auditLength(state);
      json = JSON.stringify({ at: Date.now(), by, action, subject, detail, reason } satisfies StoredAction);
    } while (!(await state.compareAndSet(entryKey(position), undefined, json)));
    await state.set(KNOWN_LENGTH, String(position + 1));
    if ((position + 1) % BLOCK_SIZE === 0) await summarise(state, Math.floor(position / BLOCK_SIZE));
  } catch (error) {
    throw new Error(`Cannot ${action}, because the audit log cannot be written: ${messageOf(error)}`, { cause: error });
  }
}

export async function auditLength(state: StateStore): Promise<number> {
  for (let length = Number((await state.get(KNOWN_LENGTH)) ?? 0); ; length += LOOK_AHEAD) {
    const free = (await state.getMany(keysOf(entryKey, length, length + LOOK_AHEAD))).indexOf(undefined);
    if (free >= 0) return length + free;
  }
}

/** Oldest first, without the one at `end`. */
export async function readEntries(
  state: StateStore,
  start: number,
  end: number,
): Promise<(StoredAction | undefined)[]> {
  return (await state.getMany(keysOf(entryKey, start, end))).map((json) => json && JSON.parse(json));
}

/** A block has none until it is full, or if its last writer was killed. */
export async function readSummaries(
  state: StateStore,
  start: number,
  end: number,
): Promise<(BlockSummary | undefined)[]> {
  return (await state.getMany(keysOf(summaryKey, start, end))).map((json) => json && JSON.parse(json));
}

async function summarise(state: StateStore, block: number): Promise<void> {
  const entries = (await readEntries(state, block * BLOCK_SIZE, (block + 1) * BLOCK_SIZE)).flatMap(
    (each) => each ?? [],
  );
  const times = entries.map(({ at }) => at);
  const summary: BlockSummary = {
    actions: [...new Set(entries.map(({ action }) => action))],
    names: [...new Set(entries.map(({ by }) => by))],
    earliest: Math.min(...times),
    latest: Math.max(...times),
  };
  await state.set(summaryKey(block), JSON.stringify(summary));
}

function keysOf(keyOf: (index: number) => string, start: number, end: number): string[] {
  return Array.from({ length: end - start }, (_, offset) => keyOf(start + offset));
}
