import type { Redis } from "ioredis";
import { messageOf } from "../../../base/fault.ts";
import { SetupError } from "../../../base/problems.ts";
import { probeRedis } from "../../redis/probe.ts";
import { unlessRefused } from "../../redis/refusal.ts";
import type { RedisStoreOptions } from "../options.ts";
import type { StoreContext } from "../store.ts";

/** The names that a store has been opened under. A user may be allowed only to read, or only one name's keys. */
export class FleetList {
  readonly #redis: Redis;
  readonly #options: RedisStoreOptions;
  readonly #context: StoreContext;
  readonly #key: string;

  constructor(redis: Redis, options: RedisStoreOptions, context: StoreContext) {
    this.#redis = redis;
    this.#options = options;
    this.#context = context;
    this.#key = `${options.prefix}:fleets`;
  }

  /** A fleet can work while the part of a cluster that holds the list is down. */
  async join(): Promise<void> {
    const { name, log } = this.#context;
    await this.#use((redis) => redis.sadd(this.#key, name), 0).catch((error: unknown) => {
      if (!this.#options.cluster) throw error;
      log.warn({ reason: messageOf(error) }, "cannot add this fleet to the store's list; the next start tries again");
    });
  }

  async names(): Promise<string[]> {
    const listed = await this.#use((redis) => redis.smembers(this.#key), []);
    return [...new Set([this.#context.name, ...listed])].sort();
  }

  /** On a cluster the list has a slot of its own, and is used too seldom to keep a connection for. */
  #use<T>(command: (redis: Redis) => Promise<T>, ifRefused: T): Promise<T> {
    if (!this.#options.cluster) return unlessRefused(command(this.#redis), ifRefused);
    return probeRedis(this.#options, this.#context.baseDir, this.#key, command).catch((error: unknown) =>
      error instanceof SetupError ? ifRefused : Promise.reject(error),
    );
  }
}
