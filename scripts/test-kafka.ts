import { mavenClassPath } from "./maven.ts";

const VERSION = "4.1.0";

/** The class path of Apache Kafka's broker and client, which Maven fetches once. Undefined when they cannot be had. */
export function kafkaClassPath(): string | undefined {
  return mavenClassPath(`kafka-${VERSION}`, [`org.apache.kafka:kafka_2.13:${VERSION}`]);
}
