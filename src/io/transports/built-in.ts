import type { Transport } from "./transport.ts";

/** Imported on demand, so that a broker client that is not used is never loaded. */
export const BUILT_IN_TRANSPORTS: Readonly<Record<string, () => Promise<Transport>>> = {
  amqp: async () => (await import("./amqp/transport.ts")).amqpTransport,
  bullmq: async () => (await import("./bullmq/transport.ts")).bullmqTransport,
  folder: async () => (await import("./folder/transport.ts")).folderTransport,
  kafka: async () => (await import("./kafka/transport.ts")).kafkaTransport,
};
