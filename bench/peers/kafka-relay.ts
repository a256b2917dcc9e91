// Usage: kafka-relay.ts BROKER SOURCE TARGET. It republishes records unread, on the worker's own client and guarantees.
import { SILENT_LOG } from "../../var/modules/base/log.js";
import { kafkaTransport as kafka } from "../../var/modules/io/transports/kafka/transport.js";

const [broker, topic, target] = process.argv.slice(2);
const context = { baseDir: ".", log: SILENT_LOG };
const source = kafka.createSource(kafka.sourceOptions.parse({ brokers: [broker], topic, group: target }), context);
const destination = kafka.createDestination(
  kafka.destinationOptions.parse({ brokers: [broker], topic: target }),
  context,
);
await destination.open();
await source.start((delivery) => void destination.publish(delivery.message, "").then(() => delivery.ack()));
