/// <reference path="./kafkajs.d.ts" />

// Of kafkajs, only the encoding of requests and SASL are used. Its consumer cannot fence or bound what is
// unfinished, and its connections set a timer each millisecond. The other clients need Node 22, a compiler or a download.

import { errorCodes } from "kafkajs/src/protocol/error.js";
import { type Exchange, requests } from "kafkajs/src/protocol/requests/index.js";

/** A request, and how its answer is read. Error codes in the answer are left to the caller. */
export interface Call<Answer> {
  key: number;
  version: number;
  encode(): Buffer | Promise<Buffer>;
  decode(bytes: Buffer): Answer | Promise<Answer>;
}

const ERRORS = new Map(errorCodes.map((each) => [each.code, each]));

/** An error code in a broker's answer. */
export class BrokerError extends Error {
  /** Such as `NOT_COORDINATOR_FOR_GROUP`. */
  readonly type: string;

  constructor(code: number) {
    const { type = `ERROR_${code}`, message = "Kafka has answered with an error" } = ERRORS.get(code) ?? {};
    super(`${message} (${type})`);
    this.type = type;
  }
}

export function throwIfError(code: number): void {
  if (code !== 0) throw new BrokerError(code);
}

export function isError(error: unknown, ...types: string[]): boolean {
  return error instanceof BrokerError && types.includes(error.type);
}

export function callOf<Answer>({ request, response }: Exchange): Call<Answer> {
  return {
    key: request.apiKey,
    version: request.apiVersion,
    encode: async () => (await request.encode()).buffer,
    decode: (bytes) => response.decode(bytes) as Promise<Answer>,
  };
}

function call<Answer>(name: string, version: number): (fields: object) => Call<Answer> {
  const exchange = (requests[name] as (typeof requests)[string]).protocol({ version });
  return (fields) => callOf(exchange(fields));
}

interface Coded {
  errorCode: number;
}

interface ByPartition<Fields> {
  responses: { partitions: (Coded & Fields & { partition: number })[] }[];
}

export interface Member {
  memberId: string;
  memberMetadata: Buffer;
}

type Joined = Coded & { generationId: number; leaderId: string; memberId: string; members: Member[] };

export const apiVersions = call<{ apiVersions: { apiKey: number; maxVersion: number }[] }>("ApiVersions", 0);
export const findCoordinator = call<Coded & { coordinator: { host: string; port: number } }>("GroupCoordinator", 2);
export const joinGroup = call<Joined>("JoinGroup", 5);
export const syncGroup = call<Coded & { memberAssignment: Buffer }>("SyncGroup", 3);
export const heartbeat = call<Coded>("Heartbeat", 3);
export const leaveGroup = call<Coded>("LeaveGroup", 2);
export const offsetCommit = call<ByPartition<object>>("OffsetCommit", 5);
export const offsetFetch = call<Coded & ByPartition<{ offset: string; metadata: string | null }>>("OffsetFetch", 4);
export const listOffsets = call<ByPartition<{ offset: string }>>("ListOffsets", 3);
export const initProducerId = call<Coded & { producerId: string; producerEpoch: number }>("InitProducerId", 1);
