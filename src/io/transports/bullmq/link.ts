import { once } from "node:events";
import { QueueKeys } from "bullmq";
import type { Redis } from "ioredis";
import { messageOf } from "../../../base/fault.ts";
import { redactUrl } from "../../../base/log.ts";
import { createClient } from "../../redis/client.ts";
import { redisAddress, redisOptions } from "../../redis/connection.ts";
import { whenReady } from "../../redis/ready.ts";
import { checkRights } from "../../redis/rights.ts";
import { orUndefinedAfterTimeout } from "../timeout.ts";
import type { TransportContext } from "../transport.ts";
import type { QueueOptions } from "./transport.ts";
import { countJobs, mendQueue } from "./waiting.ts";

/** A Redis connection that reconnects by itself, and holds commands until it has. */
export class RedisLink {
  readonly address: string;
  /** Starts all the queue's keys. */
  readonly keyPrefix: string;
  /** The same without its last colon, which is how BullMQ names a parent's queue. */
  readonly queueKey: string;
  readonly redis: Redis;
  readonly #silenceMs: number;
  readonly #context: TransportContext;
  readonly #closed = new AbortController();
  /** The last error of the connection, or of a duplicate of it, until that one works again. */
  readonly #troubles = new Map<Redis, string>();
  #pulse: NodeJS.Timeout | undefined;

  constructor(options: QueueOptions, context: TransportContext) {
    this.keyPrefix = new QueueKeys(options.prefix).toKey(options.queue, "");
    this.queueKey = this.keyPrefix.slice(0, -1);
    const settings = redisOptions(options, context.baseDir, this.keyPrefix);
    const server = options.url === undefined ? redisAddress(settings) : redactUrl(options.url).replace(/\/$/, "");
    this.address = `${server}/${options.prefix}:${options.queue}`;
    this.#silenceMs = options.silenceMs;
    this.#context = context;
    this.redis = createClient({ ...settings, lazyConnect: true, maxRetriesPerRequest: null }, (redis) =>
      redis.on("ready", () => this.#recover(redis)).on("error", (error) => this.#complain(redis, messageOf(error))),
    );
  }

  get isReady(): boolean {
    return this.redis.status === "ready";
  }

  get trouble(): string | undefined {
    return this.#troubles.values().next().value ?? (this.isReady ? undefined : "there is no connection to Redis");
  }

  async connect(): Promise<void> {
    const { address, redis } = this;
    const { signal } = this.#closed;
    signal.throwIfAborted();
    const onRefused = (reason: string): void => this.#complain(redis, reason);
    const ready = whenReady(redis, { address, signal, onRefused }, async () => {
      await checkRights(redis, this.keyPrefix);
      await this.repair();
    });
    redis.connect().catch(() => {});
    await this.unlessClosed(ready);
    this.#recover(redis);
    // Only an unanswered command shows that an idle connection is dead.
    this.#pulse = setInterval(() => this.isReady && this.repair().catch(() => {}), this.#silenceMs).unref();
  }

  /** Rejects once the link is closed, which would leave what waits for Redis pending. */
  async unlessClosed(work: Promise<unknown>): Promise<void> {
    const { signal } = this.#closed;
    await Promise.race([work, signal.aborted || once(signal, "abort")]);
    signal.throwIfAborted();
  }

  async depth(): Promise<number | undefined> {
    return this.isReady
      ? orUndefinedAfterTimeout(async () => (await countJobs(this.redis, this.keyPrefix)).waiting)
      : undefined;
  }

  close(): void {
    this.#closed.abort(new Error(`${this.address} was closed`));
    clearInterval(this.#pulse);
    this.redis.disconnect();
  }

  /** Resolves with the number of jobs that wait again. */
  async repair(): Promise<number> {
    const jobs = await mendQueue(this.redis, this.keyPrefix);
    if (jobs > 0)
      this.#context.log.warn(
        { address: this.address, jobs },
        "put back jobs that BullMQ 5 dropped when it resumed the queue",
      );
    return jobs;
  }

  #complain(redis: Redis, reason: string): void {
    if (this.#troubles.size === 0)
      this.#context.log.warn({ address: this.address, reason }, "Redis is unreachable; trying again");
    this.#troubles.set(redis, reason);
  }

  #recover(redis: Redis): void {
    if (this.#troubles.delete(redis) && this.#troubles.size === 0)
      this.#context.log.info({ address: this.address }, "reconnected");
  }
}
