import { type Callback, Redis, type RedisOptions } from "ioredis";
import { messageOf } from "../../base/fault.ts";
import type { ClientOptions } from "./connection.ts";
import { withServerNames } from "./server-name.ts";
import { SlotConnector } from "./slot-connector.ts";
import { waitOutSlotOutages } from "./slot-outages.ts";

const FORBIDDEN = /^NOPERM|unknown command/;

/** An ioredis client that suits hosted and restricted servers. `prepare` is applied to it and to each duplicate. */
export function createClient(options: ClientOptions, prepare: (redis: Redis) => void = () => {}): Redis {
  const { cluster } = options;
  const Connector = cluster && SlotConnector.bind(undefined, createClient, cluster);
  const redis = new Redis(Connector ? { ...options, Connector: Connector as never } : withServerNames(options));
  if (cluster) waitOutSlotOutages(redis);
  doWithoutInfo(redis);
  reportClientLimit(redis);
  // BullMQ gives up on a lazy duplicate whose first try fails.
  redis.duplicate = ((more?: RedisOptions) =>
    createClient({ ...options, lazyConnect: false, ...more }, prepare)) as Redis["duplicate"];
  prepare(redis);
  return redis;
}

/** A full server says so and hangs up. ioredis would run into the closed socket, or wait for further replies, and not tell. */
function reportClientLimit(redis: Redis): void {
  redis.hello = ((words: string[]) => {
    const { stream } = redis;
    stream.cork();
    process.nextTick(() => stream.uncork());
    return redis.call("hello", words).catch((error: unknown) => {
      if (messageOf(error).includes("max number of clients")) redis.emit("error", error);
      throw error;
    });
  }) as unknown as Redis["hello"];
}

/** INFO is asked for the server's role, version and mode. Where it is forbidden, HELLO tells just those. */
function doWithoutInfo(redis: Redis): void {
  redis.info = ((callback?: Callback<string>): Promise<string> => {
    const reply = (redis.call("info") as Promise<string>).catch((error: unknown) =>
      FORBIDDEN.test(messageOf(error)) ? infoFromHello(redis) : Promise.reject(error),
    );
    if (callback) reply.then((text) => callback(null, text), callback);
    return reply;
  }) as Redis["info"];
}

async function infoFromHello(redis: Redis): Promise<string> {
  // A busy server refuses SELECT, and ioredis counts on INFO to fail then too; it would go on in database 0.
  if (redis.options.db) await redis.select(redis.options.db);
  const fields = (await redis.call("hello", redis.condition?.protocol ?? 2)) as unknown[];
  const field = (name: string): unknown => fields[fields.indexOf(name) + 1];
  const role = field("role") === "replica" ? "slave" : field("role");
  return `redis_version:${field("version")}\r\nrole:${role}\r\ncluster_enabled:${Number(field("mode") === "cluster")}\r\n`;
}
