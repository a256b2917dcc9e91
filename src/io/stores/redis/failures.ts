import type { Redis } from "ioredis";
import type { Message } from "../../../core/messages/message.ts";
import { pairsOf } from "../../redis/script.ts";
import { causeOf, overflowOf, tallyKeyOf, toGroup } from "../cause.ts";
import { batchPlaceOf, firstOfRange, packMessage, timerOf, toSourceCounts, unpackMessage } from "../encoding.ts";
import type { Failure, FailureGroup, SourceCounts } from "../failure.ts";
import type { FailureStore, FailureWrite, GroupInState, Range } from "../failure-store.ts";
import {
  dueFailures,
  firstInLines,
  getFailures,
  idsOnShelves,
  purgeResolved,
  readGroups,
  readPlaces,
  writeFailures,
} from "./failure-scripts.ts";

const parseFailure = (json: string): Failure => JSON.parse(json) as Failure;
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
    return (await readGroups<[string[], string[]][]>(this.#redis, this.#base, [])).map(([cause, tally]) => {
      const fields = Object.fromEntries(pairsOf(cause));
      return toGroup(fields.json as string, fields, pairsOf(tally));
    });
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
    tallyKeyOf(fault),
    fault.code,
    ...[causeOf(fault), overflowOf(fault)].flatMap(({ id, json }) => [id, json]),
  ];
}
