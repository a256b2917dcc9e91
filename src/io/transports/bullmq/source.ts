import { setTimeout as delay } from "node:timers/promises";
import { type Job, WaitingError } from "bullmq";
import { ByteBudget } from "../../../base/byte-budget.ts";
import { messageOf } from "../../../base/fault.ts";
import { orUndefinedAfterTimeout } from "../timeout.ts";
import type { Delivery, Source, SourceLimits, TransportContext } from "../transport.ts";
import { fromJob } from "./jobs.ts";
import { RedisLink } from "./link.ts";
import { RawWorker } from "./raw-worker.ts";
import { repeatOldJob } from "./repeat.ts";
import type { SourceOptions } from "./transport.ts";
import { countJobs } from "./waiting.ts";
import { adaptWorkerScripts } from "./worker-scripts.ts";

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
  #fetchTrouble: string | undefined;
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
    return this.trouble === undefined;
  }

  get trouble(): string | undefined {
    return this.#link.trouble ?? this.#fetchTrouble;
  }

  isSameAs(address: string): boolean {
    return plainAddress(address) === plainAddress(this.address);
  }

  async start(receive: (delivery: Delivery) => void, limits?: SourceLimits): Promise<void> {
    const { queue, prefix, concurrency, lockMs, silenceMs } = this.#options;
    const { redis, keyPrefix } = this.#link;
    await this.#link.connect();
    adaptWorkerScripts(redis);
    this.#receive = receive;
    this.#budget = new ByteBudget(limits?.maxBytes, () => void this.#reload());
    this.#worker = new RawWorker(queue, (job, token) => this.#process(job, token), {
      connection: redis,
      prefix,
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
    this.#worker.onFetch = (trouble) => this.#noteFetch(trouble);
    this.#worker.repeat = (json, id) => repeatOldJob(redis, keyPrefix, json, id);
    await this.#link.unlessClosed(this.#worker.on("error", (error) => this.#report(error)).waitUntilReady());
  }

  async pause(): Promise<void> {
    this.#isPaused = true;
  }

  async resume(): Promise<void> {
    this.#isPaused = false;
    for (const held of this.#held.splice(0)) this.#offer(held);
  }

  async isDrained(): Promise<boolean> {
    if (!this.#link.isReady) return false;
    const { waiting, active } = await countJobs(this.#link.redis, this.#link.keyPrefix);
    return waiting + active === 0 && (await this.#link.repair()) === 0;
  }

  depth(): Promise<number | undefined> {
    return this.#link.depth();
  }

  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    const closed = this.#worker?.close(!this.#link.isReady);
    for (const release of this.#releases) release(false);
    await orUndefinedAfterTimeout(async () => closed);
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

  #noteFetch(trouble: string | undefined): void {
    if (trouble !== undefined && this.available && !this.#closing)
      this.#context.log.warn({ address: this.address, reason: trouble }, "cannot fetch jobs; trying again");
    this.#fetchTrouble = trouble;
  }

  #report(error: Error): void {
    const fields = { address: this.address, reason: messageOf(error) };
    if (fields.reason.startsWith("Failed to add repeatable job"))
      this.#context.log.warn(fields, "cannot schedule a job's next run; the job will come again");
    else this.#context.log.debug(fields, "BullMQ reported an error");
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
      const key = this.#link.keyPrefix + held.job.id;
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

/** Without what can be spelled in two ways: TLS, the host's case, the default port and database 0. */
function plainAddress(address: string): string {
  const match = /^rediss?:\/\/([^/]+?)(?::6379)?\/(?:(\d+)\/)?(.+)$/s.exec(address);
  return match ? `${match[1]?.toLowerCase()}/${Number(match[2] ?? 0)}/${match[3]}` : address;
}
