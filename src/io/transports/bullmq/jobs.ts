import { isUtf8 } from "node:buffer";
import type { Job } from "bullmq";
import { isJsonObject } from "../../../core/json/value.ts";
import { headersFromJson, headersToJson } from "../../../core/messages/header-json.ts";
import type { Message } from "../../../core/messages/message.ts";
import { PublishRefused } from "../transport.ts";
import type { OutgoingJob } from "./add-jobs.ts";

const METADATA_FORMAT = 1;

/** Properties and headers ride in the job's options. The message id is never the job id: BullMQ drops a repeated one. */
export function toJob(
  { body, properties, headers, isJson: isKnownJson, hasAssignedId }: Message,
  name: string,
): OutgoingJob {
  const data = body.toString();
  if (!isKnownJson && !(isUtf8(body) && isJson(data)))
    throw new PublishRefused("a BullMQ job holds UTF-8 JSON, and this body is not", false);
  const upcaster = JSON.stringify({
    format: METADATA_FORMAT,
    properties,
    headers: headersToJson(headers),
    hasAssignedId,
  });
  return { name: name || properties.type || "", data, opts: JSON.stringify({ attempts: 0, upcaster }) };
}

export function fromJob(job: Job, body: Buffer): Message {
  const { upcaster } = job.opts as { upcaster?: unknown };
  const carried = typeof upcaster === "string" ? tryParse(upcaster) : undefined;
  return {
    body,
    properties: { type: job.name, messageId: job.id, ...carried?.properties },
    headers: isJsonObject(carried?.headers) ? headersFromJson(carried.headers) : {},
    hasAssignedId: carried?.properties?.messageId === undefined ? !hasChosenId(job) : carried.hasAssignedId === true,
  };
}

/** BullMQ counts plain jobs from 1, draws the ids of a flow's jobs, and makes those of repeated jobs from their time. */
function hasChosenId({ id, opts }: Job): boolean {
  return opts.jobId === id && !("repeat" in opts);
}

function isJson(text: string): boolean {
  return tryParse(text) !== undefined;
}

// biome-ignore lint/suspicious/noExplicitAny: as JSON.parse
function tryParse(text: string): any {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
