import { OperatorError } from "../../base/operator-error.ts";
import type { FailureSettings } from "../../config/failures.ts";
import { type FailureState, UNRESOLVED_STATES } from "../../io/stores/failure.ts";
import { createLease, type Lease } from "../../io/stores/lease.ts";
import type { Store } from "../../io/stores/store.ts";
import { nextId } from "../lifecycle.ts";
import { type Selection, STUCK_STATES, select, shownFilter } from "../selection.ts";
import { checkOwn, REASSIGN_HINT } from "../sources.ts";
import { POSSIBLE_STATES } from "./actions.ts";
import { isOpen, type Job, type JobRequest } from "./job.ts";

const JOBS_KEPT = 100;
const ALL = "jobs";
const OPEN = "jobs:open";

const USUAL_STATES: Record<Job["action"], readonly FailureState[]> = {
  replay: STUCK_STATES,
  archive: STUCK_STATES,
  restore: ["archived"],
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
    if (filter.state && !POSSIBLE_STATES[action].includes(filter.state)) {
      throw new OperatorError(
        "invalid",
        `${action} takes ${POSSIBLE_STATES[action].join(", ")} messages, not ${filter.state} ones`,
      );
    }
    // Those that wait or retry are owed the missing handler too, and would fail one by one.
    const states = action === "replay" && request.skipHandler ? UNRESOLVED_STATES : USUAL_STATES[action];
    const selection = await select(this.#store.failures, filter, states);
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
      total: selection.total,
      examined: 0,
      succeeded: 0,
      failed: 0,
      skipped: 0,
      causes: [],
    };
    await announce?.(job);
    const lease = this.leaseOf(job.id);
    await lease.hold();
    await this.#store.state.putInMap(OPEN, [[job.id, ""]]);
    await this.#store.state.putInMap(ALL, [[job.id, ""]]);
    await this.save({ job, selection, pending: [], isExhausted: false });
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

  async save(record: JobRecord): Promise<void> {
    const { id } = record.job;
    await this.#store.state.set(`job:${id}`, JSON.stringify(record));
    if (!isOpen(record.job)) await this.#store.state.removeFromMap(OPEN, [id]);
  }

  /** Newest first. */
  async list(): Promise<Job[]> {
    return (await this.#listed(ALL)).reverse();
  }

  /** Oldest first. */
  async open(): Promise<Job[]> {
    return (await this.#listed(OPEN)).filter(isOpen);
  }

  /** Ends the job now if nobody runs it, and otherwise after its chunk. */
  async cancel(id: string, by: string): Promise<Job> {
    if (isOpen((await this.read(id)).job)) {
      await this.#store.state.set(`job:${id}:cancelled-by`, by);
      const lease = this.leaseOf(id);
      if (await lease.hold()) {
        await this.endIfCancelled(await this.read(id));
        await lease.release();
      }
    }
    return (await this.read(id)).job;
  }

  async endIfCancelled(record: JobRecord): Promise<void> {
    const by = await this.#store.state.get(`job:${record.job.id}:cancelled-by`);
    if (by !== undefined && isOpen(record.job)) await this.end(record, "cancelled", `Cancelled by ${by}`);
  }

  async end(record: JobRecord, state: Job["state"], reason?: string): Promise<void> {
    Object.assign(record.job, { state, reason, finishedAt: Date.now() });
    await this.save(record);
  }

  async #listed(map: string): Promise<Job[]> {
    const ids = [...(await this.#store.state.readMap(map)).keys()].sort();
    return (await this.#readMany(ids)).map(({ job }) => job);
  }

  async #readMany(ids: readonly string[]): Promise<JobRecord[]> {
    if (ids.length === 0) return [];
    const texts = await this.#store.state.getMany(ids.map((id) => `job:${id}`));
    return texts.flatMap((text) => (text?.startsWith("{") ? (JSON.parse(text) as JobRecord) : []));
  }

  async #forgetOldJobs(): Promise<void> {
    for (const { id } of (await this.list()).slice(JOBS_KEPT).filter((job) => !isOpen(job))) {
      for (const map of [ALL, OPEN]) await this.#store.state.removeFromMap(map, [id]);
      for (const key of [`job:${id}`, `job:${id}:cancelled-by`]) await this.#store.state.delete(key);
    }
  }
}
