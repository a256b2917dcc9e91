import { UnrecoverableError } from "bullmq";
import { stringifyJson } from "../core/json/stringify.ts";
import { toJsonValue } from "../core/json/value.ts";
import { replaceJob } from "../io/transports/bullmq/awaiting.ts";
import { storedReason } from "../io/transports/bullmq/completion.ts";
import { fromJob, metadataOf, type SourceJob } from "../io/transports/bullmq/jobs.ts";
import { RedisLink } from "../io/transports/bullmq/link.ts";
import type { QueueOptions } from "../io/transports/bullmq/transport.ts";
import type { OutgoingMessage } from "../planning/recipient.ts";
import { withAddedJobsVersioned } from "./added-jobs.ts";
import type { WrappedQueue } from "./wrapped-queue.ts";
import type { WrappedJob } from "./wrapper.ts";

/** Converts the jobs that a program's own BullMQ worker has fetched. */
export class JobConverter {
  readonly #queue: WrappedQueue;
  readonly #link: RedisLink;

  constructor(queue: WrappedQueue) {
    this.#queue = queue;
    this.#link = new RedisLink(queue.source.options as QueueOptions, {
      baseDir: queue.workerConfig.baseDir,
      log: queue.log,
    });
  }

  open(): Promise<void> {
    return this.#link.connect();
  }

  close(): void {
    this.#link.close();
  }

  /** Converts the job and processes it. Throws when it was stored. */
  async run<Result>(job: WrappedJob, process: () => Promise<Result> | Result): Promise<Result> {
    const output = await this.#convert(job);
    // A batch's job has no result of its own.
    if (!output) return undefined as never;
    return withAddedJobsVersioned(job, output, this.#queue.workerConfig.tag, process);
  }

  /** Gives the job its new name and data. Undefined when its items have gone back into the queue. */
  async #convert(job: WrappedJob): Promise<OutgoingMessage | undefined> {
    const { redis, queueKey, address } = this.#link;
    // BullMQ has parsed the data already, and rounded its numbers.
    const body = job.queueQualifiedName === queueKey ? await redis.hgetBuffer(`${queueKey}:${job.id}`, "data") : null;
    if (!body)
      throw new Error(
        `Job ${job.id} of ${job.queueQualifiedName} is not in ${address}, which the Upcaster config names`,
      );
    const { output, fault, isDiscarded } = await this.#queue.convert(
      fromJob(job as unknown as SourceJob, body, queueKey),
    );
    if (fault) throw new UnrecoverableError(storedReason(fault));
    if (!output && !isDiscarded && job.parentKey) {
      throw new UnrecoverableError(
        "Upcaster has put the items of this batch back as jobs of their own, which its parent cannot wait for. Send each item as a child.",
      );
    }
    if (!output) return undefined;
    const { message, object, recipient } = output;
    if (!recipient) return output;
    const name = message.properties.type ?? job.name;
    // A processor that reads an envelope keeps getting one.
    const data = output.isEnveloped ? JSON.parse(message.body.toString()) : object;
    Object.assign(job, { name, data });
    if (message.body === body) return output;
    // Migrated data that is saved under the old version would be migrated again by the next attempt.
    job.updateData = async (updated: unknown): Promise<void> => {
      const reference = { queueKey, id: job.id as string, timestamp: job.timestamp };
      await replaceJob(
        redis,
        reference,
        { name, data: stringifyJson(toJsonValue(updated)), metadata: metadataOf(message, name) },
        false,
      );
      job.data = updated;
    };
    return output;
  }
}
