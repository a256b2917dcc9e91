import { Job, type JobsOptions, Queue } from "bullmq";
import type { Redis } from "ioredis";
import { hashTagOf } from "../../redis/hash-tag.ts";
import { isOnCluster } from "../../redis/mode.ts";
import { PublishRefused } from "../transport.ts";
import { countsAsReplayed, prepareLink, replaceJob } from "./awaiting.ts";
import type { JobReference } from "./job-options.ts";
import type { OutgoingJob } from "./jobs.ts";
import { adaptScripts } from "./scripts.ts";

/** What became of one job. A refusal is given back, since throwing it would fail its whole batch. */
export type Added = "duplicate" | PublishRefused | undefined;

/** What is left to do for a job once its source queue has been looked at. */
type Step = { result: Added } | { add: OutgoingJob; parent?: JobReference };

/** Adds the jobs that have a priority, an id, a parent or the like, through BullMQ's own scripts. */
export class JobAdder {
  readonly #redis: Redis;
  readonly #queueKey: string;
  readonly #queues = new Map<string, Queue>();

  constructor(redis: Redis, queueKey: string) {
    adaptScripts(redis);
    this.#redis = redis;
    this.#queueKey = queueKey;
  }

  /** In order, and not at once: when it rejects, some may have been added. */
  async add(jobs: readonly OutgoingJob[]): Promise<Added[]> {
    const steps = await Promise.all(jobs.map((job) => this.#prepare(job)));
    const adding = steps.filter((step) => "add" in step);
    const queue = this.#queue(this.#queueKey);
    const entries = adding.map(({ add: { name, data, opts }, parent }) => {
      // The waiting job is told of a failure, and fails by itself with that reason.
      const asChild = parent && { parent: { id: parent.id, queue: parent.queueKey }, ignoreDependencyOnFailure: true };
      const job = new Job(queue, name, null, { ...opts, ...asChild } as JobsOptions, opts.jobId);
      const parentKeyOpts = {
        parentKey: job.parentKey,
        parentDependenciesKey: job.parentKey && `${job.parentKey}:dependencies`,
      };
      return { job: { ...job.asJSON(), data }, jobId: opts.jobId as string, parentKeyOpts };
    });
    const ids: (string | number)[] = entries.length > 0 ? await queue.getBackend().addJobs(entries) : [];
    return Promise.all(
      steps.map(async (step) => {
        if (!("add" in step)) return step.result;
        const id = ids[adding.indexOf(step)];
        if (typeof id === "number" && id < 0)
          return new PublishRefused(`BullMQ refused the job with the code ${id}`, true);
        if (step.parent && (await countsAsReplayed(this.#redis, step.parent))) await this.#revive(step.parent);
        return id === "" ? this.#asTwin(step.add) : undefined;
      }),
    );
  }

  async #prepare(job: OutgoingJob): Promise<Step> {
    const { awaiting, opts } = job;
    if (!awaiting) return { add: job };
    if (job.isReturning) return this.#putBack(job, awaiting);
    // Two slots may be on one node today, but a link between them would break when either moves.
    if (isOnCluster(this.#redis) && hashTagOf(awaiting.queueKey) !== hashTagOf(this.#queueKey)) return { add: job };
    const childKey = `${this.#queueKey}:${opts.jobId}`;
    let state = await prepareLink(this.#redis, awaiting, childKey);
    if (state === "spent") {
      await this.#queue(this.#queueKey).remove(opts.jobId as string, { removeChildren: false });
      state = await prepareLink(this.#redis, awaiting, childKey);
    }
    if (state === "new") return { add: job, parent: awaiting };
    if (state === "absent") return { add: job };
    // A replay may have been cut short between adding the job and reviving the one that waits.
    if (state === "linked" && (await countsAsReplayed(this.#redis, awaiting))) await this.#revive(awaiting);
    return { result: state === "linked" ? undefined : await this.#asTwin(job) };
  }

  /** For a job whose id is taken. Two sources may have chosen one id for different jobs, and then it has to wait. */
  async #asTwin({ opts: { jobId, deduplication, upcasterScope } }: OutgoingJob): Promise<Added> {
    const holder = deduplication && (await this.#redis.get(`${this.#queueKey}:de:${deduplication.id}`));
    for (const id of [jobId, holder]) {
      const other = JSON.parse((id && (await this.#redis.hget(`${this.#queueKey}:${id}`, "opts"))) || "{}");
      if ((other.upcasterScope ?? upcasterScope) !== upcasterScope)
        return new PublishRefused("its id is taken by a job from another source, or of another destination", true);
    }
    return "duplicate";
  }

  /** A wrapped processor's job failed when it was stored. It keeps its id and its place in a flow by being retried. */
  async #putBack(job: OutgoingJob, reference: JobReference): Promise<Step> {
    const { name, data, opts } = job;
    const state = await replaceJob(this.#redis, reference, { name, data, metadata: opts.upcaster }, true);
    if (state === "absent") return { add: job };
    if (state === "busy")
      return { result: new PublishRefused("its job is in the queue again, and has not failed", true) };
    if (state === "replaced") await this.#revive(reference, { resetAttemptsMade: true });
    return { result: state === "completed" ? "duplicate" : undefined };
  }

  /** One that has not failed yet is left to its source, which looks again once it has. */
  async #revive({ queueKey, id }: JobReference, options = {}): Promise<void> {
    const queue = this.#queue(queueKey);
    const job = new Job(queue, "", null, {}, id);
    if (await job.isFailed()) await job.retry("failed", options);
  }

  #queue(queueKey: string): Queue {
    let queue = this.#queues.get(queueKey);
    if (!queue) {
      const at = queueKey.lastIndexOf(":");
      // Writing its version there would hide that the queue's own programs use BullMQ 5.
      const options = { connection: this.#redis, prefix: queueKey.slice(0, at), skipMetasUpdate: true };
      queue = new Queue(queueKey.slice(at + 1), options).on("error", () => {});
      this.#queues.set(queueKey, queue);
    }
    return queue;
  }
}
