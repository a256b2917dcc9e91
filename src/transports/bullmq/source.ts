import { setTimeout as delay } from "node:timers/promises";
import { type Job, Queue, WaitingError } from "bullmq";
import { messageOf } from "../../fault.ts";
import { ByteBudget } from "../byte-budget.ts";
import { patiently } from "../patience.ts";
import type { Delivery, Source, SourceLimits, TransportContext } from "../transport.ts";
import { fromJob, RawWorker } from "./jobs.ts";
import { RedisLink } from "./link.ts";
import type { SourceOptions } from "./transport.ts";

const RETRY_MS = 500;
/** Data this short is not worth reading twice. */
const ALWAYS_KEPT = 4096;
const LONGEST_STALL_CHECK_MS = 5000;
const LONGEST_BLOCK_MS = 5000;

/** A job that is locked here and not yet handed out. */
interface Held {
  job: Job;
  ack(): void;
}

export class BullmqSource implements Source {
  readonly address: string;
  readonly #options: SourceOptions;
  readonly #context: TransportContext;
  readonly #link: RedisLink;
  /** Ends the wait of each job that is not yet acknowledged. */
  readonly #releases = new Set<(isAcknowledged: boolean) => void>();
  /** The data of fetched jobs. BullMQ fetches by count, so data past the budget is let go and read again later. */
  readonly #bodies = new Map<Job, Buffer>();
  /** Jobs fetched while paused. They hold the worker's slots, which is what stops it from fetching more. */
  readonly #held: Held[] = [];
  readonly #bodiless: Held[] = [];
  #budget = new ByteBudget();
  #receive: (delivery: Delivery) => void = () => {};
  #worker: RawWorker | undefined;
  #queue: Queue | undefined;
  #isPaused = false;
  #isReloading = false;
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

  async start(receive: (delivery: Delivery) => void, limits?: SourceLimits): Promise<void> {
    const { queue, prefix, concurrency, lockMs, silenceMs } = this.#options;
    const report = (error: Error): void =>
      this.#context.log.debug({ address: this.address, reason: messageOf(error) }, "BullMQ reported an error");
    await this.#link.connect();
    const shared = { connection: this.#link.redis, prefix };
    this.#receive = receive;
    this.#budget = new ByteBudget(limits, () => void this.#reload());
    this.#queue = new Queue(queue, { ...shared, skipMetasUpdate: true }).on("error", report);
    this.#worker = new RawWorker(queue, (job, token) => this.#process(job, token), {
      ...shared,
      concurrency,
      lockDuration: lockMs,
      stalledInterval: Math.min(lockMs / 2, LONGEST_STALL_CHECK_MS),
      // With a stall limit, the jobs of a worker that died twice would fail without ever reaching us.
      maxStalledCount: 1e9,
      // A blocking read has to end before its silence counts as a dead connection.
      drainDelay: Math.min(silenceMs / 3, LONGEST_BLOCK_MS) / 1000,
      runRetryDelay: RETRY_MS,
      removeOnComplete: { count: 1000 },
    });
    this.#worker.onData = (job, text) => {
      if (text.length <= ALWAYS_KEPT || !this.#budget.isSpent) this.#keep(job, Buffer.from(text));
    };
    this.#worker.onAbandoned = (job) => this.#letGo(job);
    await this.#worker.on("error", report).waitUntilReady();
  }

  async pause(): Promise<void> {
    this.#isPaused = true;
  }

  async resume(): Promise<void> {
    this.#isPaused = false;
    for (const held of this.#held.splice(0)) this.#offer(held);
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
    const closed = this.#worker?.close(!this.#link.isReady);
    for (const release of this.#releases) release(false);
    await patiently(async () => closed);
    this.#link.close();
  }

  async #process(job: Job, token: string | undefined): Promise<void> {
    const isAcknowledged = await new Promise<boolean>((resolve) => {
      const release = (outcome: boolean): void => {
        this.#releases.delete(release);
        resolve(outcome);
      };
      this.#releases.add(release);
      if (this.#closing) release(false);
      else this.#offer({ job, ack: () => release(true) });
    });
    this.#letGo(job);
    if (isAcknowledged) return;
    // Should this fail, the job's lock runs out and it returns as stalled.
    await job.moveToWait(token).catch(() => {});
    throw new WaitingError();
  }

  #keep(job: Job, body: Buffer): void {
    this.#bodies.set(job, body);
    this.#budget.take(body.length);
  }

  #letGo(job: Job): void {
    this.#budget.giveBack(this.#bodies.get(job)?.length ?? 0);
    this.#bodies.delete(job);
  }

  #offer(held: Held): void {
    const { job, ack } = held;
    const body = this.#bodies.get(job);
    if (!body) {
      this.#bodiless.push(held);
      void this.#reload();
    } else if (this.#isPaused) this.#held.push(held);
    else this.#receive({ message: fromJob(job, body), redelivered: job.stalledCounter > 0, ack });
  }

  async #reload(): Promise<void> {
    if (this.#isReloading) return;
    this.#isReloading = true;
    while (this.#bodiless.length > 0 && !this.#budget.isSpent && !this.#closing) {
      const held = this.#bodiless[0] as Held;
      const key = (this.#queue as Queue).toKey(held.job.id as string);
      const body = await this.#link.redis.hgetBuffer(key, "data").catch(() => delay(RETRY_MS));
      if (body === undefined || this.#closing) continue;
      this.#bodiless.shift();
      // No data means that the job was removed meanwhile, so there is nothing left to deliver.
      if (body === null) held.ack();
      else {
        this.#keep(held.job, body);
        this.#offer(held);
      }
    }
    this.#isReloading = false;
  }
}
