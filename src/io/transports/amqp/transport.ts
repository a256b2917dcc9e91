import { z } from "zod";
import { tlsShape } from "../../tls.ts";
import type { Transport } from "../transport.ts";
import { AmqpDestination } from "./destination.ts";
import { diagnoseAmqp } from "./diagnose.ts";
import { AmqpSource } from "./source.ts";

const urlShape = z
  .string()
  .refine((url) => /^amqps?:\/\//.test(url) && URL.canParse(url), "expected a URL such as amqp://127.0.0.1");

const connectionOptions = z
  .strictObject({
    url: z
      .union([urlShape, z.array(urlShape).min(1)])
      .describe("One URL, or those of several nodes to fail over between."),
    tls: tlsShape.optional(),
    queueType: z
      .enum(["classic", "quorum", "stream"])
      .default("classic")
      .describe("For a queue that has to be declared."),
  })
  .refine(({ url, tls }) => !tls || [url].flat().every((each) => each.startsWith("amqps")), {
    path: ["tls"],
    message: "needs an amqps:// URL",
  });

const sourceOptions = connectionOptions.safeExtend({
  queue: z.string().min(1),
  prefetch: z.int().min(1).max(65_535).default(1000),
});

const destinationOptions = connectionOptions
  .safeExtend({
    queue: z.string().min(1).optional(),
    exchange: z.string().min(1).optional(),
    routingKey: z.string().optional().describe("A template; {type} by default."),
    maxMessageBytes: z
      .int()
      .positive()
      .default(16 * 1024 * 1024)
      .describe("The broker's max_message_size."),
  })
  .refine(({ queue, exchange }) => (queue === undefined) !== (exchange === undefined), "needs either queue or exchange")
  .refine(
    ({ queue, routingKey }) => queue === undefined || routingKey === undefined,
    "routingKey goes with exchange, not queue",
  );

export type ConnectionOptions = z.output<typeof connectionOptions>;
export type SourceOptions = z.output<typeof sourceOptions>;
export type DestinationOptions = z.output<typeof destinationOptions>;

export const amqpTransport: Transport<SourceOptions, DestinationOptions> = {
  name: "amqp",
  sourceOptions,
  destinationOptions,
  createSource: (options, context) => new AmqpSource(options, context),
  createDestination: (options, context) => new AmqpDestination(options, context),
  inspect: diagnoseAmqp,
  inletOptions: ({ url, tls, queueType, queue }) => destinationOptions.parse({ url, tls, queueType, queue }),
};
