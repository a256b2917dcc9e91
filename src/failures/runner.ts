import { setTimeout as delay } from "node:timers/promises";
import { messageOf } from "../fault.ts";
import type { Log } from "../log.ts";
import type { FailureWrite } from "../store/failure-store.ts";
import type { Store } from "../store/store.ts";
import { Ticker } from "../ticker.ts";
import { JobBoard } from "./jobs/board.ts";
import type { Job } from "./jobs/job.ts";
import { type JobSetup, runJob } from "./jobs/run.ts";
import type { RetryPolicyFor } from "./lifecycle.ts";
import { releaseParked } from "./parked.ts";
import type { Reprocessor } from "./reprocessor.ts";
import { retry } from "./retries.ts";
import type { FailureSettings } from "./settings.ts";

const POLL_MS = 100;
const JOB_POLL_MS = 250;
/** Parked failures are looked at unasked too: a worker with an older registry may have parked them since. */
const UPKEEP_MS = 30_000;
const CHUNK = 100;
const MOST_JOBS_AT_ONCE = 4;
const DAY_MS = 24 * 3600_000;

export interface RunnerSetup extends Pick<JobSetup, "searcher" | "prepare" | "canPublish"> {
  store: Store;
  log: Log;
  reprocessor: Reprocessor;
  retryPolicyFor: RetryPolicyFor;
  settings: FailureSettings;
}

/** The background work on stored failures. A worker does all of it; a command or a lone dashboard only bulk actions. */
export class FailureRunner {
  /** For doing a retry or a job directly. */
  readonly setup: JobSetup;
  readonly #given: RunnerSetup;
  readonly #tickers: Ticker[] = [];
  readonly #jobs = new Map<string, Promise<void>>();
  #isStopped = false;
  #isRetrying = false;
  #registryEdition = 1;
  #checkedEdition = 0;
  #upkeepAt = 0;
  #complainedAt = 0;

  constructor(given: RunnerSetup) {
    const { store, settings } = given;
    this.#given = given;
    this.setup = {
      ...given,
      failures: store.failures,
      board: new JobBoard(store, settings),
      claimMs: settings.claimMs,
      underWay: new Set(),
      persist: (writes) => this.#persist(writes),
      isStopping: () => this.#isStopped,
    };
  }

  /** Runs due retries, releases parked failures and deletes resolved ones past their retention. */
  startRetries(): void {
    this.#repeat(() => this.#retryDue(), POLL_MS);
    this.#repeat(() => this.#upkeep(), POLL_MS);
  }

  /** Takes on the open jobs that nobody holds and `wants` accepts. */
  startJobs(wants: (job: Job) => Promise<boolean> | boolean = () => true): void {
    const { board } = this.setup;
    this.#repeat(async () => {
      for (const job of await board.open()) {
        if (this.#jobs.has(job.id) || this.#jobs.size >= MOST_JOBS_AT_ONCE || !(await wants(job))) continue;
        const running = runJob(job.id, board.leaseOf(job.id), this.setup).catch(this.#complain);
        this.#jobs.set(
          job.id,
          running.then(() => void this.#jobs.delete(job.id)),
        );
      }
      return false;
    }, JOB_POLL_MS);
  }

  /** Lets the parked failures through that the registry now knows. */
  registryChanged(): void {
    this.#registryEdition++;
  }

  /** True when no job is open and nothing is due or running. A retry whose time has not come does not count. */
  async isIdle(): Promise<boolean> {
    const { failures, board } = this.setup;
    const isQuiet = (): boolean => !this.#isRetrying && this.#checkedEdition === this.#registryEdition;
    return (
      isQuiet() && (await board.open()).length === 0 && (await failures.due(Date.now(), 1)).length === 0 && isQuiet()
    );
  }

  /** Resolves once the attempts under way have ended and their outcomes are stored. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    await Promise.all(this.#tickers.map((ticker) => ticker.stop()));
    await Promise.all(this.#jobs.values());
  }

  /** `step` tells whether there may be more to do at once. Live traffic gets a turn between steps either way. */
  #repeat(step: () => Promise<boolean>, pauseMs: number): void {
    this.#tickers.push(new Ticker(async () => ((await step()) ? 1 : pauseMs), this.#complain, pauseMs));
  }

  async #retryDue(): Promise<boolean> {
    const { canPublish, failures, underWay } = this.setup;
    const found = canPublish() ? await failures.due(Date.now(), CHUNK) : [];
    const due = found.filter(({ id }) => ![...underWay].some((held) => held.has(id)));
    if (due.length === 0) return false;
    this.#isRetrying = true;
    try {
      await retry(due, this.setup);
      return true;
    } finally {
      this.#isRetrying = false;
    }
  }

  async #upkeep(): Promise<boolean> {
    const { failures, reprocessor, isStopping } = this.setup;
    const edition = this.#registryEdition;
    if (edition === this.#checkedEdition && Date.now() < this.#upkeepAt) return false;
    await releaseParked(failures, reprocessor, isStopping);
    this.#checkedEdition = edition;
    const expiry = Date.now() - this.#given.settings.retentionDays * DAY_MS;
    while (!isStopping() && edition === this.#registryEdition && (await failures.purgeResolved(expiry, CHUNK)) > 0) {
      await delay(1);
    }
    this.#upkeepAt = Date.now() + UPKEEP_MS;
    return false;
  }

  async #persist(writes: readonly FailureWrite[]): Promise<boolean[]> {
    for (;;) {
      try {
        return await this.setup.failures.write(writes);
      } catch (error) {
        if (this.#isStopped) throw error;
        this.#complain(error);
        await delay(POLL_MS);
      }
    }
  }

  readonly #complain = (error: unknown): void => {
    if (Date.now() - this.#complainedAt < UPKEEP_MS) return;
    this.#complainedAt = Date.now();
    const { log, store } = this.#given;
    log.warn({ store: store.address, reason: messageOf(error) }, "stored failures cannot be worked on; trying on");
  };
}
