import { ByteBudget } from "../base/byte-budget.ts";
import { messageOf } from "../base/fault.ts";
import type { Log } from "../base/log.ts";
import { OutageRetrier } from "../base/outage.ts";
import { Ticker, within } from "../base/timers.ts";
import type { FailureSettings } from "../config/failures.ts";
import { DEFAULT_CRASH_LIMIT } from "../config/failures.ts";
import type { Failure } from "../io/stores/failure.ts";
import type { Lease } from "../io/stores/lease.ts";
import type { Store } from "../io/stores/store.ts";
import { Indexer } from "./indexer.ts";
import { isFor, type Job } from "./jobs/job.ts";
import { type JobSetup, runJob } from "./jobs/run.ts";
import { JobStore } from "./jobs/store.ts";
import type { RetryPolicyFor } from "./lifecycle.ts";
import { ParkedRelease } from "./parked.ts";
import type { Reprocessor } from "./reprocessor.ts";
import { isSuspect, retry } from "./retries.ts";
import { ROUND_BYTES } from "./retry-round.ts";

const POLL_MS = 100;
const JOB_POLL_MS = 250;
const UPKEEP_MS = 30_000;
const INDEXING_DELAY_MS = 1000;
const CHUNK = 100;
/** Slow retries are left running while others start, up to this many. */
const MOST_RETRIES_AT_ONCE = 500;
const MOST_JOBS_AT_ONCE = 4;
const DAY_MS = 24 * 3600_000;

/** Other work that a worker does in the background. */
export interface Upkeep {
  /** Tells whether there is more to do at once. */
  step(): Promise<boolean>;
  readonly isCurrent: boolean;
  close(): Promise<void>;
}

export interface RunnerSetup extends Pick<JobSetup, "eraseCopies" | "sources" | "searcher" | "prepare" | "canPublish"> {
  store: Store;
  log: Log;
  reprocessor: Reprocessor;
  retryPolicyFor: RetryPolicyFor;
  settings: FailureSettings;
  crashLimit?: number;
  retention?: Upkeep;
}

/** The background work on stored failures. A worker does all of it; a command or a lone dashboard only bulk actions. */
export class FailureRunner {
  readonly jobs: JobStore;
  readonly #setup: JobSetup;
  readonly #given: RunnerSetup;
  readonly #tickers: Ticker[] = [];
  readonly #runningJobs = new Map<string, Promise<void>>();
  readonly #retries = new Map<Promise<unknown>, readonly Failure[]>();
  readonly #parked: ParkedRelease;
  #indexer: Indexer | undefined;
  #isStopped = false;
  #areRetriesHeld = false;
  #purgeAt = 0;
  #complainedAt = Number.NEGATIVE_INFINITY;

  constructor(given: RunnerSetup) {
    const { store, settings, crashLimit = DEFAULT_CRASH_LIMIT } = given;
    const outage = new OutageRetrier({ givesUp: () => this.#isStopped, onStart: this.#complain });
    this.#given = given;
    this.jobs = new JobStore(store, settings);
    this.#setup = {
      ...given,
      failures: store.failures,
      jobs: this.jobs,
      crashLimit,
      claimMs: settings.claimMs,
      underWay: new Set(),
      inFlight: new ByteBudget(ROUND_BYTES),
      persist: (writes) => outage.retry(() => store.failures.write(writes)),
      isStopping: () => this.#isStopped,
    };
    this.#parked = new ParkedRelease(this.#setup);
  }

  /** Runs due retries, releases parked failures and deletes resolved ones past their retention. */
  startRetries(): void {
    this.#repeat(() => this.#retryDue(), POLL_MS);
    this.#repeat(() => this.#upkeep(), POLL_MS);
    const { retention } = this.#given;
    if (retention) this.#repeat(() => retention.step(), POLL_MS);
  }

  /** While held, no automatic retry starts. Jobs go on, since a person asked for them. */
  holdRetries(areHeld: boolean): void {
    this.#areRetriesHeld = areHeld;
  }

  get isRetrying(): boolean {
    return this.#retries.size > 0;
  }

  /** Indexes what is stored without today's search keys. */
  startIndexing(): void {
    const indexer = new Indexer(this.#given.store, this.#given.reprocessor);
    this.#indexer = indexer;
    this.#tickers.push(new Ticker(() => indexer.step(), this.#complain, INDEXING_DELAY_MS));
  }

  /** Takes on the open jobs of its source that nobody holds and `wants` accepts. */
  startJobs(wants: (job: Job) => Promise<boolean> | boolean = () => true): void {
    this.#repeat(async () => {
      for (const job of await this.#openJobs()) {
        if (this.#runningJobs.has(job.id) || this.#runningJobs.size >= MOST_JOBS_AT_ONCE || !(await wants(job)))
          continue;
        const running = this.runJob(job.id, this.jobs.leaseOf(job.id)).catch(this.#complain);
        this.#runningJobs.set(
          job.id,
          running.then(() => void this.#runningJobs.delete(job.id)),
        );
      }
      return false;
    }, JOB_POLL_MS);
  }

  /** Works on a job here until it ends. Does nothing while another process holds the lease. */
  runJob(id: string, lease: Lease): Promise<void> {
    return runJob(id, lease, this.#setup);
  }

  /** Tries one failure here and now. False when someone else changed it first. */
  async retryNow(failure: Failure): Promise<boolean> {
    return (await retry([failure], this.#setup)).size > 0;
  }

  /** Lets the parked failures through that the registry now knows. */
  registryChanged(): void {
    this.#parked.registryChanged();
    this.#purgeAt = 0;
  }

  /** True when no job is open and nothing is due or running. A retry whose time has not come does not count. */
  async isIdle(): Promise<boolean> {
    return (
      this.#retries.size === 0 &&
      (this.#given.retention?.isCurrent ?? true) &&
      (await this.#openJobs()).length === 0 &&
      (await this.#parked.isCurrent()) &&
      (await this.#due(1)).length === 0 &&
      this.#retries.size === 0
    );
  }

  /** Resolves once the attempts under way have ended and their outcomes are stored. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    await Promise.all(this.#tickers.map((ticker) => ticker.stop()));
    await Promise.all([...this.#runningJobs.values(), ...this.#retries.keys(), this.#indexer?.close()]);
    await this.#given.retention?.close();
  }

  /** Up to `limit` of each source. */
  async #due(limit: number): Promise<Failure[]> {
    const { failures, sources } = this.#setup;
    return (await Promise.all(sources.map((source) => failures.due(source, Date.now(), limit)))).flat();
  }

  async #openJobs(): Promise<Job[]> {
    return (await this.jobs.open()).filter((job) => isFor(job, this.#setup.sources));
  }

  /** `step` tells whether there may be more to do at once. Live traffic gets a turn between steps either way. */
  #repeat(step: () => Promise<boolean>, pauseMs: number): void {
    this.#tickers.push(new Ticker(async () => ((await step()) ? 1 : pauseMs), this.#complain, pauseMs));
  }

  async #retryDue(): Promise<boolean> {
    if (this.#areRetriesHeld) return false;
    const { canPublish, underWay } = this.#setup;
    const isUnderWay = ({ id }: Failure): boolean => [...underWay].some((ids) => ids.has(id));
    const running = [...this.#retries.values()].flat().filter(isUnderWay);
    const bytes = running.reduce((sum, failure) => sum + (failure.bytes ?? 0), 0);
    if (!canPublish() || running.length >= MOST_RETRIES_AT_ONCE || bytes >= ROUND_BYTES) return false;
    const due = (await this.#due(CHUNK)).filter((failure) => !isUnderWay(failure));
    if (due.length === 0) return false;
    const hasSuspect = due.some(isSuspect);
    if (hasSuspect) await Promise.all(this.#retries.keys());
    if (this.#areRetriesHeld) return false;
    const retrying = retry(due, this.#setup)
      .catch(this.#complain)
      .finally(() => this.#retries.delete(retrying));
    this.#retries.set(retrying, due);
    await (hasSuspect ? retrying : within<unknown>(POLL_MS, retrying, () => {}));
    return true;
  }

  async #upkeep(): Promise<boolean> {
    await this.#parked.step();
    if (performance.now() < this.#purgeAt) return false;
    const expiry = Date.now() - this.#given.settings.retentionDays * DAY_MS;
    if ((await this.#setup.failures.purgeResolved(expiry, CHUNK)) > 0) return true;
    this.#purgeAt = performance.now() + UPKEEP_MS;
    return false;
  }

  readonly #complain = (error: unknown): void => {
    if (performance.now() - this.#complainedAt < UPKEEP_MS) return;
    this.#complainedAt = performance.now();
    const { log, store } = this.#given;
    log.warn({ store: store.address, reason: messageOf(error) }, "stored failures cannot be worked on; retrying");
  };
}
