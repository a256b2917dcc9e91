import type { Message } from "../../../core/messages/message.ts";
import { BatchWriter } from "../batch-writer.ts";
import type { Destination, TransportContext } from "../transport.ts";
import { addPlainJobs, isPlain } from "./add-jobs.ts";
import { type Added, JobAdder } from "./job-adder.ts";
import { type JobTarget, type OutgoingJob, toJob } from "./jobs.ts";
import { RedisLink } from "./link.ts";
import type { DestinationOptions } from "./transport.ts";

/** Redis serves no one else while it adds a batch, which at this size takes a few milliseconds. */
const MOST_JOBS = 200;

export class BullmqDestination implements Destination {
  readonly address: string;
  readonly routeTemplate: string;
  readonly #link: RedisLink;
  readonly #writer: BatchWriter<OutgoingJob, Added>;
  readonly #target: JobTarget;
  #adder: JobAdder | undefined;

  constructor(options: DestinationOptions, context: TransportContext) {
    this.#link = new RedisLink(options, context);
    this.address = this.#link.address;
    this.routeTemplate = options.jobName ?? (context.isOriginal ? "" : "{type}@{version}");
    this.#target = { queueKey: this.#link.queueKey, nameTemplate: this.routeTemplate, overrides: options.jobOptions };
    this.#writer = new BatchWriter((jobs) => this.#write(jobs), {
      address: this.address,
      log: context.log,
      maxItems: MOST_JOBS,
    });
  }

  get available(): boolean {
    return this.trouble === undefined;
  }

  get trouble(): string | undefined {
    return this.#link.trouble ?? this.#writer.trouble;
  }

  open(): Promise<void> {
    return this.#link.connect();
  }

  async publish(message: Message, route: string): Promise<"duplicate" | undefined> {
    const added = await this.#writer.add(toJob(message, route, this.#target), message.body.length);
    if (added instanceof Error) throw added;
    return added;
  }

  depth(): Promise<number | undefined> {
    return this.#link.depth();
  }

  async close(): Promise<void> {
    await this.#writer.close({ canFinish: this.#link.isReady });
    this.#link.close();
  }

  #write(jobs: readonly OutgoingJob[]): Promise<unknown> {
    const { redis, keyPrefix, queueKey } = this.#link;
    if (jobs.every(isPlain)) return addPlainJobs(redis, keyPrefix, jobs);
    this.#adder ??= new JobAdder(redis, queueKey);
    return this.#adder.add(jobs);
  }
}
