import { z } from "zod";
import { redisConnectionShape, withOneServer } from "../../redis/connection.ts";
import { hashTagOf } from "../../redis/hash-tag.ts";
import type { Transport } from "../transport.ts";
import { BullmqDestination } from "./destination.ts";
import { diagnoseBullmq } from "./diagnose.ts";
import { jobOptionsShape } from "./job-options.ts";
import { sampleBullmq } from "./sample.ts";
import { BullmqSource } from "./source.ts";

const queueOptions = redisConnectionShape.extend({
  queue: z
    .string()
    .regex(/^[^:]+$/, "expected a name with no colon")
    .describe("The queue's name, with no colon."),
  prefix: z
    .string()
    .min(1)
    .default("bull")
    .describe("BullMQ's prefix for the queue's Redis keys. On a cluster, it or the queue needs a hash tag: `{bull}`."),
});
const sourceOptions = queueOptions.extend({
  concurrency: z.int().positive().default(200).describe("The most jobs in flight."),
  completion: z
    .enum(["flows", "downstream", "handover"])
    .default("flows")
    .describe(
      "Which jobs finish only when their downstream job does: those of flows, all (downstream), or none (handover).",
    ),
  lockMs: z
    .int()
    .min(500)
    .max(3600_000)
    .default(30_000)
    .describe("How long the jobs of a worker that died stay locked before they are delivered again."),
});
const destinationOptions = queueOptions.extend({
  jobName: z
    .string()
    .min(1)
    .optional()
    .describe(
      "A template for the name of each job; `{type}@{version}` by default, or the job's own with `output: original`.",
    ),
  jobOptions: jobOptionsShape
    .optional()
    .describe("BullMQ's options for each job. They override those that it came with."),
});

export type QueueOptions = z.output<typeof queueOptions>;
export type SourceOptions = z.output<typeof sourceOptions>;
export type DestinationOptions = z.output<typeof destinationOptions>;

function checked<Shape extends z.ZodType<QueueOptions>>(shape: Shape): Shape {
  return withOneServer(shape).refine(({ cluster, prefix, queue }) => !cluster || hashTagOf(`${prefix}:${queue}`), {
    path: ["prefix"],
    message:
      'on a cluster, the prefix or the queue needs a hash tag, which keeps its keys in one slot; write prefix: "{bull}" or queue: "{name}", as the queue\'s other programs do',
  });
}

export const bullmqTransport: Transport<SourceOptions, DestinationOptions> = {
  name: "bullmq",
  holdsOnlyJson: true,
  sourceOptions: checked(sourceOptions),
  destinationOptions: checked(destinationOptions),
  createSource: (options, context) => new BullmqSource(options, context),
  createDestination: (options, context) => new BullmqDestination(options, context),
  inspect: diagnoseBullmq,
  sample: sampleBullmq,
  inletOptions: ({ concurrency: _concurrency, lockMs: _lockMs, completion: _completion, ...queue }) => ({
    ...queue,
    jobName: "",
  }),
};
