import type { ChannelModel } from "amqplib";
import { messageOf } from "../../../base/fault.ts";
import { type Finding, PROBE_PATIENCE_MS } from "../../finding.ts";
import type { TransportContext } from "../transport.ts";
import { dialsOf, hangUp, onOwnChannel } from "./link.ts";
import { factsOf, riskOf } from "./queue-facts.ts";
import { takesTurns } from "./single-active.ts";
import type { DestinationOptions, SourceOptions } from "./transport.ts";

/** Tries every node. One that is down is only a warning while another answers. */
export async function diagnoseAmqp(
  options: SourceOptions | DestinationOptions,
  { baseDir, isOrdered = false }: TransportContext,
): Promise<Finding[]> {
  const dials = dialsOf(options, baseDir, PROBE_PATIENCE_MS);
  const outcomes = await Promise.allSettled(dials.map(async ({ dial }) => (await dial()).on("error", () => {})));
  const connections = outcomes.flatMap((outcome) => (outcome.status === "fulfilled" ? outcome.value : []));
  const [connection] = connections;
  const findings = outcomes.map((outcome, index): Finding => {
    const node = dials[index]?.node;
    if (outcome.status === "fulfilled")
      return {
        level: "ok",
        message: `RabbitMQ ${outcome.value.connection.serverProperties.version} answers at ${node}`,
      };
    return {
      level: connection ? "warning" : "problem",
      message: `cannot connect to ${node}: ${messageOf(outcome.reason)}`,
    };
  });
  try {
    return connection ? [...findings, ...(await topology(connection, options, isOrdered))] : findings;
  } finally {
    await Promise.all(connections.map(hangUp));
  }
}

async function topology(
  connection: ChannelModel,
  options: SourceOptions | DestinationOptions,
  isOrdered: boolean,
): Promise<Finding[]> {
  const { queue, queueType } = options;
  const { exchange = "" } = options as DestinationOptions;
  try {
    if (queue === undefined) {
      await onOwnChannel(connection, (channel) => channel.checkExchange(exchange));
      return [{ level: "ok", message: `the exchange "${exchange}" exists; AMQP does not show its bindings` }];
    }
    const { messageCount, consumerCount } = await onOwnChannel(connection, (channel) => channel.checkQueue(queue));
    const facts = await factsOf(connection, queue);
    if (isOrdered) await takesTurns(connection, options as SourceOptions, facts, `the queue "${queue}"`);
    const risk = riskOf(queue, facts);
    const message =
      facts.type === "stream"
        ? `the stream "${queue}" exists`
        : `the queue "${queue}" exists (waiting: ${messageCount}, consumers: ${consumerCount})`;
    return [{ level: "ok", message }, ...(risk ? [{ level: "warning" as const, message: risk }] : [])];
  } catch (error) {
    if (!/NOT_FOUND - no (?:queue|exchange)/.test(messageOf(error)))
      return [{ level: "problem", message: messageOf(error) }];
    const message =
      queue === undefined
        ? `the exchange "${exchange}" does not exist; the worker will declare it, and publishing fails until a queue is bound`
        : `the queue "${queue}" does not exist; the worker will declare it as a durable ${queueType} queue`;
    return [{ level: "warning", message }];
  }
}
