// Usage: kafka-worker.ts relay|ajv BROKER SOURCE TARGET. Both have the worker's own client and guarantees.
import { SILENT_LOG } from "../../var/modules/base/log.js";
import { kafkaTransport as kafka } from "../../var/modules/io/transports/kafka/transport.js";
import { handWritten } from "./hand-written.ts";

const [kind, broker, topic, target] = process.argv.slice(2);
const context = { baseDir: ".", log: SILENT_LOG };
const source = kafka.createSource(kafka.sourceOptions.parse({ brokers: [broker], topic, group: target }), context);
const destination = kafka.createDestination(
  kafka.destinationOptions.parse({ brokers: [broker], topic: target }),
  context,
);
await destination.open();
await source.start((delivery) => {
  const { message } = delivery;
  const output = kind === "relay" ? message : { ...message, body: handWritten(message.body) };
  void destination.publish(output, "").then(() => delivery.ack());
});
