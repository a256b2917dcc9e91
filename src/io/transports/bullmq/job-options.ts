import { z } from "zod";
import type { MessageProperties } from "../../../core/messages/message.ts";
import { PublishRefused } from "../transport.ts";

const keeping = z
  .union([
    z.boolean(),
    z.int().nonnegative(),
    z.looseObject({
      age: z.number().optional().describe("Seconds to keep them."),
      count: z.number().optional().describe("How many to keep."),
    }),
  ])
  .optional();

/** The options that say how a job is retried, ranked and removed. They go on with it in every output form. */
export const carriedOptionsShape = z.object({
  attempts: z.int().nonnegative().optional().describe("How often the consumer tries the job."),
  backoff: z
    .union([
      z.number().nonnegative(),
      z.looseObject({
        type: z.string().describe("fixed, exponential, or a strategy of the consumer."),
        delay: z.number().optional().describe("Milliseconds."),
      }),
    ])
    .optional()
    .describe("The pause between attempts: milliseconds, or BullMQ's { type, delay }."),
  priority: z
    .int()
    .min(0)
    .max(2 ** 21)
    .optional()
    .describe("1 is the highest; 0 is none."),
  lifo: z.boolean().optional().describe("Puts the job at the front of the queue."),
  removeOnComplete: keeping.describe("Which completed jobs BullMQ keeps."),
  removeOnFail: keeping.describe("Which failed jobs BullMQ keeps."),
  keepLogs: z.int().nonnegative().optional().describe("How many log lines the job keeps."),
  stackTraceLimit: z.int().nonnegative().optional().describe("How many stack traces the job keeps."),
});

export const jobOptionsShape = z.strictObject({
  ...carriedOptionsShape.shape,
  delay: z.int().nonnegative().optional().describe("Milliseconds before the job may run."),
});

const identityShape = z.object({
  /** The key of the queue in which these are unique. */
  from: z.string().optional(),
  jobId: z.string().min(1).optional(),
  deduplication: z.looseObject({ id: z.union([z.string().min(1), z.number()]) }).optional(),
});

/** A job in a source queue. Ids are used again, so its time of creation is part of its name. */
const jobReferenceShape = z.object({ queueKey: z.string(), id: z.string(), timestamp: z.number() });

export type JobOptions = z.output<typeof jobOptionsShape>;
export type JobIdentity = z.output<typeof identityShape>;
export type JobReference = z.output<typeof jobReferenceShape>;

const CARRIED = Object.keys(carriedOptionsShape.shape);

/** As JSON. Undefined when a job has none but BullMQ's default of no attempts. */
export function carriedOptionsOf(opts: Readonly<Record<string, unknown>>): string | undefined {
  let carried: Record<string, unknown> | undefined;
  for (const name of CARRIED) {
    const value = opts[name] ?? undefined;
    if (value !== undefined && !(name === "attempts" && value === 0)) carried = { ...carried, [name]: value };
  }
  return carried && JSON.stringify(carried);
}

/** What a message's properties say of the job that it was. Throws a PublishRefused for one that is not as a source wrote it. */
export function jobPropertiesOf(properties: Readonly<MessageProperties>): {
  options: JobOptions | undefined;
  identity: JobIdentity | undefined;
  awaiting: JobReference | undefined;
} {
  const read = <T>(name: "jobOptions" | "jobIdentity" | "awaitingJob", shape: z.ZodType<T>): T | undefined => {
    const text = properties[name];
    try {
      return text === undefined ? text : shape.parse(JSON.parse(text));
    } catch (error) {
      const [issue] = error instanceof z.ZodError ? error.issues : [];
      throw new PublishRefused(
        `its ${name} cannot be used: ${issue ? `${issue.path.join(".")}: ${issue.message}` : "not JSON"}`,
        false,
      );
    }
  };
  return {
    options: read("jobOptions", carriedOptionsShape),
    identity: read("jobIdentity", identityShape),
    awaiting: read("awaitingJob", jobReferenceShape),
  };
}
