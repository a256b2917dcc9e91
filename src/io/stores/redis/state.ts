import type { Redis } from "ioredis";
import { pairsOf, script } from "../../redis/script.ts";
import type { StateStore } from "../store.ts";

const PUT = `
  local function put(key, value, ttl)
    if ttl == '' then redis.call('SET', key, value) else redis.call('SET', key, value, 'PX', ttl) end
  end`;

const setMany = script(`${PUT}
  for i = 2, #ARGV, 2 do put(KEYS[1] .. ARGV[i], ARGV[i + 1], ARGV[1]) end`);

/** A value is sent behind "=", so that the empty argument can mean absent. */
const compareAndSet = script(`${PUT}
  local current = redis.call('GET', KEYS[1])
  if (current and '=' .. current or '') ~= ARGV[1] then return 0 end
  if ARGV[2] == '' then redis.call('DEL', KEYS[1]) else put(KEYS[1], string.sub(ARGV[2], 2), ARGV[3]) end
  return 1`);

const increment = script("for i = 1, #ARGV, 2 do redis.call('HINCRBY', KEYS[1], ARGV[i], ARGV[i + 1]) end");

const readMap = script("return redis.call('HGETALL', KEYS[1])");

export class RedisState implements StateStore {
  readonly #redis: Redis;
  readonly #values: string;
  readonly #maps: string;

  constructor(redis: Redis, base: string) {
    this.#redis = redis;
    this.#values = `${base}value:`;
    this.#maps = `${base}map:`;
  }

  async get(key: string): Promise<string | undefined> {
    return (await this.#redis.get(this.#values + key)) ?? undefined;
  }

  async getMany(keys: readonly string[]): Promise<(string | undefined)[]> {
    if (keys.length === 0) return [];
    return (await this.#redis.mget(keys.map((key) => this.#values + key))).map((value) => value ?? undefined);
  }

  set(key: string, value: string, ttlMs?: number): Promise<void> {
    return this.setMany([[key, value]], ttlMs);
  }

  async setMany(entries: Iterable<readonly [string, string]>, ttlMs?: number): Promise<void> {
    await setMany(this.#redis, this.#values, [ttlArgument(ttlMs), ...[...entries].flat()]);
  }

  async compareAndSet(
    key: string,
    expected: string | undefined,
    value: string | undefined,
    ttlMs?: number,
  ): Promise<boolean> {
    const prefixed = [expected, value].map((text) => (text === undefined ? "" : `=${text}`));
    return (await compareAndSet(this.#redis, this.#values + key, [...prefixed, ttlArgument(ttlMs)])) === 1;
  }

  async delete(key: string): Promise<void> {
    await this.#redis.unlink(this.#values + key);
  }

  async putInMap(map: string, entries: Iterable<readonly [string, string]>): Promise<void> {
    const flat = [...entries].flat();
    if (flat.length > 0) await this.#redis.call("HSET", [this.#maps + map, ...flat]);
  }

  async removeFromMap(map: string, fields: readonly string[]): Promise<void> {
    if (fields.length > 0) await this.#redis.call("HDEL", [this.#maps + map, ...fields]);
  }

  async incrementInMap(map: string, amounts: Iterable<readonly [string, number]>): Promise<void> {
    // BigInt refuses a fraction before anything is written; Redis would stop half-way.
    const flat = [...amounts].flatMap(([field, amount]) => [field, String(BigInt(amount))]);
    await increment(this.#redis, this.#maps + map, flat);
  }

  async readMap(map: string): Promise<Map<string, string>> {
    return new Map(pairsOf(await readMap<string[]>(this.#redis, this.#maps + map, [])));
  }

  async deleteMap(map: string): Promise<void> {
    await this.#redis.unlink(this.#maps + map);
  }
}

function ttlArgument(ttlMs: number | undefined): number | "" {
  return ttlMs === undefined ? "" : Math.max(1, Math.ceil(ttlMs));
}
