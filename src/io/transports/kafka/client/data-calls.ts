// kafkajs has no version of Metadata with a topic's id, and its Fetch and Produce come with its own record batches.

import type { AbortedTransaction } from "../records/read-batch.ts";
import { Reader, Writer } from "../records/wire.ts";
import type { Call } from "./calls.ts";

export const METADATA = { key: 3, version: 10 };
const READ_COMMITTED = 1;
const ALL_REPLICAS = -1;
export const PRODUCE_TIMEOUT_MS = 15_000;
const PARTITION_FETCH_BYTES = 1024 * 1024;

export interface Metadata {
  brokers: string[];
  clusterId: string;
  errorCode: number;
  topicId: string;
  /** By number. A leader is an address, and undefined during an election. */
  partitions: { leader: string | undefined; replicas: number; inSync: number }[];
}

export function addressOf(host: string, port: number): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

/** `mayCreate` leaves it to the broker's `auto.create.topics.enable`. */
export function metadata(topic: string, mayCreate: boolean): Call<Metadata> {
  return {
    ...METADATA,
    encode() {
      // Counts and lengths are one more than they are, and each structure ends with its number of tagged fields.
      const writer = new Writer(topic.length + 32).int8(0).unsignedVarint(2).raw(Buffer.alloc(16));
      writer
        .unsignedVarint(topic.length + 1)
        .raw(topic)
        .int8(0);
      return writer.int8(Number(mayCreate)).int8(0).int8(0).int8(0).written;
    },
    decode(bytes) {
      const reader = new Reader(bytes);
      const string = (): string => reader.slice(reader.unsignedVarint() - 1)?.toString() ?? "";
      const list = <T>(read: () => T): T[] => reader.list(reader.unsignedVarint() - 1, read);
      const countNodes = (): number => list(() => reader.int32()).length;
      const skipTags = (): unknown =>
        reader.list(reader.unsignedVarint(), () => [reader.unsignedVarint(), reader.skip(reader.unsignedVarint())]);
      skipTags();
      reader.skip(4);
      const nodes = new Map(
        list(() => {
          const [id, host, port, _rack, _tags] = [reader.int32(), string(), reader.int32(), string(), skipTags()];
          return [id, addressOf(host, port)];
        }),
      );
      const [clusterId, _controller, _topics] = [string(), reader.int32(), reader.unsignedVarint()];
      const [errorCode, _name, id, _isInternal] = [reader.int16(), string(), reader.slice(16), reader.skip(1)];
      const partitions: Metadata["partitions"] = [];
      list(() => {
        const [_error, index, leader, _epoch] = [reader.int16(), reader.int32(), reader.int32(), reader.int32()];
        partitions[index] = { leader: nodes.get(leader), replicas: countNodes(), inSync: countNodes() };
        return [countNodes(), skipTags()];
      });
      return {
        brokers: [...nodes.values()],
        clusterId,
        errorCode,
        topicId: id?.toString("base64url") ?? "",
        partitions,
      };
    },
  };
}

export interface Fetched {
  partition: number;
  errorCode: number;
  /** The offset of the next record to be written. */
  end: number;
  aborted: AbortedTransaction[];
  bytes: Buffer;
}

export interface FetchRequest {
  topic: string;
  positions: readonly { partition: number; offset: number }[];
  waitMs: number;
  /** The first batch comes whole, even if it is larger. */
  maxBytes: number;
}

export function fetch({ topic, positions, waitMs, maxBytes }: FetchRequest): Call<Fetched[]> {
  return {
    key: 1,
    version: 10,
    encode() {
      const writer = new Writer(topic.length + 64 + 28 * positions.length);
      // No replica, at least one byte, and no session.
      writer.int32(-1).int32(waitMs).int32(1).int32(maxBytes).int8(READ_COMMITTED).int32(0).int32(-1);
      writer.int32(1).string(topic).int32(positions.length);
      for (const { partition, offset } of positions)
        writer.int32(partition).int32(-1).int64(offset).int64(-1).int32(PARTITION_FETCH_BYTES);
      return writer.int32(0).written;
    },
    decode(bytes) {
      const reader = new Reader(bytes, 10);
      return ofOneTopic(reader, () => {
        const [partition, errorCode, end] = [reader.int32(), reader.int16(), reader.int64()];
        reader.skip(16);
        const aborted = reader.list(reader.int32(), () => ({
          producer: bytes.readBigInt64BE(reader.skip(8)),
          firstOffset: reader.int64(),
        }));
        return { partition, errorCode, end, aborted, bytes: reader.slice(reader.int32()) ?? Buffer.alloc(0) };
      });
    },
  };
}

/** Answers with the error code of each partition. */
export function produce(topic: string, batches: readonly [partition: number, Buffer][]): Call<Map<number, number>> {
  return {
    key: 0,
    version: 7,
    encode() {
      const writer = new Writer(batches.reduce((size, [, batch]) => size + 8 + batch.length, topic.length + 32));
      writer.int16(-1).int16(ALL_REPLICAS).int32(PRODUCE_TIMEOUT_MS).int32(1).string(topic).int32(batches.length);
      for (const [partition, batch] of batches) writer.int32(partition).int32(batch.length).raw(batch);
      return writer.written;
    },
    decode(bytes) {
      const reader = new Reader(bytes);
      return new Map(
        ofOneTopic(reader, () => {
          const [partition, errorCode, _offsetsAndTime] = [reader.int32(), reader.int16(), reader.skip(24)];
          return [partition, errorCode];
        }),
      );
    },
  };
}

function ofOneTopic<T>(reader: Reader, readPartition: () => T): T[] {
  if (reader.int32() === 0) return [];
  reader.skip(reader.int16());
  return reader.list(reader.int32(), readPartition);
}
