import { z } from "zod";
import { filterShape } from "../failures/filter.ts";
import { fixedRange, readTime } from "../failures/time-range.ts";
import { timeShape } from "../io/stores/failure.ts";
import type { StateStore } from "../io/stores/store.ts";
import { readActor } from "./actor.ts";
import { auditLength, BLOCK_SIZE, type BlockSummary, readEntries, readSummaries, type StoredAction } from "./audit.ts";

/** A page ends, with a cursor, after reading this many blocks or passing over this many, so a worker is never held up. */
const BLOCKS_READ = 8;
const BLOCKS_PASSED = 2000;

export const auditQueryShape = z.strictObject({
  action: z.string().min(1).optional().describe("Such as export, reveal, edit, delete, replay, pause or rollout."),
  by: z.string().min(1).optional().describe("The whole name."),
  search: z.string().min(1).max(1000).optional().describe("Text anywhere in the entry, in any case."),
  since: filterShape.shape.since.describe('At or after this: an RFC 3339 time, or an age such as "2h".'),
  until: filterShape.shape.until.describe("Before this time or age."),
  limit: z.coerce.number().int().min(1).max(1000).default(50),
  cursor: z
    .string()
    .regex(/^\d{1,15}-\d{1,15}$/, "expected the cursor of an earlier page")
    .optional(),
});

export const auditPageShape = z.object({
  entries: z.array(
    z.object({
      at: timeShape,
      by: z.string(),
      verified: z.boolean().describe("Whether the user's own token or a trusted proxy proved the name."),
      action: z.string(),
      subject: z.string().optional().describe("The failure, job, release or source that was acted on."),
      detail: z.string().optional(),
      reason: z.string().optional(),
    }),
  ),
  cursor: z.string().optional().describe("Absent on the last page."),
});

export type AuditPage = z.output<typeof auditPageShape>;

export type AuditRequest = z.output<typeof auditQueryShape>;
type AuditQuery = Omit<AuditRequest, "since" | "until"> & { since?: number; until?: number };

/**
 * Newest first. `elsewhere` are entries that are kept outside the log, oldest first.
 * A cursor says how many of each are left, so entries that are added meanwhile do not shift it.
 */
export async function readAudit(
  state: StateStore,
  elsewhere: readonly StoredAction[],
  request: AuditRequest,
): Promise<AuditPage> {
  const { since = "", until = "" } = fixedRange(request);
  const query = { ...request, since: readTime(since), until: readTime(until) };
  const bounds = query.cursor?.split("-").map(Number) ?? [];
  let end = Math.min(bounds[0] ?? Number.POSITIVE_INFINITY, await auditLength(state));
  const others = elsewhere.slice(0, bounds[1]);
  const entries: AuditPage["entries"] = [];
  const isFull = (): boolean => entries.length >= query.limit;
  const take = (entry: StoredAction | undefined): void => {
    if (entry && fits(entry, query)) entries.push({ ...entry, ...readActor(entry.by) });
  };
  const takeOthersAfter = (time: number): void => {
    while (!isFull() && (others.at(-1)?.at ?? time) > time) take(others.pop());
  };

  for await (const [position, entry] of candidates(state, end, query)) {
    if (entry) takeOthersAfter(entry.at);
    if (isFull()) break;
    take(entry);
    end = position;
  }
  if (end === 0) takeOthersAfter(0);
  return {
    entries,
    cursor: end > 0 || others.some((each) => fits(each, query)) ? `${end}-${others.length}` : undefined,
  };
}

/** The entries before `end` with their positions, newest first. A block that cannot fit gives only its start. */
async function* candidates(
  state: StateStore,
  end: number,
  query: AuditQuery,
): AsyncGenerator<[number, StoredAction | undefined]> {
  const blocks = Math.ceil(end / BLOCK_SIZE);
  const first = Math.max(0, blocks - BLOCKS_PASSED);
  const isNarrowed = (query.action ?? query.by ?? query.since ?? query.until) !== undefined;
  const summaries = isNarrowed ? await readSummaries(state, first, blocks) : [];
  for (let [block, read] = [blocks - 1, 0]; block >= first && read < BLOCKS_READ; block--) {
    const [start, summary] = [block * BLOCK_SIZE, summaries[block - first]];
    if (summary && !mayFit(summary, query)) {
      yield [start, undefined];
      continue;
    }
    read++;
    const entries = await readEntries(state, start, Math.min(end, start + BLOCK_SIZE));
    for (let offset = entries.length - 1; offset >= 0; offset--) yield [start + offset, entries[offset]];
  }
}

function mayFit({ actions, names, earliest, latest }: BlockSummary, { action, by, since, until }: AuditQuery): boolean {
  return (
    (action === undefined || actions.includes(action)) &&
    (by === undefined || names.some((name) => readActor(name).by === by)) &&
    (since === undefined || latest >= since) &&
    (until === undefined || earliest < until)
  );
}

function fits({ at, by, action, subject, detail, reason }: StoredAction, query: AuditQuery): boolean {
  const search = query.search?.toLowerCase();
  return (
    mayFit({ actions: [action], names: [by], earliest: at, latest: at }, query) &&
    (search === undefined || [by, action, subject, detail, reason].some((text) => text?.toLowerCase().includes(search)))
  );
}
