import type { Channel, ChannelModel, ConsumeMessage } from "amqplib";
import { messageOf } from "../../../base/fault.ts";
import type { Message } from "../../../core/messages/message.ts";
import { PROBE_PATIENCE_MS } from "../../finding.ts";
import { SampleCollector } from "../sample-collector.ts";
import type { Sample, SampleRequest, TransportContext } from "../transport.ts";
import { keepMessagesExact } from "./internals/exact-properties.ts";
import { dialsOf, hangUp, onOwnChannel } from "./link.ts";
import { factsOf, riskOf } from "./queue-facts.ts";
import { toMessage } from "./to-message.ts";
import type { SourceOptions } from "./transport.ts";

/** A consumer is not told that nothing more will come. */
const SILENCE_MS = 2000;
const PREFETCH = 20;
const HIGHEST_PREFETCH = 65_535;
/** Other types, such as x-consistent-hash, share their messages out, so a listener would take some away. */
const COPYING_EXCHANGES = ["direct", "fanout", "topic", "headers"];
const OTHER_WAYS =
  "Listen beside it with --exchange and --routing-key, or name files of saved messages after the URL; neither touches the queue.";

/** A source with bindings is listened to at its exchanges. Any other is looked into. */
export async function sampleAmqp(
  options: SourceOptions,
  request: SampleRequest,
  { baseDir }: TransportContext,
): Promise<Sample> {
  const { queue, bindings } = options;
  const connection = await connectToAny(options, baseDir);
  try {
    keepMessagesExact(connection);
    const state = await onOwnChannel(connection, (channel) => channel.checkQueue(queue)).catch((error) => {
      if (error.code !== 404) throw error;
      throw new Error(`There is no queue "${queue}". Check its name, and the virtual host in the URL.`);
    });
    const facts = await factsOf(connection, queue);
    const { type } = facts;
    const sample =
      bindings.length > 0
        ? await listenBeside(connection, bindings, request)
        : type === "stream"
          ? await readStream(connection, queue, request)
          : await lookInto(connection, queue, { ...state, isQuorum: type === "quorum" }, request);
    const known = type === "classic" ? sample : { ...sample, options: { queueType: type } };
    return riskOf(queue, facts) === undefined ? known : forVanishingQueue(known, options);
  } finally {
    await hangUp(connection);
  }
}

/** A worker declares such a queue again when it has gone, and must then bind it too. */
function forVanishingQueue(sample: Sample, { queue, bindings }: SourceOptions): Sample {
  const binding =
    bindings.length > 0
      ? "The config has the bindings that you gave, for declaring it again."
      : 'Give the source its "bindings", so that the worker can declare it again.';
  return {
    ...sample,
    note: `${sample.note}\nWarning: "${queue}" can be deleted with its bindings when its consumer leaves, so start the worker before you move the consumer. ${binding}`,
    options: { ...sample.options, ...(bindings.length > 0 && { bindings }) },
  };
}

async function connectToAny(options: SourceOptions, baseDir: string): Promise<ChannelModel> {
  const reasons: string[] = [];
  for (const { node, dial } of dialsOf(options, baseDir, PROBE_PATIENCE_MS)) {
    try {
      return (await dial()).on("error", () => {});
    } catch (error) {
      reasons.push(`${node}: ${messageOf(error)}`);
    }
  }
  throw new Error(`Cannot connect to ${reasons.join(", or to ")}`);
}

/** Takes without acknowledging, and closes the channel. A nack would send a quorum queue's messages to its back. */
async function lookInto(
  connection: ChannelModel,
  queue: string,
  { messageCount, consumerCount, isQuorum }: { messageCount: number; consumerCount: number; isQuorum: boolean },
  request: SampleRequest,
): Promise<Sample> {
  if (messageCount === 0)
    return { messages: [], note: `No message waits in "${queue}". Try again while some do. ${OTHER_WAYS}` };
  const risks = [
    isQuorum &&
      "A quorum queue counts the look as a delivery, and drops or dead-letters a message that passes its delivery limit.",
    consumerCount > 0 && "The queue has a consumer, which can get later messages while the sampled ones are held.",
    consumerCount > 0 && !request.acceptsRisk && "Stopping it for a moment avoids that.",
  ].filter(Boolean);
  if (risks.length > 0 && !request.acceptsRisk)
    throw new Error(`Did not look into "${queue}". ${risks.join(" ")}\n${OTHER_WAYS} Or add --accept-risk.`);

  const limits = { ...request, maxMessages: Math.min(request.maxMessages, messageCount, HIGHEST_PREFETCH) };
  const messages = await onOwnChannel(connection, (channel) => (isQuorum ? borrow : fetchEach)(channel, queue, limits));
  const note =
    messages.length > 0
      ? ["The sampled messages were put back in their places, and are now flagged as redelivered.", ...risks]
      : ["The waiting messages go to another consumer.", OTHER_WAYS];
  return { messages, note: note.join(" ") };
}

/** Makes no consumer, whose leaving would delete an auto-delete queue. */
async function fetchEach(channel: Channel, queue: string, request: SampleRequest): Promise<Message[]> {
  const collector = new SampleCollector(request);
  while (!collector.isFull) {
    const fetched = await channel.get(queue);
    if (!fetched) break;
    collector.add(toMessage(fetched as unknown as ConsumeMessage));
  }
  return collector.messages;
}

/** A quorum queue shuffles messages that were fetched one by one, but not those of one consumer. Other consumers come first. */
function borrow(channel: Channel, queue: string, request: SampleRequest): Promise<Message[]> {
  const reading = { queue, arguments: { "x-priority": -1000 }, waitMs: SILENCE_MS, renewsWait: true, holds: true };
  return collect(channel, reading, request);
}

async function readStream(connection: ChannelModel, queue: string, request: SampleRequest): Promise<Sample> {
  const reading = { queue, arguments: { "x-stream-offset": "first" }, waitMs: SILENCE_MS, renewsWait: true };
  const messages = await onOwnChannel(connection, (channel) => collect(channel, reading, request));
  return {
    messages,
    note: messages.length > 0 ? "The stream was read from its start, which changes nothing." : "The stream is empty.",
  };
}

async function listenBeside(
  connection: ChannelModel,
  bindings: SourceOptions["bindings"],
  request: SampleRequest,
): Promise<Sample> {
  for (const { exchange } of bindings) await checkCopies(connection, exchange, request);
  const messages = await onOwnChannel(connection, async (channel) => {
    const { queue } = await channel.assertQueue("", { exclusive: true, maxLength: request.maxMessages });
    for (const { exchange, routingKey, arguments: match } of bindings)
      await channel.bindQueue(queue, exchange, routingKey, match);
    return collect(channel, { queue, waitMs: request.waitMs }, request);
  });
  const note =
    messages.length > 0
      ? "The queue was not touched. A temporary queue got copies from the exchange, and is gone again. " +
        "Meanwhile, a message that only its binding matched was not returned as unroutable, nor sent to an alternate exchange."
      : `Nothing was published with that routing key within ${request.waitMs / 1000} s. Check the key, or raise --wait.`;
  return { messages, note };
}

/** RabbitMQ names an exchange's type when it refuses to declare it as another. */
async function checkCopies(connection: ChannelModel, exchange: string, { acceptsRisk }: SampleRequest): Promise<void> {
  await onOwnChannel(connection, (channel) => channel.checkExchange(exchange)).catch((error) => {
    throw error.code === 404 ? new Error(`There is no exchange "${exchange}". Check its name.`) : error;
  });
  const refusal = await onOwnChannel(connection, (channel) => channel.assertExchange(exchange, "topic")).then(
    () => "",
    messageOf,
  );
  const isUnknown = refusal !== "" && !refusal.includes("inequivalent arg");
  const type = isUnknown ? undefined : (/inequivalent arg 'type'.*current is '([^']*)'/.exec(refusal)?.[1] ?? "topic");
  if (acceptsRisk || (type !== undefined && COPYING_EXCHANGES.includes(type))) return;
  const reason = type ? `has the type ${type}` : "does not show its type to this user";
  throw new Error(
    `Did not listen at "${exchange}", which ${reason}. An exchange that shares its messages out would lose some to ` +
      "the listener. Add --accept-risk if it gives each bound queue a copy.",
  );
}

interface Reading {
  queue: string;
  arguments?: object;
  waitMs: number;
  /** Whether each message starts the wait anew. */
  renewsWait?: boolean;
  /** Whether messages stay unacknowledged. */
  holds?: boolean;
}

/** Consumes until the sample is full or the wait is over. */
async function collect(channel: Channel, reading: Reading, request: SampleRequest): Promise<Message[]> {
  const collector = new SampleCollector(request);
  let timer: NodeJS.Timeout | undefined;
  let isOver = false;
  await channel.prefetch(reading.holds ? request.maxMessages : PREFETCH);
  await new Promise<void>((resolve, reject) => {
    const receive = (raw: ConsumeMessage | null): void => {
      if (!raw || isOver) return;
      collector.add(toMessage(raw));
      if (!reading.holds) channel.ack(raw);
      if (reading.renewsWait) timer?.refresh();
      if (collector.isFull) resolve();
    };
    channel.consume(reading.queue, receive, { arguments: reading.arguments }).then(() => {
      if (!isOver) timer = setTimeout(resolve, reading.waitMs);
    }, reject);
    channel.on("close", () => reject(new Error("The connection to RabbitMQ ended during the look. Try again.")));
  }).finally(() => {
    isOver = true;
    clearTimeout(timer);
  });
  return collector.messages;
}
