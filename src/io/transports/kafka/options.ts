import { z } from "zod";
import { tlsShape } from "../../tls.ts";

const brokerShape = z
  .string()
  .regex(/^(?:[\w.-]+|\[[\da-f:.]+\]):\d+$/i, "expected a host and a port, such as kafka-1:9092")
  .refine((broker) => URL.canParse(`kafka://${broker}`), "expected a port of at most 65535");

const connectionOptions = z.strictObject({
  brokers: z
    .array(brokerShape)
    .min(1)
    .describe("Some brokers of one cluster, each as `host:port`. They name the rest."),
  topic: z
    .string()
    .regex(/^[\w.-]{1,249}$/, "expected up to 249 letters, digits, dots, underscores and hyphens")
    .describe("The topic. A missing one is created only by a broker that creates topics on demand."),
  tls: z
    .union([z.boolean(), tlsShape])
    .optional()
    .describe("TLS settings, or true for TLS with Node's own authorities. Paths start at the config file."),
  sasl: z
    .strictObject({
      mechanism: z.enum(["plain", "scram-sha-256", "scram-sha-512"]).describe("How to log in."),
      username: z.string().min(1).describe("The user's name."),
      password: z.string().min(1).describe("The user's password."),
    })
    .optional()
    .describe("The login."),
});

export const sourceOptions = connectionOptions.extend({
  group: z
    .string()
    .min(1)
    .max(1000)
    .describe("The consumer group, which the fleet's workers share with no other program."),
  prefetch: z
    .int()
    .min(1)
    .max(100_000)
    .default(2000)
    .describe("The most unacknowledged messages, over all partitions."),
  sessionTimeoutMs: z
    .int()
    .min(1000)
    .max(3_600_000)
    .default(15_000)
    .describe("How long a worker may be silent before its partitions go to the others."),
});

export const destinationOptions = connectionOptions.extend({
  key: z.string().min(1).optional().describe("A template for the record's key. By default a record keeps its own."),
  maxMessageBytes: z
    .int()
    .positive()
    .default(16 * 1024 * 1024)
    .describe("A larger record is stored as a failure without being sent. The topic's own limit applies too."),
});

export type ConnectionOptions = z.output<typeof connectionOptions>;
export type SourceOptions = z.output<typeof sourceOptions>;
export type DestinationOptions = z.output<typeof destinationOptions>;

export function addressOfTopic({ brokers, topic }: Pick<ConnectionOptions, "brokers" | "topic">): string {
  return `kafka://${brokers[0]}/${topic}`;
}

export function isSameTopic(one: ConnectionOptions, other: ConnectionOptions): boolean {
  const brokers = new Set(one.brokers.map((broker) => broker.toLowerCase()));
  return one.topic === other.topic && other.brokers.some((broker) => brokers.has(broker.toLowerCase()));
}
