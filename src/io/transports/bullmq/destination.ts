import type { Message } from "../../../core/messages/message.ts";
import { BatchWriter } from "../batch-writer.ts";
import type { Destination, TransportContext } from "../transport.ts";
import { addJobs, type OutgoingJob } from "./add-jobs.ts";
import { toJob } from "./jobs.ts";
import { RedisLink } from "./link.ts";
import type { DestinationOptions } from "./transport.ts";

/** Redis serves no one else while it adds a batch, which at this size takes a few milliseconds. */
const MOST_JOBS = 200;

export class BullmqDestination implements Destination {
  readonly address: string;
  readonly routeTemplate: string;
  readonly #link: RedisLink;
  readonly #writer: BatchWriter<OutgoingJob>;

  constructor(options: DestinationOptions, context: TransportContext) {
    this.#link = new RedisLink(options, context);
    this.address = this.#link.address;
    this.routeTemplate = options.jobName;
    const { redis, keyPrefix } = this.#link;
    this.#writer = new BatchWriter((jobs) => addJobs(redis, keyPrefix, jobs), {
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

  async publish(message: Message, route: string): Promise<void> {
    return this.#writer.add(toJob(message, route), message.body.length);
  }

  depth(): Promise<number | undefined> {
    return this.#link.depth();
  }

  async close(): Promise<void> {
    await this.#writer.close({ canFinish: this.#link.isReady });
    this.#link.close();
  }
}
