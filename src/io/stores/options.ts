import { z } from "zod";
import { redisConnectionShape, withOneServer } from "../redis/connection.ts";
import { hashTagOf } from "../redis/hash-tag.ts";

const acceptDataLoss = z.boolean().default(false).describe("Starts the worker even if the store is not durable.");

const sqliteOptionsShape = z.strictObject({
  path: z.string().min(1).describe("The SQLite file. It and its folder are created when missing."),
  acceptDataLoss,
});

const redisStoreOptionsShape = withOneServer(
  z.strictObject({
    ...redisConnectionShape.shape,
    prefix: z.string().min(1).default("upcaster").describe("The prefix of every Redis key."),
    acceptDataLoss,
  }),
).refine(({ cluster, prefix }) => !cluster || hashTagOf(`${prefix}:{name}`) !== undefined, {
  path: ["prefix"],
  message: "its empty braces would scatter a fleet's keys over the cluster; remove them",
});

export const storeOptionsShape = z.union([sqliteOptionsShape, redisStoreOptionsShape]);

export type StoreOptions = z.output<typeof storeOptionsShape>;
export type SqliteStoreOptions = z.output<typeof sqliteOptionsShape>;
export type RedisStoreOptions = z.output<typeof redisStoreOptionsShape>;
