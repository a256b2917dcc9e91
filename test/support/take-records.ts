import { recordLine } from "../../src/core/messages/record.ts";
import { AmqpSource } from "../../src/io/transports/amqp/source.ts";
import { amqpTransport } from "../../src/io/transports/amqp/transport.ts";
import { waitFor } from "./wait.ts";

/** Empties a RabbitMQ queue that holds at least one message, and gives each as a line of a fixture. */
export async function takeRecords(url, queue) {
  const lines = [];
  const source = new AmqpSource(amqpTransport.sourceOptions.parse({ url, queue }), { baseDir: ".", log: console });
  await source.start(({ message, ack }) => {
    lines.push(recordLine(message));
    ack();
  });
  await waitFor(async () => lines.length > 0 && (await source.isDrained()), `the messages of ${queue}`);
  await source.close();
  return lines;
}
