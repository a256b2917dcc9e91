import type { Queue } from "bullmq";
import { Redis } from "ioredis";
import { messageOf } from "../../fault.ts";
import { redactUrl } from "../../log.ts";
import { SetupError } from "../../problems.ts";
import { redisOptions } from "../../redis/connection.ts";
import { patiently } from "../patience.ts";
import type { TransportContext } from "../transport.ts";
import type { QueueOptions } from "./transport.ts";

/** A Redis connection that reconnects by itself, and holds commands until it has. */
export class RedisLink {
  readonly address: string;
  readonly redis: Redis;
  readonly #context: TransportContext;
  #abandon: (() => void) | undefined;

  constructor({ url, tls, queue, prefix }: QueueOptions, context: TransportContext) {
    this.address = `${redactUrl(url).replace(/\/$/, "")}/${prefix}:${queue}`;
    this.redis = new Redis({
      ...redisOptions({ url, tls }, context.baseDir),
      lazyConnect: true,
      maxRetriesPerRequest: null,
    });
    this.#context = context;
  }

  get isReady(): boolean {
    return this.redis.status === "ready";
  }

  connect(): Promise<void> {
    const { address, redis } = this;
    let hasWarned = false;
    return new Promise((resolve, reject) => {
      this.#abandon = () => reject(new Error(`${address} was closed`));
      redis.on("ready", () => {
        hasWarned = false;
        resolve();
      });
      redis.on("error", (error) => {
        const reason = messageOf(error);
        if (/NOAUTH|WRONGPASS|certificate/.test(reason)) reject(new SetupError([{ file: address, message: reason }]));
        if (!hasWarned) this.#context.log.warn({ address, reason }, "Redis is unreachable; trying again");
        hasWarned = true;
      });
      redis.connect().catch(() => {});
    });
  }

  async depth(queue: Queue | undefined): Promise<number | undefined> {
    return this.isReady ? patiently(async () => queue?.getJobCountByTypes("waiting", "prioritized")) : undefined;
  }

  close(): void {
    this.#abandon?.();
    this.redis.disconnect();
  }
}
