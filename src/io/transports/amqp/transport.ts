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
      .describe("An `amqp://` or `amqps://` URL, or a list of one cluster's nodes to fail over between."),
    tls: tlsShape.optional().describe("TLS settings. Paths start at the config file."),
    queueType: z
      .enum(["classic", "quorum", "stream"])
      .default("classic")
      .describe("The type to declare the queue with, if it is missing."),
  })
  .refine(({ url, tls }) => !tls || [url].flat().every((each) => each.startsWith("amqps")), {
    path: ["tls"],
    message: "needs an amqps:// URL",
  });

const sourceOptions = connectionOptions.safeExtend({
  queue: z.string().min(1).describe("The queue to consume. It is declared durable if it is missing."),
  prefetch: z
    .int()
    .min(1)
    .max(65_535)
    .default(1000)
    .describe("The most unacknowledged messages that the broker sends ahead."),
});

const destinationOptions = connectionOptions
  .safeExtend({
    queue: z
      .string()
      .min(1)
      .optional()
      .describe("The queue to publish to. It is declared durable if it is missing. Give either queue or exchange."),
    exchange: z
      .string()
      .min(1)
      .optional()
      .describe("The exchange to publish to. It is declared as a durable topic exchange if it is missing."),
    routingKey: z
      .string()
      .optional()
      .describe("A template for the routing key, used with exchange; `{type}` by default."),
    maxMessageBytes: z
      .int()
      .positive()
      .default(16 * 1024 * 1024)
      .describe("The broker's `max_message_size`. A larger message is stored as a failure."),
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
