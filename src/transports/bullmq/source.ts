import { setTimeout as delay } from "node:timers/promises";
import { type Job, Queue, WaitingError } from "bullmq";
import { messageOf } from "../../fault.ts";
import type { Delivery, Source, TransportContext } from "../transport.ts";
import { fromJob, RawWorker } from "./jobs.ts";
import { RedisLink } from "./link.ts";
import type { SourceOptions } from "./transport.ts";

const CLOSE_PATIENCE_MS = 3000;

export class BullmqSource implements Source {
  readonly address: string;
  readonly #options: SourceOptions;
  readonly #context: TransportContext;
  readonly #link: RedisLink;
  /** Ends the wait of each job that is not yet acknowledged. */
  readonly #releases = new Set<(isAcknowledged: boolean) => void>();
  /** Jobs fetched while paused. They hold the worker's slots, which is what stops it from fetching more. */
  readonly #held: Delivery[] = [];
  #receive: (delivery: Delivery) => void = () => {};
  #worker: RawWorker | undefined;
  #queue: Queue | undefined;
  #isPaused = false;
  #closing: Promise<void> | undefined;

  constructor(options: SourceOptions, context: TransportContext) {
    this.#options = options;
    this.#context = context;
    this.#link = new RedisLink(options, context);
    this.address = this.#link.address;
  }

  get available(): boolean {
    return this.#link.isReady;
  }

  async start(receive: (delivery: Delivery) => void): Promise<void> {
    const { queue, prefix, concurrency } = this.#options;
    const report = (error: Error): void =>
      this.#context.log.debug({ address: this.address, reason: messageOf(error) }, "BullMQ reported an error");
    await this.#link.connect();
    const shared = { connection: this.#link.redis, prefix };
    this.#receive = receive;
    this.#queue = new Queue(queue, { ...shared, skipMetasUpdate: true }).on("error", report);
    // With a stall limit, the jobs of a worker that died twice would fail without ever reaching us.
    this.#worker = new RawWorker(queue, (job, token) => this.#process(job, token), {
      ...shared,
      concurrency,
      maxStalledCount: 1e9,
      removeOnComplete: { count: 1000 },
    });
    await this.#worker.on("error", report).waitUntilReady();
  }

  async pause(): Promise<void> {
    this.#isPaused = true;
  }

  async resume(): Promise<void> {
    this.#isPaused = false;
    for (const delivery of this.#held.splice(0)) this.#receive(delivery);
  }

  async isDrained(): Promise<boolean> {
    return this.#link.isReady && (await this.#queue?.getJobCountByTypes("waiting", "prioritized", "active")) === 0;
  }

  depth(): Promise<number | undefined> {
    return this.#link.depth(this.#queue);
  }

  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    const closed = this.#worker?.close(!this.#link.isReady).catch(() => {});
    for (const release of this.#releases) release(false);
    await Promise.race([closed, delay(CLOSE_PATIENCE_MS, undefined, { ref: false })]);
    this.#link.close();
  }

  async #process(job: Job, token: string | undefined): Promise<void> {
    const isAcknowledged = await new Promise<boolean>((resolve) => {
      const release = (outcome: boolean): void => {
        this.#releases.delete(release);
        resolve(outcome);
      };
      this.#releases.add(release);
      const delivery = { message: fromJob(job), ack: () => release(true) };
      if (this.#closing) release(false);
      else if (this.#isPaused) this.#held.push(delivery);
      else this.#receive(delivery);
    });
    if (isAcknowledged) return;
    // Should this fail, the job's lock runs out and it returns as stalled.
    await job.moveToWait(token).catch(() => {});
    throw new WaitingError();
  }
}
