import type { Redis } from "ioredis";
import type { Message } from "../../messages/message.ts";
import { causeOf, overflowOf, tallyKeyOf, toGroup } from "../cause.ts";
import { packMessage, timerOf, unpackMessage } from "../encoding.ts";
import type { Failure, FailureGroup, FailureState, FailureStore, FailureWrite } from "../failure-store.ts";
import { dueFailures, listFailures, purgeResolved, readGroups, writeFailures } from "./failure-scripts.ts";
import { pairsOf } from "./script.ts";

const parseFailure = (json: string): Failure => JSON.parse(json) as Failure;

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

  async get(id: string): Promise<Failure | undefined> {
    const json = await this.#redis.hget(`${this.#base}failure:${id}`, "json");
    return json === null ? undefined : parseFailure(json);
  }

  async message(id: string): Promise<Message | undefined> {
    const packed = await this.#redis.hgetBuffer(`${this.#base}failure:${id}`, "message");
    return packed === null ? undefined : unpackMessage(packed);
  }

  async groups(): Promise<FailureGroup[]> {
    return (await readGroups<[string[], string[]][]>(this.#redis, this.#base, [])).map(([cause, tally]) => {
      const fields = Object.fromEntries(pairsOf(cause));
      return toGroup(fields.json as string, fields, pairsOf(tally));
    });
  }

  async list(groupId: string, state: FailureState, limit: number, after = ""): Promise<Failure[]> {
    return (await listFailures<string[]>(this.#redis, this.#base, [`${groupId}:${state}`, after, limit])).map(
      parseFailure,
    );
  }

  async due(time: number, limit: number): Promise<Failure[]> {
    return (await dueFailures<string[]>(this.#redis, this.#base, [time, limit])).map(parseFailure);
  }

  purgeResolved(time: number, limit: number): Promise<number> {
    return purgeResolved(this.#redis, this.#base, [time, limit]);
  }
}

/** In the order of the parameters of `apply` in the script. */
function writeArguments(write: FailureWrite): (string | number | Buffer)[] {
  const { failure } = write;
  const { fault } = failure;
  return [
    failure.id,
    failure.revision,
    "replaces" in write ? write.replaces : "",
    failure.state,
    timerOf(failure) ?? "",
    failure.lastFailedAt,
    JSON.stringify(failure),
    "message" in write ? packMessage(write.message) : "",
    tallyKeyOf(fault),
    fault.code,
    ...[causeOf(fault), overflowOf(fault)].flatMap(({ id, json }) => [id, json]),
  ];
}
