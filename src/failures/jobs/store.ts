import { OperatorError } from "../../base/operator-error.ts";
import type { FailureSettings } from "../../config/failures.ts";
import { FAILURE_STATES, type FailureState, UNRESOLVED_STATES } from "../../io/stores/failure.ts";
import { createLease, type Lease } from "../../io/stores/lease.ts";
import type { StateStore, Store } from "../../io/stores/store.ts";
import { latestErasure } from "../erasure.ts";
import { nextId } from "../lifecycle.ts";
import { Patch } from "../patch/patch.ts";
import { type Selection, STUCK_STATES, select, shownFilter } from "../selection.ts";
import { checkOwn, REASSIGN_HINT } from "../sources.ts";
import { POSSIBLE_STATES } from "./actions.ts";
import { dropExcerpts, dropTypedText, hasTypedText } from "./excerpts.ts";
import { erases, isNarrowed, isOpen, type Job, type JobRequest } from "./job.ts";

const JOBS_KEPT = 100;
const ALL = "jobs";
const OPEN = "jobs:open";
/** Open jobs that a worker of an earlier release must not see: it would ignore a limit or a patch, and replay them all. */
const OPEN_NEWER = "jobs:open:2";

const USUAL_STATES: Record<Job["action"], readonly FailureState[]> = {
  replay: STUCK_STATES,
  archive: STUCK_STATES,
  restore: ["archived"],
  delete: FAILURE_STATES,
};

/** A job with its bookmark. Only the holder of its lease writes it. */
export interface JobRecord {
  job: Job;
  selection: Selection;
  /** Everything up to this id is counted, or is in `pending`. */
  cursor?: string;
  /** The chunk under way. */
  pending: string[];
  isExhausted: boolean;
  /** The latest erasure when it was posted. */
  erasure?: string;
}

/** The bulk actions of a fleet, kept in its store. */
export class JobStore {
  readonly #store: Store;
  readonly #settings: FailureSettings;

  constructor(store: Store, settings: FailureSettings) {
    this.#store = store;
    this.#settings = settings;
  }

  /**
   * Freezes the selection, which is of the failures of `source` unless the filter names another source or ids.
   * The caller holds the lease, and releases it to let any worker of `source` run the job.
   * Nothing is stored until `announce` has resolved.
   */
  async post(
    request: JobRequest,
    by: string,
    sources: readonly string[],
    announce?: (job: Job) => Promise<void>,
  ): Promise<{ job: Job; lease: Lease }> {
    const { action, filter } = request;
    checkRequest(request);
    const erasure = await latestErasure(this.#store.state);
    // Those that wait or retry are owed the missing handler too, and would fail one by one.
    const states = action === "replay" && request.skipHandler ? UNRESOLVED_STATES : USUAL_STATES[action];
    const selected = await select(this.#store.failures, filter, states);
    const selection = action === "delete" ? followingChanges(selected) : selected;
    const { ids } = selection.filter;
    const source = sources.find((each) => each === filter.source) ?? (sources[0] as string);
    if (!ids && !filter.source && sources.length > 1) selection.sources = sources;
    else if (!ids) selection.filter = { ...selection.filter, source: filter.source ?? source };
    if (action === "replay") {
      if ((filter.source ?? source) !== source)
        throw new OperatorError(
          "conflict",
          `This config reads ${sources.join(" and ")}, not ${filter.source}. ${REASSIGN_HINT}`,
        );
      for (const failure of ids ? await this.#store.failures.get(ids) : []) checkOwn(failure, sources);
    }
    const job: Job = {
      ...request,
      filter: shownFilter(filter, selection),
      rate: request.rate ?? this.#settings.replayRate,
      id: nextId(),
      by,
      source,
      state: "queued",
      createdAt: Date.now(),
      total: Math.min(selection.total, request.limit ?? selection.total),
      examined: 0,
      succeeded: 0,
      failed: 0,
      skipped: 0,
      causes: [],
    };
    await announce?.(job);
    const lease = this.leaseOf(job.id);
    await lease.hold();
    await this.#store.state.putInMap(isNewer(request) ? OPEN_NEWER : OPEN, [[job.id, ""]]);
    await this.#store.state.putInMap(ALL, [[job.id, ""]]);
    await this.save({ job, selection, pending: [], isExhausted: false, erasure });
    await this.#forgetOldJobs();
    return { job, lease };
  }

  leaseOf(id: string): Lease {
    return createLease(this.#store.state, `job:${id}`, this.#settings.claimMs);
  }

  /** Throws an OperatorError when there is no such job. */
  async read(id: string): Promise<JobRecord> {
    const [record] = await this.#readMany([id]);
    if (!record) throw new OperatorError("missing", `There is no job "${id}"; see upcaster failures jobs`);
    return record;
  }

  /** What an erasure has taken from the store meanwhile is not written back. */
  async save(record: JobRecord): Promise<void> {
    const { job } = record;
    const { state, failures } = this.#store;
    for (let erasure = await latestErasure(state), isWritten = false; !isWritten; ) {
      if (erasure !== record.erasure) {
        await dropExcerpts(job, failures);
        if (!isOpen(job)) dropTypedText(record);
      }
      await state.set(`job:${job.id}`, JSON.stringify(record));
      // An open job is saved again soon.
      const latest = isOpen(job) ? erasure : await latestErasure(state);
      [isWritten, erasure] = [latest === erasure, latest];
    }
    if (!isOpen(job)) for (const map of [OPEN, OPEN_NEWER]) await state.removeFromMap(map, [job.id]);
  }

  /** Takes what may quote a deleted message out of the other jobs, and tells which still hold some. */
  async dropQuotes(exceptId: string): Promise<string[]> {
    const leftovers: string[] = [];
    for (const record of await this.#listed(ALL)) {
      const { job } = record;
      if (job.id === exceptId) continue;
      if (!isOpen(job)) await this.save(record);
      else if (hasTypedText(job) || job.causes.length > 0)
        leftovers.push(`Job ${job.id} is under way, and may hold a search text, a patch or an error until it ends.`);
    }
    return leftovers;
  }

  /** Newest first. */
  async list(): Promise<Job[]> {
    return (await this.#listed(ALL)).map(({ job }) => job).reverse();
  }

  /** Oldest first. */
  async open(): Promise<Job[]> {
    return (await this.#listed(OPEN, OPEN_NEWER)).map(({ job }) => job).filter(isOpen);
  }

  /** Ends the job now if nobody runs it, and otherwise after its chunk. A delete is ended by whoever runs it. */
  async cancel(id: string, by: string): Promise<Job> {
    const { job } = await this.read(id);
    if (isOpen(job)) {
      await this.#store.state.set(`job:${id}:cancelled-by`, by);
      const lease = this.leaseOf(id);
      if (await lease.hold()) {
        const record = await this.read(id);
        // What it has deleted so far has copies, which must go too.
        if (!erases(job) || record.job.state === "queued") await this.endIfCancelled(record);
        await lease.release();
      }
    }
    return (await this.read(id)).job;
  }

  /** `beforeEnd` is called only when it is cancelled. */
  async endIfCancelled(record: JobRecord, beforeEnd?: () => Promise<void>): Promise<void> {
    const by = await this.#store.state.get(`job:${record.job.id}:cancelled-by`);
    if (by === undefined || !isOpen(record.job)) return;
    await beforeEnd?.();
    await this.end(record, "cancelled", `Cancelled by ${by}`);
  }

  async end(record: JobRecord, state: Job["state"], reason?: string): Promise<void> {
    Object.assign(record.job, { state, reason, finishedAt: Date.now() });
    // Even a dry run names whom an erasure is about.
    if (record.job.action === "delete") dropTypedText(record);
    await this.save(record);
  }

  async #listed(...names: string[]): Promise<JobRecord[]> {
    const maps = await Promise.all(names.map((name) => this.#store.state.readMap(name)));
    return this.#readMany(maps.flatMap((map) => [...map.keys()]).sort());
  }

  async #readMany(ids: readonly string[]): Promise<JobRecord[]> {
    if (ids.length === 0) return [];
    const texts = await this.#store.state.getMany(ids.map((id) => `job:${id}`));
    return texts.flatMap((text) => (text?.startsWith("{") ? (JSON.parse(text) as JobRecord) : []));
  }

  async #forgetOldJobs(): Promise<void> {
    for (const { id } of (await this.list()).slice(JOBS_KEPT).filter((job) => !isOpen(job))) {
      for (const map of [ALL, OPEN, OPEN_NEWER]) await this.#store.state.removeFromMap(map, [id]);
      for (const key of [`job:${id}`, `job:${id}:cancelled-by`]) await this.#store.state.delete(key);
    }
  }
}

/** Undefined once it has been forgotten. */
export async function findJob(state: StateStore, id: string): Promise<Job | undefined> {
  const json = await state.get(`job:${id}`);
  return json === undefined ? undefined : (JSON.parse(json) as JobRecord).job;
}

/** Throws an OperatorError, or a SetupError for the patch. */
function checkRequest({ action, filter, all, patch, reveal }: JobRequest): void {
  if (filter.state && !POSSIBLE_STATES[action].includes(filter.state)) {
    throw new OperatorError(
      "invalid",
      `${action} takes ${POSSIBLE_STATES[action].join(", ")} messages, not ${filter.state} ones`,
    );
  }
  if (action === "delete" && !all && !isNarrowed(filter))
    throw new OperatorError("invalid", 'A delete needs a filter. To delete every failure, say so with "all".');
  if (reveal && patch === undefined) throw new OperatorError("invalid", "reveal is only for a replay with a patch");
  if (patch === undefined) return;
  if (action !== "replay") throw new OperatorError("invalid", `Only a replay takes a patch; ${action} does not`);
  new Patch(patch);
}

/** Whether it asks for something that came with store format 4. */
function isNewer({
  action,
  limit,
  patch,
  release,
  filter: { search, unmasked, value, since, until },
}: JobRequest): boolean {
  return (
    action === "delete" || [limit, patch, release, unmasked, value, since, until, search?.includes("=")].some(Boolean)
  );
}

/** An erasure also takes the failures that fail again or change their state while it runs. */
function followingChanges(selection: Selection): Selection {
  const groups = [...new Set(selection.shelves.map(({ group }) => group))];
  const shelves = groups.flatMap((group) => selection.states.map((state) => ({ group, state })));
  return { ...selection, shelves, lastFailedAt: Number.MAX_SAFE_INTEGER };
}
