import { z } from "zod";
import { tlsShape } from "../../tls.ts";
import type { Transport } from "../transport.ts";
import { addressOf, isAddressOf } from "./address.ts";
import { AmqpDestination } from "./destination.ts";
import { diagnoseAmqp } from "./diagnose.ts";
import { sampleAmqp } from "./sample.ts";
import { asksForSingleActive } from "./single-active.ts";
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
  arguments: z
    .record(z.string(), z.union([z.string(), z.number(), z.boolean()]))
    .optional()
    .describe("Arguments for the queue if it has to be declared, such as x-max-priority."),
  bindings: z
    .array(
      z.strictObject({
        exchange: z.string().min(1).describe("The exchange that the queue is bound to."),
        routingKey: z.string().default("#").describe("The binding key."),
        arguments: z
          .record(z.string(), z.union([z.string(), z.number(), z.boolean()]))
          .optional()
          .describe("For a headers exchange."),
        exchangeType: z.string().min(1).default("topic").describe("For an exchange that has to be declared."),
      }),
    )
    .default([])
    .describe("Made each time the worker connects. None is ever removed."),
});

const destinationOptions = connectionOptions
  .safeExtend({
    queue: z
      .string()
      .min(1)
      .optional()
      .describe("The queue to publish to. It is declared durable if it is missing. Give either queue or exchange."),
    arguments: sourceOptions.shape.arguments,
    exchange: z
      .string()
      .min(1)
      .optional()
      .describe("The exchange to publish to. It is declared as a durable topic exchange if it is missing."),
    routingKey: z
      .string()
      .optional()
      .describe(
        "A template for the routing key, used with exchange; `{type}` by default, or `{routingKey}` with `output: original`.",
      ),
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
  sharesByKey: asksForSingleActive,
  createSource: (options, context) => new AmqpSource(options, context),
  createDestination: (options, context) => new AmqpDestination(options, context),
  inspect: diagnoseAmqp,
  sample: sampleAmqp,
  inletOptions: ({ url, tls, queueType, queue, arguments: queueArguments }) =>
    destinationOptions.parse({ url, tls, queueType, queue, arguments: queueArguments }),
  keyRouter: ({ bindings }) => bindings.find(({ exchangeType }) => exchangeType === "x-consistent-hash")?.exchange,
  leadsBack(source, { url, exchange }, { properties }, route) {
    const isSameWay = exchange !== undefined && exchange === properties.exchange && route === properties.routingKey;
    return (
      isSameWay &&
      [url].flat().some((each) => isAddressOf(addressOf(each, source.queue), [source.url].flat(), source.queue))
    );
  },
};
