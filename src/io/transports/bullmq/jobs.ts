import { isUtf8 } from "node:buffer";
import type { Job } from "bullmq";
import { shortDigest } from "../../../base/digest.ts";
import { isJsonObject } from "../../../core/json/value.ts";
import { headersFromJson, headersToJson } from "../../../core/messages/header-json.ts";
import type { Message, MessageProperties } from "../../../core/messages/message.ts";
import { PublishRefused } from "../transport.ts";
import {
  carriedOptionsOf,
  type JobIdentity,
  type JobOptions,
  type JobReference,
  jobPropertiesOf,
} from "./job-options.ts";

const METADATA_FORMAT = 1;
const COUNTED_ID = /^\d+$/;

export interface OutgoingJob {
  name: string;
  /** JSON text. */
  data: string;
  /** In `upcaster` ride the message's properties and headers. Only a job of the same `upcasterScope` is its twin. */
  opts: JobOptions & Omit<JobIdentity, "from"> & { upcaster?: string; upcasterScope?: string };
  /** The job in a source queue that is to finish as this one does. `opts.jobId` is then set. */
  awaiting?: JobReference;
  /** Set when this is that very job, going back into its own queue. */
  isReturning?: boolean;
}

/** The part of a job that BullMQ 5 and 6 agree on. */
export type SourceJob = Pick<Job, "id" | "name" | "opts" | "timestamp"> & { queueQualifiedName?: string };

export interface JobTarget {
  /** The queue's keys start with this and a colon. */
  queueKey: string;
  nameTemplate: string;
  overrides: JobOptions | undefined;
}

/** The message id is never the job id: BullMQ drops a repeated one. Throws a PublishRefused. */
export function toJob(message: Message, route: string, { queueKey, nameTemplate, overrides }: JobTarget): OutgoingJob {
  const { body, properties, original } = message;
  const data = body.toString();
  if (!message.isJson && !(isUtf8(body) && tryParse(data) !== undefined))
    throw new PublishRefused("a BullMQ job holds UTF-8 JSON, and this body is not", false);
  const name = route || properties.type || original?.name || "";
  const { options, identity, awaiting } = jobPropertiesOf(properties);
  const opts: OutgoingJob["opts"] = { attempts: 0, ...options, ...overrides, upcaster: metadataOf(message, name) };
  if (typeof opts.backoff === "number") opts.backoff = { type: "fixed", delay: opts.backoff };
  const ownId = COUNTED_ID.test(identity?.jobId ?? "") ? undefined : identity?.jobId;
  const deduplication = identity?.deduplication;
  if (identity?.from && (ownId ?? deduplication))
    opts.upcasterScope = shortDigest(JSON.stringify([identity.from, nameTemplate]), 11, "base64url");
  if (!awaiting || awaiting.queueKey === queueKey) {
    // An item of a batch has no identity, and is a job of its own.
    const returning = awaiting && identity && { awaiting, isReturning: true };
    return { name, data, opts: identity ? { ...opts, deduplication, jobId: ownId } : opts, ...returning };
  }
  // The same for each delivery, so that a repeated one finds its job. Deduplication holds in the source queue meanwhile.
  const jobId =
    ownId ?? `upcaster-${shortDigest(JSON.stringify([awaiting, properties.messageId, name, data]), 22, "hex")}`;
  return { name, data, opts: { ...opts, jobId }, awaiting };
}

/** Undefined for a job that keeps its form, and says all that there is to say by its name. */
export function metadataOf(
  { properties: all, headers, hasAssignedId, original }: Message,
  name: string,
): string | undefined {
  const { jobOptions: _options, jobIdentity: _identity, awaitingJob: _awaiting, ...properties } = all;
  const { type = name, messageId, ...others } = properties;
  const saysAll = original && type === name && Object.keys({ ...others, ...headers }).length === 0;
  if (saysAll && (hasAssignedId || messageId === undefined || all.jobIdentity !== undefined)) return undefined;
  return JSON.stringify({ format: METADATA_FORMAT, properties, headers: headersToJson(headers), hasAssignedId });
}

/** With `queueKey`, the job waits for its work, and is named so that a destination can find it. */
export function fromJob(job: SourceJob, body: Buffer, queueKey?: string): Message {
  const { id = "", name, opts, timestamp } = job;
  const { upcaster, deduplication } = opts as typeof opts & { upcaster?: unknown };
  const carried = typeof upcaster === "string" ? tryParse(upcaster) : undefined;
  const {
    jobOptions: _options,
    jobIdentity: _identity,
    awaitingJob: _awaiting,
    ...inherited
  } = carried?.properties ?? {};
  const properties: MessageProperties = { type: name, messageId: id, ...inherited };
  const options = carriedOptionsOf(opts as Record<string, unknown>);
  const jobId = hasChosenId(job) || (queueKey !== undefined && !("repeat" in opts)) ? id : undefined;
  if (options !== undefined) properties.jobOptions = options;
  if (jobId !== undefined || deduplication || queueKey !== undefined)
    properties.jobIdentity = JSON.stringify({ from: job.queueQualifiedName, jobId, deduplication });
  if (queueKey !== undefined) properties.awaitingJob = JSON.stringify({ queueKey, id, timestamp });
  return {
    body,
    properties,
    headers: isJsonObject(carried?.headers) ? headersFromJson(carried.headers) : {},
    hasAssignedId: inherited.messageId === undefined ? !hasChosenId(job) : carried.hasAssignedId === true,
  };
}

/** BullMQ counts plain jobs from 1, draws the ids of a flow's jobs, and makes those of repeated jobs from their time. */
export function hasChosenId({ id, opts }: SourceJob): boolean {
  return opts.jobId === id && !("repeat" in opts);
}

export function hasCountedId({ id = "" }: SourceJob): boolean {
  return COUNTED_ID.test(id);
}

// biome-ignore lint/suspicious/noExplicitAny: as JSON.parse
function tryParse(text: string): any {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
