import type { Redis } from "ioredis";
import type { Message } from "../../../core/messages/message.ts";
import { causeOf, overflowOf, tallyKeyOf, toGroups } from "../cause.ts";
import {
  batchPlaceOf,
  firstOfRange,
  packMessage,
  schemeKeyOf,
  timerOf,
  toSourceCounts,
  unpackMessage,
} from "../encoding.ts";
import type { Failure, FailureGroup, SourceCounts } from "../failure.ts";
import type { FailureStore, FailureWrite, GroupInState, Range } from "../failure-store.ts";
import {
  addTerms,
  dueFailures,
  eraseFailures,
  firstInLines,
  getFailures,
  idsOnShelves,
  purgeResolved,
  readPlaces,
  writeFailures,
} from "./failure-scripts.ts";
import { readGroups } from "./group-scripts.ts";
import { scrub } from "./server.ts";

const parseFailure = (json: string): Failure => JSON.parse(json) as Failure;
const idIn = (member: string): string => member.slice(member.lastIndexOf(" ") + 1);
const messageField = (edits: number | undefined): string => (edits ? `message:${edits}` : "message");

export class RedisFailures implements FailureStore {
  readonly #redis: Redis;
  readonly #base: string;

  constructor(redis: Redis, base: string) {
    this.#redis = redis;
    this.#base = base;
  }

  async write(writes: readonly FailureWrite[]): Promise<boolean[]> {
    return (await writeFailures<number[]>(this.#redis, this.#base, writes.flatMap(writeArguments))).map(Boolean);
  }

  async get(ids: readonly string[]): Promise<Failure[]> {
    return (await getFailures<string[]>(this.#redis, this.#base, [...ids])).map(parseFailure);
  }

  async messages(wanted: readonly Pick<Failure, "id" | "edits">[]): Promise<(Message | undefined)[]> {
    const pipeline = this.#redis.pipeline();
    for (const { id, edits } of wanted) pipeline.hgetBuffer(`${this.#base}failure:${id}`, messageField(edits));
    return ((await pipeline.exec()) ?? []).map(([error, packed]) => {
      if (error) throw error;
      return packed === null ? undefined : unpackMessage(packed as Buffer);
    });
  }

  async groups(): Promise<FailureGroup[]> {
    return toGroups(await readGroups<string>(this.#redis, this.#base, []));
  }

  async ids(shelves: readonly GroupInState[], range: Range): Promise<string[]> {
    const { limit, cursor, newestFirst } = range;
    const walk = newestFirst ? ["ZREVRANGEBYLEX", `(${cursor ?? "~"}`, "-"] : ["ZRANGEBYLEX", `(${cursor ?? ""}`, "+"];
    const names = shelves.map(({ group, state }) => `${group}:${state}`);
    return firstOfRange(await idsOnShelves<string[][]>(this.#redis, this.#base, [...walk, limit, ...names]), range);
  }

  async sources(): Promise<SourceCounts[]> {
    const rows = Object.entries(await this.#redis.hgetall(`${this.#base}sources`)).map(([field, count]) => {
      const at = field.indexOf(" ");
      return { state: field.slice(0, at), source: field.slice(at + 1), count: Number(count) };
    });
    return toSourceCounts(rows);
  }

  async places(ids: readonly string[]): Promise<(string | undefined)[]> {
    return (await readPlaces<string[]>(this.#redis, this.#base, [...ids])).map((place) => place || undefined);
  }

  async firstInLine(source: string, orderKeys: readonly string[]): Promise<(string | undefined)[]> {
    return (await firstInLines<string[]>(this.#redis, this.#base, [source, ...orderKeys])).map((id) => id || undefined);
  }

  async due(source: string, time: number, limit: number): Promise<Failure[]> {
    return (await dueFailures<string[]>(this.#redis, this.#base, [source, time, limit])).map(parseFailure);
  }

  purgeResolved(time: number, limit: number): Promise<number> {
    return purgeResolved(this.#redis, this.#base, [time, limit]);
  }

  async find(term: string, { limit, cursor, newestFirst }: Range): Promise<string[]> {
    const [key, from] = [`${this.#base}terms`, `(${term} `];
    const members = newestFirst
      ? this.#redis.zrevrangebylex(key, from + (cursor ?? "~"), from, "LIMIT", 0, limit)
      : this.#redis.zrangebylex(key, from + (cursor ?? ""), `${from}~`, "LIMIT", 0, limit);
    return (await members).map(idIn);
  }

  async unindexed(scheme: string, limit: number): Promise<string[]> {
    const [key, own] = [`${this.#base}schemes`, `(${schemeKeyOf(scheme)} `];
    const sides = await Promise.all([
      this.#redis.zrangebylex(key, "-", own, "LIMIT", 0, limit),
      this.#redis.zrangebylex(key, `${own}~`, "+", "LIMIT", 0, limit),
    ]);
    return sides.flat().slice(0, limit).map(idIn);
  }

  async addTerms(entries: readonly (readonly [string, readonly string[]])[], scheme?: string): Promise<void> {
    const values = entries.flatMap(([id, terms]) => [id, terms.join(" ")]);
    await addTerms(this.#redis, this.#base, [schemeKeyOf(scheme), ...values]);
  }

  async erase(failures: readonly Pick<Failure, "id" | "revision">[]): Promise<boolean[]> {
    const values = failures.flatMap(({ id, revision }) => [id, revision]);
    return (await eraseFailures<number[]>(this.#redis, this.#base, values)).map(Boolean);
  }

  scrub(): Promise<string[]> {
    return scrub(this.#redis);
  }
}

/** In the order of the parameters of `apply` in the script. */
function writeArguments(write: FailureWrite): (string | number | Buffer)[] {
  const { failure } = write;
  const { fault } = failure;
  const message = "message" in write ? write.message : write.edited;
  return [
    failure.id,
    failure.revision,
    "replaces" in write ? write.replaces : "",
    failure.state,
    timerOf(failure) ?? "",
    failure.lastFailedAt,
    JSON.stringify(failure),
    message ? messageField("message" in write ? 0 : failure.edits) : "",
    message ? packMessage(message) : "",
    failure.source,
    failure.orderKey ?? "",
    ...(batchPlaceOf(write) ?? ["", ""]),
    write.terms?.join(" ") ?? "",
    write.terms ? schemeKeyOf(write.scheme) : "",
    failure.release === undefined ? "" : JSON.stringify(failure.release),
    tallyKeyOf(fault),
    fault.code,
    ...[causeOf(fault), overflowOf(fault)].flatMap(({ id, json }) => [id, json]),
  ];
}
