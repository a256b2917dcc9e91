import type { Queue } from "bullmq";
import { Redis } from "ioredis";
import { messageOf } from "../../fault.ts";
import { redactUrl } from "../../log.ts";
import { redisOptions } from "../../redis/connection.ts";
import { whenReady } from "../../redis/ready.ts";
import { patiently } from "../patience.ts";
import type { TransportContext } from "../transport.ts";
import type { QueueOptions } from "./transport.ts";

/** A Redis connection that reconnects by itself, and holds commands until it has. */
export class RedisLink {
  readonly address: string;
  readonly redis: Redis;
  readonly #silenceMs: number;
  readonly #context: TransportContext;
  readonly #closed = new AbortController();
  #pulse: NodeJS.Timeout | undefined;

  constructor(options: QueueOptions, context: TransportContext) {
    this.address = `${redactUrl(options.url).replace(/\/$/, "")}/${options.prefix}:${options.queue}`;
    this.redis = new Redis({
      ...redisOptions(options, context.baseDir),
      lazyConnect: true,
      maxRetriesPerRequest: null,
    });
    this.#silenceMs = options.silenceMs;
    this.#context = context;
  }

  get isReady(): boolean {
    return this.redis.status === "ready";
  }

  async connect(): Promise<void> {
    const { address, redis } = this;
    const { log } = this.#context;
    const { signal } = this.#closed;
    signal.throwIfAborted();
    let hasWarned = false;
    redis.on("ready", () => {
      if (hasWarned) log.info({ address }, "reconnected");
      hasWarned = false;
    });
    redis.on("error", (error) => {
      if (!hasWarned) log.warn({ address, reason: messageOf(error) }, "Redis is unreachable; trying again");
      hasWarned = true;
    });
    // Only an unanswered command shows that an idle connection is dead.
    this.#pulse = setInterval(() => this.isReady && redis.ping().catch(() => {}), this.#silenceMs).unref();
    const ready = whenReady(redis, address, signal);
    redis.connect().catch(() => {});
    await ready;
  }

  async depth(queue: Queue | undefined): Promise<number | undefined> {
    return this.isReady ? patiently(async () => queue?.getJobCountByTypes("waiting", "prioritized")) : undefined;
  }

  close(): void {
    this.#closed.abort(new Error(`${this.address} was closed`));
    clearInterval(this.#pulse);
    this.redis.disconnect();
  }
}
