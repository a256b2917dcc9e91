import { setTimeout as delay } from "node:timers/promises";
import { type Job, type JobJson, Worker } from "bullmq";
import { messageOf } from "../../../base/fault.ts";
import { hasOldRepeatKey } from "./repeat.ts";

const FETCH_RETRY_MS = 250;

/** Keeps each job's data as text: BullMQ would round its numbers, and stall for ever on one that does not parse. */
export class RawWorker extends Worker {
  /** Told of each job's data as it is fetched, which can be long before it is processed. */
  onData: (job: Job, text: string) => void = () => {};
  /** Told of a fetched job that BullMQ will not process after all. */
  onAbandoned: (job: Job) => void = () => {};
  /** Told after each try to fetch a job why it failed, or undefined. */
  onFetch: (trouble: string | undefined) => void = () => {};
  /** Schedules the run after one that BullMQ would not repeat. */
  repeat: (json: JobJson, id: string) => Promise<void> = async () => {};
  #newest: Job | undefined;

  protected override createJob(json: JobJson, id: string): Job {
    const job = super.createJob({ ...json, data: "null" }, id);
    this.#newest = job;
    this.onData(job, json.data ?? "");
    return job;
  }

  protected override async nextJobFromJobData(json?: JobJson, id?: string, token?: string): Promise<Job> {
    const isOld = json && id && hasOldRepeatKey(json, id);
    // Should this fail, the job's lock runs out and it comes again.
    if (isOld) await this.repeat(json, id);
    const fetching = super.nextJobFromJobData(isOld ? { ...json, repeatJobKey: undefined } : json, id, token);
    const created = json && this.#newest;
    const job = await fetching;
    if (created && (!job || job.deferredFailure)) this.onAbandoned(created);
    // BullMQ fills every slot before it processes a job, and over a slow link the first locks would run out meanwhile.
    if (job) this.lockManager.trackJob(job.id as string, token as string, job.processedOn as number, false);
    return job;
  }

  /** BullMQ would ask again at once, without end, while Redis is out of memory or read-only. */
  protected override async moveToActive(token: string, name?: string): Promise<Job> {
    if (this.isPaused()) {
      // A blocking read outlasts a pause. It has used up the sign that a job waits, so the next fetch must not block.
      Object.assign(this, { drained: false });
      return undefined as never;
    }
    try {
      const job = await super.moveToActive(token, name);
      this.onFetch(undefined);
      return job;
    } catch (error) {
      this.onFetch(messageOf(error));
      await delay(FETCH_RETRY_MS);
      throw error;
    }
  }
}
