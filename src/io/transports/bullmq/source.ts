import { setTimeout as delay } from "node:timers/promises";
import { type Job, UnrecoverableError, WaitingChildrenError, WaitingError } from "bullmq";
import { ByteBudget } from "../../../base/byte-budget.ts";
import { messageOf } from "../../../base/fault.ts";
import { orUndefinedAfterTimeout } from "../timeout.ts";
import type { Delivery, Source, SourceLimits, TransportContext } from "../transport.ts";
import { type AwaitingState, awaitingState } from "./awaiting.ts";
import { complete, followChildren, keyOf, reviveIfReplayed, type Told, type Waiting } from "./completion.ts";
import { fromJob, hasChosenId, hasCountedId } from "./jobs.ts";
import { RedisLink } from "./link.ts";
import { refuseLoop } from "./loop.ts";
import { RawWorker } from "./raw-worker.ts";
import { repeatOldJob } from "./repeat.ts";
import { adaptScripts } from "./scripts.ts";
import type { SourceOptions } from "./transport.ts";
import { countJobs } from "./waiting.ts";

const RETRY_MS = 500;
const SUSPEND_CHECK_MS = 25;
/** Data this short is not worth reading twice. */
const ALWAYS_KEPT = 4096;
const LONGEST_STALL_CHECK_MS = 5000;
const LONGEST_BLOCK_MS = 5000;

/** A job that is locked here and not yet handed out. */
interface Held {
  job: Job;
  /** Set for a job that waits for its work. */
  told: Told | undefined;
  ack(): void;
  release(isAcknowledged: boolean): void;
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
  /** The last look at a job's keys that is under way. Later jobs wait for it, to keep their order. */
  #lookingUp: Promise<unknown> | undefined;
  #budget = new ByteBudget();
  #receive: (delivery: Delivery) => void = () => {};
  #worker: RawWorker | undefined;
  #fetchTrouble: string | undefined;
  #isPaused = false;
  #isSuspended = false;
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

  /** Two lists of seeds that share a node are one cluster. */
  isSameAs(address: string): boolean {
    const own = plainAddresses(this.address);
    return plainAddresses(address).some((each) => own.includes(each));
  }

  async start(receive: (delivery: Delivery) => void, limits?: SourceLimits): Promise<void> {
    const { queue, prefix, concurrency, lockMs, silenceMs } = this.#options;
    const { redis, keyPrefix } = this.#link;
    await this.#link.connect();
    await refuseLoop(this.#link, this.#context);
    adaptScripts(redis);
    this.#receive = receive;
    this.#budget = new ByteBudget(limits?.maxBytes, () => void this.#reload());
    this.#worker = new RawWorker(queue, (job, token) => this.#process(job, token as string), {
      connection: redis,
      autorun: !this.#isSuspended,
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
    this.#worker.on("failed", (job) => job && reviveIfReplayed(job, redis).catch((error) => this.#report(error)));
    await this.#link.unlessClosed(this.#worker.on("error", (error) => this.#report(error)).waitUntilReady());
  }

  async pause(): Promise<void> {
    this.#isPaused = true;
  }

  async resume(): Promise<void> {
    this.#isPaused = false;
    for (const held of this.#held.splice(0)) this.#offer(held);
  }

  /** Unlike `pause`, it leaves no job locked here: those already fetched go on. */
  async suspend(isSuspended: boolean): Promise<void> {
    const worker = this.#worker;
    this.#isSuspended = isSuspended;
    if (!worker || this.#closing) return;
    if (!isSuspended) return worker.resume();
    await worker.pause(true);
    // Redis answers in order, so a fetch that was under way has come back by then.
    await this.#link.redis.exists(this.#link.queueKey).catch(() => {});
    do await delay(SUSPEND_CHECK_MS);
    while (this.#isSuspended && !this.#closing && this.#bodies.size + this.#releases.size > 0);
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

  async #process(job: Job, token: string): Promise<unknown> {
    const { redis } = this.#link;
    const looking = this.#lookUp(job);
    const state = looking && (await looking);
    const isDelivered = state?.isDelivered && !state.isStored && state.children.length > 0;
    const waiting = this.#waitingOf(job, state);
    const told = waiting && [];
    const isAcknowledged = isDelivered || (state !== null && (await this.#deliver(job, told)));
    this.#letGo(job);
    if (isAcknowledged && !told && !isDelivered) {
      // Its id lives on downstream. Kept here as well, it would turn the producer away after the consumer has let it go.
      if (this.#context.isOriginal && hasChosenId(job)) job.opts.removeOnComplete = true;
      return undefined;
    }
    try {
      if (isDelivered) return await followChildren(job, token, redis, state);
      if (isAcknowledged) return await complete(job, token, redis, waiting, told as Told);
    } catch (error) {
      if (error instanceof UnrecoverableError || error instanceof WaitingChildrenError) throw error;
      // Trouble with Redis must not fail the job.
      this.#report(error as Error);
      await delay(RETRY_MS);
    }
    // Should this fail, the job's lock runs out and it returns as stalled.
    await job.moveToWait(token).catch(() => {});
    throw new WaitingError();
  }

  #waitingOf(job: Job, state: AwaitingState | null | undefined): Waiting {
    const { completion } = this.#options;
    if (completion === "handover") return undefined;
    if (completion === "downstream" || job.parentKey) return "required";
    return state?.hasOwnChildren ? "if-possible" : undefined;
  }

  /** Undefined when the job can be offered at once. It resolves with null when Redis does not say. */
  #lookUp(job: Job): Promise<AwaitingState | null | undefined> | undefined {
    // Only a flow's jobs have children, and those have drawn or chosen ids. One that has run before may have ours.
    const mayHaveChildren = !hasCountedId(job) || job.attemptsStarted > 1;
    if (!mayHaveChildren && !this.#lookingUp) return undefined;
    const own = mayHaveChildren
      ? awaitingState(this.#link.redis, keyOf(job)).catch(() => delay(RETRY_MS, null))
      : undefined;
    const looking = Promise.all([own, this.#lookingUp]).then(([state]) => state);
    this.#lookingUp = looking;
    void looking.then(() =>
      setImmediate(() => {
        if (this.#lookingUp === looking) this.#lookingUp = undefined;
      }),
    );
    return looking;
  }

  /** Resolves with whether the job was acknowledged. */
  #deliver(job: Job, told: Told | undefined): Promise<boolean> {
    return new Promise<boolean>((resolve) => {
      const release = (outcome: boolean): void => {
        this.#releases.delete(release);
        resolve(outcome);
      };
      this.#releases.add(release);
      if (this.#closing) release(false);
      else this.#offer({ job, told, ack: () => release(true), release });
    });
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
    const { job, told, ack } = held;
    const body = this.#bodies.get(job);
    if (!body) {
      this.#bodiless.push(held);
      void this.#reload();
    } else if (this.#isPaused) this.#held.push(held);
    else {
      const message = fromJob(job, body, told && this.#link.queueKey);
      this.#receive({ message, redelivered: job.stalledCounter > 0, tell: told?.push.bind(told), ack });
    }
  }

  async #reload(): Promise<void> {
    if (this.#isReloading) return;
    this.#isReloading = true;
    while (this.#bodiless.length > 0 && !this.#budget.isSpent && !this.#closing) {
      const held = this.#bodiless[0] as Held;
      const key = this.#link.keyPrefix + held.job.id;
      const fields = await this.#link.redis.hmgetBuffer(key, "data", "timestamp").catch(() => delay(RETRY_MS));
      if (!fields || this.#closing) continue;
      this.#bodiless.shift();
      const [body, timestamp] = fields;
      // No data means that the job was removed meanwhile, so there is nothing left to deliver.
      if (!body) held.ack();
      // A failover that loses a job gives its id to the next.
      else if (timestamp && !Object.is(Number.parseInt(String(timestamp), 10), held.job.timestamp)) held.release(false);
      else {
        this.#keep(held.job, body);
        this.#offer(held);
      }
    }
    this.#isReloading = false;
  }
}

/** One for each server that it names, without what can be spelled in two ways: TLS, case, the default port and database 0. */
function plainAddresses(address: string): string[] {
  const [, servers, database = 0, queue] = /^rediss?:\/\/([^/]+)\/(?:(\d+)\/)?(.+)$/s.exec(address) ?? [];
  const plain = (server: string): string =>
    `${server.replace(/:6379$/, "").toLowerCase()}/${Number(database)}/${queue}`;
  return servers?.split(",").map(plain) ?? [address];
}
